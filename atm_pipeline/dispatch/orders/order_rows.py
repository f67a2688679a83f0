"""A decision's orders as a table, each with its reason."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.doubts import Doubts
from atm_pipeline.dispatch.orders.reasons import reasons
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.last_known import LastKnown
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.planning.delivery import order_columns


def order_rows(morning: Morning, decision: Decision, doubts: Doubts) -> pd.DataFrame:
    """DAILY_ORDERS, not yet conformed."""
    rows, offer, choice = decision.rows, decision.offer, decision.choice
    situation, day, load = decision.situation[rows], offer.day[rows], choice.load[rows]
    known = LastKnown.before(day[:, None], situation.booked, situation.cash)
    visited = np.where(known.loaded[:, 0], known.day[:, 0], situation.last_visit)
    overridden, required = offer.fixed[rows], offer.required[rows]
    overdue = required & (decision.next_chance[rows] - visited > (situation.rules.max_gap_days or np.inf))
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
    machines, demand = situation.machines, situation.demand
    known = LastKnown.before(day[:, None], situation.booked, situation.cash)
    day_after = first_true(machines.servable)[np.arange(len(day)), day + 1]
    next_chance = np.maximum(machines.next_chance(situation.rules.notice_days), day_after)
    without_visit = known.demand_until_crew(demand, next_chance[:, None]).against(known.cash[:, :, None])
    sure_left = known.least_left(demand, day[:, None])[:, 0] if situation.top_up else None
    return {
        "atm_id": machines.atms,
        "date": machines.dates_of(day),
        "load": load,
        "expected_left": known.expected_left(demand, day[:, None])[:, 0].round(2),
        "lasts_until": machines.dates_of(_last_day_covered(demand, day, load)),
        "risk_without": without_visit.dry[:, 0, 0].round(4),
    } | order_columns(load, sure_left, machines.amounts)


def _last_day_covered(demand: DailyDemand, day: np.ndarray, load: np.ndarray) -> np.ndarray:
    """At forecast demand; -1 if the load does not last its own day, or outlasts the horizon."""
    since_crew = demand.before[:, 1:] - demand.before_crew[np.arange(len(day)), day, None]
    first_short = (since_crew <= load[:, None]).sum(axis=1)
    return np.where((first_short > day) & (first_short < demand.mean.shape[1]), first_short - 1, -1)
