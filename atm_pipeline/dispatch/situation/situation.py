"""All that a morning's decision rests on, as arrays. `orders` and the replay both decide from this."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.machines import Machines, Rates
from atm_pipeline.dispatch.situation.overrides import overrides_due
from atm_pipeline.forecast.daily.forecast import Forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.planning.delivery import order_columns
from atm_pipeline.settings.visits import VisitSettings

_BUSY = 0.95  # a top-up brings enough to reach its load after demand at this quantile


@dataclass(frozen=True)
class Situation:
    """Arrays have a row for each ATM, and matrices a column for each day from this morning on."""

    machines: Machines
    demand: DailyDemand
    rates: Rates
    rules: VisitSettings
    top_up: bool
    cash: np.ndarray
    last_visit: np.ndarray  # a negative day; -inf if none is known
    booked: np.ndarray  # loads, and NaN without a visit
    overrides: np.ndarray  # the same, on the days on which they can be served
    override_reasons: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and day
    override_notices: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        morning: Morning,
        forecast: Forecast,
        machines: Machines,
        cash: np.ndarray,
        last_visit: np.ndarray,
        booked: np.ndarray,
    ) -> Self:
        settings, overrides = morning.settings, overrides_due(morning, machines, last_visit, booked)
        return cls(
            machines,
            DailyDemand(forecast.ahead, forecast.law),
            Rates.of(settings),
            morning.visits,
            settings.orders.delivery == "top_up",
            cash.round(2),
            last_visit,
            booked,
            overrides.loads,
            overrides.reasons,
            tuple(overrides.notices),
        )

    def __getitem__(self, rows: np.ndarray) -> "Situation":
        arrays = (self.cash, self.last_visit, self.booked, self.overrides)
        shared = self.rates, self.rules, self.top_up
        return Situation(self.machines[rows], self.demand[rows], *shared, *(array[rows] for array in arrays))

    @cached_property
    def settled(self) -> np.ndarray:
        """The loads that are not the programme's to choose."""
        return np.where(np.isnan(self.booked), self.overrides, self.booked)

    @property
    def fetches(self) -> bool:
        """Whether a visit may be made in order to lower the cash."""
        return self.rules.fetch_excess and not self.top_up

    def to_bring(self, loads: np.ndarray, day: int, cash: np.ndarray, since: np.ndarray) -> np.ndarray:
        """For loads of shape (ATMs, any), just as an order would state it."""
        if not self.top_up:
            return loads
        atm = np.arange(len(loads)).repeat(loads.shape[1])
        left = self.least_left(day, cash, since)[atm]
        return order_columns(loads.ravel(), left, self.machines.amounts[atm])["to_bring"].reshape(loads.shape)

    def least_left(
        self, day: np.ndarray | int, cash: np.ndarray, since: np.ndarray, level: float = _BUSY
    ) -> np.ndarray:
        """Of the cash there on the morning `since`, what a crew on `day` can count on finding."""
        days = np.broadcast_to(day, since.shape)
        return (cash - self.demand.total(since[:, None], days[:, None]).quantile(level)[:, 0]).clip(min=0)
