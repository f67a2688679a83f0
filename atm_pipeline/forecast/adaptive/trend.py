"""The second stage: a robust local level through each ATM's weeks, in logs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded

from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.grid import Grid, batches_of
from atm_pipeline.forecast.method import Spread
from atm_pipeline.forecast.tables import TREND_FITS
from atm_pipeline.tables import Result

_STIFFNESS = 5.0  # the penalty on a step in the level, against a week's squared error
_HUBER_BELOW, _HUBER_ABOVE = 1.5, 2.0  # a low week is more often a fault than a high one
_SCALE_HALF_LIFE = 26


@dataclass(frozen=True)
class Series:
    """Log demand without the daily calendar. Both arrays have shape (series, past weeks)."""

    values: np.ndarray
    weight: np.ndarray  # 0 where nothing was observed

    @classmethod
    def of(cls, demand: np.ndarray, profile: np.ndarray, observed_share: np.ndarray) -> Self:
        adjusted = demand / np.where(demand > 0, profile[:, : demand.shape[1]], 1)
        return cls(np.log(np.where(demand > 0, adjusted, 1)), observed_share**2 * (demand > 0))

    @classmethod
    def of_table(cls, weeks: pd.DataFrame, grid: Grid) -> Self:
        return cls.of(
            *(grid.matrix(weeks[name])[:, : grid.seen] for name in ("demand", "profile", "observed_share"))
        )

    def __getitem__(self, rows: np.ndarray) -> "Series":
        return Series(self.values[rows], self.weight[rows])


def fit_trends(history: History, weeks: Result, spread: Spread) -> Result:
    grid = Grid.of(weeks.table)
    series = Series.of_table(weeks.table, grid)
    trend = np.vstack(spread(robust_level, [series[batch] for batch in batches_of(len(grid.atms))]))
    carried = np.exp(trend[grid.atm, grid.week.clip(max=grid.seen - 1)])
    rows = weeks.table[["atm_id", "week_start"]].assign(trend=carried)
    return Result(TREND_FITS.conform(rows), {"atms": len(grid.atms)})


def robust_level(series: Series, tolerance: float = 1.0) -> np.ndarray:
    """A level that discounts outliers, bridges gaps, and stays flat before the first week and after the last."""
    level = _smooth(series.values, series.weight)
    for _ in range(2):
        level = _smooth(series.values, series.weight * belief(series, level, tolerance)[0])
    return level


def belief(series: Series, level: np.ndarray, tolerance: float = 1.0) -> tuple[np.ndarray, np.ndarray]:
    """Huber's weight for each week, and the usual distance from the level at that time."""
    distance, seen = abs(series.values - level) * np.sqrt(series.weight), series.weight > 0
    pooled = (distance.sum() + 0.05) / (seen.sum() + 1)
    typical = (distance.sum(axis=1, keepdims=True) + pooled) / (seen.sum(axis=1, keepdims=True) + 1)
    week = np.arange(level.shape[1])
    near = 0.5 ** (abs(week[:, None] - week) / _SCALE_HALF_LIFE)
    scale = 1.25 * (distance.clip(max=4 * typical) @ near + 4 * pooled) / (seen @ near + 4)
    limit = tolerance * scale * np.where(series.values < level, _HUBER_BELOW, _HUBER_ABOVE)
    return limit / np.maximum(distance, limit), scale


def _smooth(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """All series as one tridiagonal system."""
    weight = weight + 1e-12
    # The system is nearly singular along the mean of a series with little weight, so take the mean out.
    mean = np.average(values, axis=1, weights=weight, keepdims=True)
    bands = np.zeros((3, *values.shape))
    bands[0, :, 1:] = bands[2, :, :-1] = -_STIFFNESS
    bands[1] = weight - bands[0] - bands[2]
    pull = (weight * (values - mean)).ravel()
    return mean + solve_banded((1, 1), bands.reshape(3, -1), pull, check_finite=False).reshape(values.shape)
