"""A decision's orders as a table, each with its reason."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import Cash
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.doubts import Doubts
from atm_pipeline.dispatch.orders.reasons import reasons
from atm_pipeline.dispatch.situation.deposits import Hazard
from atm_pipeline.dispatch.situation.last_known import LastKnown, to_collect
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.planning.delivery import order_columns


def order_rows(morning: Morning, decision: Decision, doubts: Doubts) -> pd.DataFrame:
    """DAILY_ORDERS, not yet conformed."""
    rows, offer, choice = decision.rows, decision.offer, decision.choice
    situation, day, load = decision.situation[rows], offer.day[rows], choice.load[rows]
    known = LastKnown.before(day[:, None], situation.booked, situation)
    visited = np.where(known.loaded[:, 0], known.day[:, 0], situation.last_visit)
    overridden, required = offer.fixed[rows], offer.required[rows]
    gap = decision.next_chance[rows] - np.where(np.isinf(visited), situation.gap_counts_from, visited)
    overdue = required & (gap > (situation.rules.max_gap_days or np.inf))
    worth = offer.worth[rows, abs(offer.loads[rows] - load[:, None]).argmin(axis=1)]
    columns = visit_columns(situation, day, load) | {
        "ordered_on": morning.dates[0],
        "worth": np.where(overridden | np.isinf(worth), np.nan, worth.round(2)),
        "set_by": np.select(
            [overridden, overdue, required], ["override", "longest_gap", "availability"], "cost"
        ),
    }
    routed = {"van": choice.van, "stop": choice.stop, "arrives_minute": choice.arrives_at}
    columns |= {name: values[rows] for name, values in routed.items() if values is not None}
    return pd.DataFrame(columns | {"reason": reasons(morning, decision, columns, visited, doubts)})


def visit_columns(situation: Situation, day: np.ndarray, load: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of DAILY_ORDERS that follow from a day and a load for each of the situation's ATMs."""
    machines = situation.machines
    known = LastKnown.before(day[:, None], situation.booked, situation)
    day_after = first_true(machines.servable)[np.arange(len(day)), day + 1]
    next_chance = np.maximum(machines.next_chance(situation.rules.notice_days), day_after)

    def risk_without(*hazards: Hazard) -> np.ndarray:
        return np.max([known.chance(hazard, next_chance[:, None])[:, 0] for hazard in hazards], axis=0).round(
            4
        )

    found = known.expected(situation, day[:, None])
    columns = {
        "atm_id": machines.atms,
        "date": machines.dates_of(day),
        "load": load,
        "expected_left": found.payable[:, 0].round(2),
        "lasts_until": machines.dates_of(_last_day_covered(situation, day, load)),
        "risk_without": risk_without(situation.running_dry),
    }
    if situation.deposits:
        columns |= {
            "expected_in_bin": np.asarray(found.in_bin)[:, 0].round(2),
            "to_collect": to_collect(situation, known, day[:, None], load).round(2),
            "full_risk_without": risk_without(*situation.filling_up),
        }
    sure_left = known.least_left(situation, day[:, None])[:, 0] if situation.top_up else None
    return columns | order_columns(load, sure_left, machines.amounts)


def _last_day_covered(situation: Situation, day: np.ndarray, load: np.ndarray) -> np.ndarray:
    """Neither dry nor full, if all is as forecast; -1 if not even its own day, or beyond the horizon."""
    short = np.zeros(situation.booked.shape, dtype=bool)
    for hazard in situation.hazards:
        since_crew = hazard.flow.before[:, 1:] - hazard.flow.before_crew[np.arange(len(day)), day, None]
        short |= since_crew > hazard.room(Cash(load))[:, None]
    first_short = first_true(short)[np.arange(len(day)), day]
    return np.where((first_short > day) & (first_short < len(situation.machines.dates)), first_short - 1, -1)
