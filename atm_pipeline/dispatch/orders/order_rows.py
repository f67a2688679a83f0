"""A decision's orders as a table, each with its reason."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.reasons import reasons
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.forecast.daily.loads import last_loaded
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.planning.delivery import order_columns


def order_rows(morning: Morning, decision: Decision, unknown: np.ndarray | None = None) -> pd.DataFrame:
    """DAILY_ORDERS, not yet conformed. `unknown` marks the ATMs that were only assumed to be empty."""
    rows, offer, choice = decision.rows, decision.offer, decision.choice
    situation, each = decision.situation[rows], np.arange(len(rows))
    day, load, demand = offer.day[rows], choice.load[rows], situation.demand
    since, cash = (part[each, day] for part in last_loaded(situation.booked, situation.cash))
    until_visit, without = (
        demand.total(since[:, None], end[:, None]) for end in (day, decision.next_chance[rows])
    )
    left = (cash - until_visit.mean[:, 0]).clip(min=0).round(2)
    covered = (demand.before[:, 1:] - demand.before[each, day, None] <= load[:, None]).sum(axis=1)

    gap, overridden = situation.rules.max_gap_days or np.inf, offer.fixed[rows]
    visited = np.where(first_true(~np.isnan(situation.booked))[:, 0] < day, since, situation.last_visit)
    overdue = offer.required[rows] & (decision.next_chance[rows] - visited > gap)
    worth = offer.worth[rows, abs(offer.loads[rows] - load[:, None]).argmin(axis=1)]
    sure_left = situation.least_left(day, cash, since) if situation.top_up else None
    columns = {
        "atm_id": situation.machines.atms,
        "date": decision.dates(day),
        "load": load,
        "ordered_on": morning.dates[0],
        "expected_left": left,
        "lasts_until": decision.dates(
            np.where((covered > day) & (covered < len(morning.dates)), covered - 1, -1)
        ),
        "risk_without": without.against(cash[:, None, None]).dry[:, 0, 0].round(4),
        "worth": np.where(overridden | np.isinf(worth), np.nan, worth.round(2)),
        "set_by": np.select(
            [overridden, overdue, offer.required[rows]], ["override", "longest_gap", "availability"], "cost"
        ),
    }
    if choice.van is not None and choice.stop is not None:
        columns |= {"van": choice.van[rows], "stop": choice.stop[rows]}
    assumed = np.zeros(len(rows), dtype=bool) if unknown is None else unknown[rows] & np.isinf(visited)
    columns["reason"] = reasons(morning, decision, columns, visited, assumed)
    return pd.DataFrame(columns | order_columns(load, sure_left, situation.machines.amounts))
