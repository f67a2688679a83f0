"""A decision's orders as a table, each with its reason."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.doubts import Doubts
from atm_pipeline.dispatch.orders.reasons import reasons
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.last_known import LastKnown
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.planning.delivery import order_columns


def order_rows(morning: Morning, decision: Decision, doubts: Doubts) -> pd.DataFrame:
    """DAILY_ORDERS, not yet conformed."""
    rows, offer, choice = decision.rows, decision.offer, decision.choice
    situation, next_chance = decision.situation[rows], decision.next_chance[rows]
    day, load, demand = offer.day[rows], choice.load[rows], situation.demand
    known = LastKnown.before(day[:, None], situation.booked, situation.cash)
    without_visit = known.demand_until_crew(demand, next_chance[:, None]).against(known.cash[:, :, None])

    visited = np.where(known.loaded[:, 0], known.day[:, 0], situation.last_visit)
    overridden, required = offer.fixed[rows], offer.required[rows]
    overdue = required & (next_chance - visited > (situation.rules.max_gap_days or np.inf))
    worth = offer.worth[rows, abs(offer.loads[rows] - load[:, None]).argmin(axis=1)]
    columns = {
        "atm_id": situation.machines.atms,
        "date": decision.dates(day),
        "load": load,
        "ordered_on": morning.dates[0],
        "expected_left": known.expected_left(demand, day[:, None])[:, 0].round(2),
        "lasts_until": decision.dates(_last_day_covered(demand, day, load)),
        "risk_without": without_visit.dry[:, 0, 0].round(4),
        "worth": np.where(overridden | np.isinf(worth), np.nan, worth.round(2)),
        "set_by": np.select(
            [overridden, overdue, required], ["override", "longest_gap", "availability"], "cost"
        ),
    }
    routed = {"van": choice.van, "stop": choice.stop, "arrives_minute": choice.arrives_at}
    columns |= {name: values[rows] for name, values in routed.items() if values is not None}
    columns["reason"] = reasons(morning, decision, columns, visited, doubts)
    sure_left = known.least_left(demand, day[:, None])[:, 0] if situation.top_up else None
    return pd.DataFrame(columns | order_columns(load, sure_left, situation.machines.amounts))


def _last_day_covered(demand: DailyDemand, day: np.ndarray, load: np.ndarray) -> np.ndarray:
    """At forecast demand; -1 if the load does not last its own day, or outlasts the horizon."""
    since_crew = demand.before[:, 1:] - demand.before_crew[np.arange(len(day)), day, None]
    first_short = (since_crew <= load[:, None]).sum(axis=1)
    return np.where((first_short > day) & (first_short < demand.mean.shape[1]), first_short - 1, -1)
