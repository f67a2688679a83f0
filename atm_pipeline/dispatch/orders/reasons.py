"""Why each visit is ordered, in a planner's words. A reason repeats none of its order's figures."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.cassettes.warnings import notes_running_low
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.doubts import OUT_OF_ORDER, UNKNOWN_CASH, Doubts
from atm_pipeline.dispatch.wording import (
    LIMIT_WORDS,
    day_names,
    holiday_names,
    texts,
)
from atm_pipeline.forecast.daily.morning import Morning

_REAL_RISK = 0.005  # a smaller chance of running dry or filling up is not what calls for a visit


def reasons(
    morning: Morning,
    decision: Decision,
    order: dict[str, np.ndarray],
    visited: np.ndarray,
    doubts: Doubts,
) -> np.ndarray:
    """`order` holds the other columns of the orders, and `visited` the day of the visit before each."""
    rows, rules, machines = decision.rows, morning.visits, decision.situation.machines
    set_by, given = order["set_by"], decision.situation.override_reasons
    planners = (given.get(key, "").rstrip(".") for key in zip(rows, decision.offer.day[rows], strict=True))
    until, nothing = _until(morning, decision), np.zeros(len(rows))
    empty, full_risk = order["expected_left"] == 0, order.get("full_risk_without", nothing)
    takes_out = order["load"] < order["expected_left"] + order.get("expected_in_bin", nothing)
    low_note = notes_running_low(decision)
    last = day_names(morning.day + pd.to_timedelta(np.where(np.isinf(visited), np.nan, visited), unit="D"))
    gap = f", and at most {rules.max_gap_days} days may pass between two"
    allowed = f"At most {100 * (1 - (rules.min_availability or 0)):.3g}% of risk is allowed "
    cases = [  # the first that applies
        (set_by == "override", "The planner's override" + texts(why and f": {why}" for why in planners)),
        (doubts.unknown_cash[rows] & np.isinf(visited), UNKNOWN_CASH),
        ((set_by == "longest_gap") & np.isinf(visited), "No visit is on record" + gap),
        (set_by == "longest_gap", "Its last visit is on " + last + gap),
        (empty & (order["risk_without"] >= _REAL_RISK), "It will probably run dry before the crew comes"),
        (set_by == "availability", allowed + until),
        (full_risk > order["risk_without"].clip(min=_REAL_RISK), "It may fill up " + until),
        (low_note != "", "Its notes of " + low_note + " may run out " + until),
        (
            takes_out & (order["risk_without"] < _REAL_RISK),
            "The interest on its cash costs more than fetching some",
        ),
        (order["risk_without"] >= _REAL_RISK, "It may run dry " + until),
    ]
    applies, words = zip(*cases, strict=True)
    reason = np.select(applies, words, "A visit is due soon, and costs less on this day than later")
    full = (order["load"] >= machines.limit[rows]) & (set_by != "override")
    limit = texts(f". Filled to {LIMIT_WORDS[name]}" for name in machines.limit_name[rows])
    return np.where(doubts.out_of_order[rows], OUT_OF_ORDER, "") + reason + np.where(full, limit, "") + "."


def _until(morning: Morning, decision: Decision) -> np.ndarray:
    """The next chance of a visit after each order's, and the holiday that delays it."""
    days, later = decision.offer.day[decision.rows], decision.next_chance[decision.rows]
    holidays = {} if morning.visits.on_holidays else holiday_names(morning.calendar_days, morning.dates)
    after = texts(
        next((f", after {name}" for day, name in holidays.items() if first < day < end), "")
        for first, end in zip(days, later, strict=True)
    )
    before = (
        "before the next possible visit, on " + day_names(decision.situation.machines.dates_of(later)) + after
    )
    return np.where(later < len(morning.dates), before, "in the next four weeks")
