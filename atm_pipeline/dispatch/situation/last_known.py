"""The cash that a machine has to live on until a coming visit, and what becomes of it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from atm_pipeline.cash.forwards import Cash, serve
from atm_pipeline.dispatch.situation.demand import DailyDemand, Total
from atm_pipeline.dispatch.situation.deposits import Hazard
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.forecast.daily.loads import last_loaded

TOP_UP_REACHES = 0.95  # a top-up brings enough to reach its load after demand at this quantile


@dataclass(frozen=True)
class LastKnown:
    """What the last visit before some days left, else this morning's cash. Shape (ATMs, any)."""

    cash: Cash
    day: np.ndarray
    loaded: np.ndarray  # whether it is a load, which counts from the crew's hour and not from the morning

    @classmethod
    def before(cls, days: np.ndarray, loads: np.ndarray, situation: Situation) -> Self:
        """`loads` are by ATM and day, with NaN where there is no visit."""
        atm = np.arange(len(loads))[:, None]
        since, amount = last_loaded(loads, situation.cash)
        loaded = np.pad((~np.isnan(loads)).cumsum(axis=1), ((0, 0), (1, 0)))[atm, days] > 0
        return cls(Cash(amount[atm, days], situation.in_bin[:, None] * ~loaded), since[atm, days], loaded)

    def total(self, flow: DailyDemand, days: np.ndarray, until_crew: bool = True) -> Total:
        """Until the crew of these days, or else their morning."""
        return flow.total(self.day, days, after_crew=self.loaded, until_crew=until_crew)

    def expected(self, situation: Situation, days: np.ndarray, until_crew: bool = True) -> Cash:
        """The cash by then, if all is as forecast."""
        paid, deposits = self.total(situation.demand, days, until_crew).mean, situation.deposits
        if deposits is None:
            return serve(self.cash, paid).cash
        # The demand is already net of what is recycled.
        binned = self.total(deposits.to_bin, days, until_crew).mean
        return serve(self.cash, paid, binned, replace(deposits.intake[:, None], recycle_share=0.0)).cash

    def least_left(self, situation: Situation, days: np.ndarray, level: float = TOP_UP_REACHES) -> np.ndarray:
        """The payable cash that a crew on these days can count on finding."""
        left = self.cash.payable - self.total(situation.demand, days).quantile(level)
        return left.clip(0, situation.deposits.intake[:, None].capacity if situation.deposits else np.inf)

    def chance(self, hazard: Hazard, days: np.ndarray) -> np.ndarray:
        """That it happens before the crew of these days."""
        outcome = self.total(hazard.flow, days).against(hazard.room(self.cash)[:, :, None])
        return outcome.dry[:, :, 0] * hazard.flow.has_customers.any(axis=1, keepdims=True)


def to_collect(
    situation: Situation, known: LastKnown, day: np.ndarray, load: np.ndarray, level: float | None = None
) -> np.ndarray:
    """What a crew takes out of each ATM as it leaves `load`: as forecast, or at a quantile of that.

    A swap takes all that it finds. A top-up takes the bin, and any cash beyond the load.
    """
    found = known.expected(situation, day)
    if level is not None:
        deposits = situation.deposits
        payable = known.cash.payable - known.total(situation.demand, day).quantile(1 - level)
        in_bin = known.cash.in_bin + (known.total(deposits.to_bin, day).quantile(level) if deposits else 0)
        found = Cash(
            payable.clip(min=0), np.minimum(in_bin, deposits.bin_fills.size[:, None] if deposits else 0)
        )
    stays = np.minimum(found.payable, load[:, None]) if situation.top_up else 0
    return (found.total - stays)[:, 0]
