"""What the days to come do to a given amount of cash."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from atm_pipeline.forecast.daily.law import Law
from atm_pipeline.forecast.daily.tracking import Ahead

_CERTAIN = 1e-6  # a standard deviation that stands for none
_ENOUGH = 1e-4  # so that cash that just meets a certain demand is enough


class Outcome(NamedTuple):
    dry: np.ndarray  # P(D > cash)
    left: np.ndarray  # E(cash − D)₊
    unpaid: np.ndarray  # E(D − cash)₊


@dataclass(frozen=True)
class Total:
    """The demand D of some days: mean + spread × Z, with Z from the law."""

    mean: np.ndarray
    spread: np.ndarray
    law: Law

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        return (self.mean + self.spread * self.law.quantile(level)).clip(min=0)

    def against(self, cash: np.ndarray, precision: type = np.float64) -> Outcome:
        """`cash` has one more axis than the mean, for the amounts to try."""
        spread: np.ndarray = (self.spread[..., None] + _CERTAIN).astype(precision)
        spare: np.ndarray = cash.astype(precision) - self.mean[..., None].astype(precision)
        dry, excess = self.law.beyond((spare + _ENOUGH) / spread)
        unpaid = spread * excess
        return Outcome(dry, spare - spread * self.law.mean + unpaid, unpaid)


@dataclass(frozen=True)
class DailyDemand:
    """Days are counted from this morning. Those given as arrays have shape (1 or ATMs, any)."""

    ahead: Ahead
    law: Law

    def __getitem__(self, atms: np.ndarray) -> "DailyDemand":
        return DailyDemand(self.ahead[atms], self.law)

    @property
    def mean(self) -> np.ndarray:
        return self.ahead.mean

    @cached_property
    def before(self) -> np.ndarray:
        """Shape (ATMs, days + 1): the mean demand before each day."""
        return np.pad(self.mean.cumsum(axis=1), ((0, 0), (1, 0)))

    def total(self, first: np.ndarray, end: np.ndarray, known_on: np.ndarray | None = None) -> Total:
        """From `first` to the eve of `end`, as seen on the morning of `first`.

        With `known_on`, only the days before that one count, but with all that they reveal of the others.
        """
        atm = np.arange(len(self.mean))[:, None]
        variance = self._variances[atm, first, end]
        if known_on is not None:
            variance, end = (variance - self._variances[atm, known_on, end]).clip(min=0), known_on
        return Total(
            (self.before[atm, end] - self.before[atm, first]).clip(min=0), np.sqrt(variance), self.law
        )

    @cached_property
    def _variances(self) -> np.ndarray:
        return np.pad(self.ahead.variances(), ((0, 0), (0, 1), (1, 0)))
