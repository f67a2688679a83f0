"""Where in its day each visit falls."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atm_pipeline.cash.arrivals import Arrivals
from atm_pipeline.cash.day_shape import DayShape

_LEEWAY = 30  # minutes by which a van may be ahead of its timetable, or behind it


@dataclass(frozen=True)
class VisitHours:
    """For a visit to each ATM on each day, should there be one. Shape (ATMs, days)."""

    share: np.ndarray  # of the day's demand that comes before the crew
    spread: np.ndarray  # that share's standard deviation

    @classmethod
    def usual(cls, arrivals: Arrivals, days: int) -> Self:
        return cls(*(each[:, None].repeat(days, axis=1) for each in (arrivals.share, arrivals.spread)))

    def __getitem__(self, atms: np.ndarray) -> "VisitHours":
        return VisitHours(self.share[atms], self.spread[atms])

    def timed(self, minutes: np.ndarray, shape: DayShape) -> "VisitHours":
        """With the visits whose time is set. `minutes` after midnight are by ATM and day, and else NaN."""
        share, spread, known = self.share.copy(), self.spread.copy(), ~np.isnan(minutes)
        due = minutes[known]
        share[known], spread[known] = shape.share_in_window(due - _LEEWAY, due + _LEEWAY)
        return VisitHours(share, spread)


def within(window: np.ndarray, shape: DayShape, otherwise: Arrivals) -> Arrivals:
    """Crews that come at any time in each ATM's window of minutes, where that is not NaN."""
    known = ~np.isnan(window[:, 0])
    share, spread = otherwise.share.copy(), otherwise.spread.copy()
    share[known], spread[known] = shape.share_in_window(*window[known].T)
    return Arrivals(share, spread, otherwise.miss_chance)
