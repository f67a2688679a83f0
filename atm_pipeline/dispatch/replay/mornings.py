"""Living through a replay's mornings, each with the orders and balances that the earlier ones left."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Protocol

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.orders import machines_on
from atm_pipeline.dispatch.positions import last_visits
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.dispatch.situation.machines import Machines
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.forecast.daily.fitted import Fit
from atm_pipeline.forecast.daily.forecast import forecast_of
from atm_pipeline.forecast.daily.morning import HORIZON, Morning
from atm_pipeline.tables import Result


class Months(Protocol):
    """What is made once a month."""

    def fit(self, month: pd.Period) -> Result:
        """DAILY_FIT."""

    def plans(self, last: pd.Period) -> Result:
        """REPLENISHMENT_PLAN of all the replay's weeks, up to this month's."""


class Desk:
    """One way of ordering, with the cash and the visits that it has led to. Days count from the first."""

    def __init__(self, stretch: Stretch, carrier: Carrier, dry_day_cost: float) -> None:
        self.carrier, self.dry_day_cost = carrier, dry_day_cost
        self.loads = np.full(stretch.servable.shape, np.nan)
        self._stretch, self._today, self._cash = stretch, 0, stretch.opening
        self._visited = np.full(len(stretch.atms), -np.inf)

    def remember(self, rows: np.ndarray, visited: np.ndarray) -> None:
        """The visits before the replay."""
        self._visited[rows] = visited

    def order(
        self,
        morning: Morning,
        demand: DailyDemand,
        machines: Machines,
        rows: np.ndarray,
        like: Decision | None,
    ) -> Decision:
        coming = rows, slice(self._today, self._today + HORIZON)
        position = self._cash[rows], self._visited[rows] - self._today, self.loads[coming]
        situation = Situation.of(morning, demand, machines, *position, miss_chance=np.zeros(len(rows)))
        rates = replace(situation.rates, dry_day=self.dry_day_cost)
        decision = Decision.of(replace(situation, rates=rates), self.carrier, like)
        self.loads[coming] = decision.certain
        return decision

    def close_day(self) -> None:
        loads = self.loads[:, self._today]
        self._cash = self._stretch.next_morning(self._today, self._cash, loads)
        self._visited[~np.isnan(loads)] = self._today
        self._today += 1


def live_through(
    stretch: Stretch, desks: list[Desk], months: Months, tick: Callable[[], None]
) -> Iterator[tuple[Morning, Decision | None]]:
    """Each working morning, with the first desk's decision: None where late data allows none."""
    fit_of, begun = lru_cache(1)(lambda month: Fit.of(months.fit(month))), False
    for today, day in enumerate(stretch.dates):
        morning = Morning(day, stretch.inputs) if stretch.machines.working[:, today].any() else None
        if morning and morning.days_missing > morning.visits.refuse_after_days:
            yield morning, None
        elif morning and len((forecast := forecast_of(morning, fit_of(day.to_period("M")))).atms):
            rows = stretch.atms.get_indexer(forecast.atms)
            machines = stretch.machines[rows].during(slice(today, today + HORIZON))
            if morning.locations is not stretch.inputs.locations:  # the withdrawals have corrected its dates
                machines = machines_on(morning, forecast.atms, desks[0].carrier)
            if not begun:
                begun, visited = True, last_visits(Morning(stretch.dates[0], stretch.inputs), forecast)
                for desk in desks:
                    desk.remember(rows, visited)
            demand = DailyDemand.of(
                forecast.ahead, forecast.law, VisitHours.usual(stretch.arrivals[rows], HORIZON)
            )
            first = desks[0].order(morning, demand, machines, rows, None)
            for desk in desks[1:]:
                desk.order(morning, demand, machines, rows, first)
            yield morning, first
        for desk in desks:
            desk.close_day()
        tick()
