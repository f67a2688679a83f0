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
from atm_pipeline.dispatch.programme.offers import Shelf
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.deposits import DepositFlows, flows_of
from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.dispatch.situation.machines import Machines
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.forecast.daily.fitted import Fit
from atm_pipeline.forecast.daily.forecast import Forecast, forecast_of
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
        self.loads = stretch.inherited.copy()
        self.shares = np.pad(stretch.shares, ((0, 0), (0, HORIZON)))
        self.minutes = np.full(self.loads.shape, np.nan)  # of the visits that were routed
        self._stretch, self._today = stretch, 0
        self._cash, self._visited = stretch.opening, stretch.last_visit.copy()

    def order(
        self,
        morning: Morning,
        flows: tuple[DailyDemand, DepositFlows | None],
        machines: Machines,
        rows: np.ndarray,
        shelf: Shelf,
    ) -> Decision:
        coming = rows, slice(self._today, self._today + HORIZON)
        demand, deposits = flows
        if deposits:
            deposits = replace(deposits, in_bin=np.asarray(self._cash.in_bin)[rows].round(2))
        position = self._cash.payable[rows], self._visited[rows] - self._today, self.loads[coming]
        situation = Situation.of(
            morning, demand, deposits, machines, *position, miss_chance=np.zeros(len(rows))
        )
        situation = replace(situation, rates=situation.rates.with_dry_day(self.dry_day_cost))
        decision = Decision.of(situation.timed(self.minutes[coming]), self.carrier, shelf)
        self.loads[coming] = decision.certain
        if morning.visits.share_before_visit is None:
            routed = ~np.isnan(decision.minutes)
            self.minutes[coming] = np.where(routed, decision.minutes, self.minutes[coming])
            self.shares[coming] = np.where(routed, decision.situation.demand.hours.share, self.shares[coming])
        return decision

    def close_day(self) -> None:
        self._cash = self._stretch.next_morning(self._today, self._cash, self.loads, self.shares)
        self._visited[~np.isnan(self.loads[:, self._today])] = self._today
        self._today += 1


def live_through(
    stretch: Stretch, desks: list[Desk], months: Months, tick: Callable[[], None]
) -> Iterator[tuple[Morning, Decision | None]]:
    """Each working morning, with the first desk's decision: None where late data allows none."""
    fit_of = lru_cache(1)(lambda month: Fit.of(months.fit(month)))
    forecast = None
    for today, day in enumerate(stretch.dates):
        if stretch.machines.working[:, today].any():
            morning = Morning(day, stretch.inputs)
            if morning.days_missing > morning.visits.refuse_after_days:
                yield morning, None
            else:
                forecast = forecast_of(morning, fit_of(day.to_period("M")), earlier=forecast)
                if len(forecast.atms):
                    yield morning, _order(stretch, desks, morning, forecast, today)
        for desk in desks:
            desk.close_day()
        tick()


def _order(stretch: Stretch, desks: list[Desk], morning: Morning, forecast: Forecast, today: int) -> Decision:
    """Every desk orders. Returns the first one's decision."""
    rows = stretch.atms.get_indexer(forecast.atms)
    machines = stretch.machines[rows].during(slice(today, today + HORIZON))
    if morning.locations is not stretch.inputs.locations:  # the withdrawals have corrected its dates
        machines = machines_on(morning, forecast.atms, desks[0].carrier)
    hours = VisitHours.usual(stretch.arrivals[rows], HORIZON)
    flows = flows_of(forecast, stretch.intake[rows], np.zeros(len(rows)), hours)  # each desk has its own bins
    shelf: Shelf = {}
    first, *_ = [desk.order(morning, flows, machines, rows, shelf) for desk in desks]
    return first
