"""The cash that a machine has to live on until a coming visit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atm_pipeline.dispatch.situation.demand import DailyDemand, Total
from atm_pipeline.forecast.daily.loads import last_loaded

TOP_UP_REACHES = 0.95  # a top-up brings enough to reach its load after demand at this quantile


@dataclass(frozen=True)
class LastKnown:
    """The load of the last visit before some days, else this morning's cash. Shape (ATMs, any)."""

    cash: np.ndarray
    day: np.ndarray
    loaded: np.ndarray  # whether it is a load, which counts from the crew's hour and not from the morning

    @classmethod
    def before(cls, days: np.ndarray, loads: np.ndarray, cash: np.ndarray) -> Self:
        """`loads` are by ATM and day, with NaN where there is no visit."""
        atm = np.arange(len(cash))[:, None]
        since, amount = last_loaded(loads, cash)
        visits_before = np.pad((~np.isnan(loads)).cumsum(axis=1), ((0, 0), (1, 0)))
        return cls(amount[atm, days], since[atm, days], visits_before[atm, days] > 0)

    def demand_until_crew(self, demand: DailyDemand, days: np.ndarray) -> Total:
        return demand.total(self.day, days, after_crew=self.loaded, until_crew=True)

    def expected_left(self, demand: DailyDemand, days: np.ndarray) -> np.ndarray:
        """What a crew on these days finds if demand is as forecast."""
        return (self.cash - self.demand_until_crew(demand, days).mean).clip(min=0)

    def least_left(self, demand: DailyDemand, days: np.ndarray, level: float = TOP_UP_REACHES) -> np.ndarray:
        """What it can count on finding."""
        return (self.cash - self.demand_until_crew(demand, days).quantile(level)).clip(min=0)
