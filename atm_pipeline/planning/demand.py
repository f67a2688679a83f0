"""A week's demand as a distribution: straight lines between the forecast's quantiles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.forecast.distribution import LEVELS, quantiles_of

KNOT_LEVELS = np.concatenate([[0], LEVELS, [1]])
# A closing segment has the mean of an exponential tail through the two outermost quantiles.
_LOW_TAIL = 2 / np.log(LEVELS[1] / LEVELS[0])
_HIGH_TAIL = 2 / np.log((1 - LEVELS[-2]) / (1 - LEVELS[-1]))


@dataclass(frozen=True)
class Demand:
    knots: np.ndarray  # shape (rows, len(KNOT_LEVELS)): demand at each level, never decreasing

    @classmethod
    def of(cls, forecast: pd.DataFrame) -> Self:
        """From the quantile columns of DEMAND_FORECAST."""
        q = quantiles_of(forecast)
        least = q[:, 0] - _LOW_TAIL * (q[:, 1] - q[:, 0])
        most = q[:, -1] + _HIGH_TAIL * (q[:, -1] - q[:, -2])
        return cls(np.ascontiguousarray(np.column_stack([least, q, most]).clip(min=0)))

    def __getitem__(self, rows: np.ndarray | slice) -> "Demand":
        return Demand(self.knots[rows])

    @cached_property
    def left_at_knots(self) -> np.ndarray:
        """E(x − Y)₊ with x at each knot: the area under the distribution function."""
        areas = np.diff(self.knots) * (KNOT_LEVELS[1:] + KNOT_LEVELS[:-1]) / 2
        left = np.zeros(self.knots.shape)
        areas.cumsum(axis=1, out=left[:, 1:])
        return left

    @property
    def mean(self) -> np.ndarray:
        """Shape (rows, 1)."""
        return self.knots[:, -1:] - self.left_at_knots[:, -1:]

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        """Demand at one level, or at one level for each row."""
        place = np.interp(level, KNOT_LEVELS, np.arange(len(KNOT_LEVELS)))
        before = np.minimum(np.asarray(place, dtype=int), len(KNOT_LEVELS) - 2)
        rows = np.arange(len(self.knots))
        start, end = self.knots[rows, before], self.knots[rows, before + 1]
        return start + (place - before) * (end - start)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Shape (rows, levels)."""
        return self.knots @ np.array(
            [np.interp(levels, KNOT_LEVELS, knot) for knot in np.eye(len(KNOT_LEVELS))]
        )

    def outcome(self, load: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance that each load lasts, and the cash expected to be left. Shapes are (rows, any)."""
        passed = np.zeros(load.shape, dtype=np.int8)
        for knot in self.knots.T:
            passed += knot[:, None] <= load
        before, after = (passed - 1).clip(min=0), passed.clip(max=len(KNOT_LEVELS) - 1)
        start, end = (np.take_along_axis(self.knots, index, axis=1) for index in (before, after))
        along = np.divide(load - start, end - start, out=np.zeros(load.shape), where=end > start)
        level = KNOT_LEVELS[before]
        lasts = level + along * (KNOT_LEVELS[after] - level)
        left = np.take_along_axis(self.left_at_knots, before, axis=1) + (load - start) * (level + lasts) / 2
        return lasts, left

    def stockout_chance(self, load: np.ndarray) -> np.ndarray:
        """P(Y > x), for one load in each row."""
        return 1 - self.outcome(load[:, None])[0][:, 0]
