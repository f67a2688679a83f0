"""The second stage: a robust local level through each ATM's weeks, in logs."""

from functools import lru_cache

import numpy as np
import scipy

from atm_pipeline.features.atm_rows import batches_of
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.algebra import solve_tridiagonal
from atm_pipeline.forecast.adaptive.grid import Grid, fading
from atm_pipeline.forecast.adaptive.shrinkage import SD_PER_MISS, shrunk
from atm_pipeline.forecast.adaptive.weeks.series import Series
from atm_pipeline.forecast.method import Spread
from atm_pipeline.forecast.tables import TREND_FITS
from atm_pipeline.tables import Result

_STIFFNESS = 5.0  # the penalty on a step in the level, against a week's squared error: about ±2 weeks
_HUBER_BELOW, _HUBER_ABOVE = 1.5, 2.0  # a low week is more often a fault than a high one
_ABSURD = 4.0  # times Huber's limit: from there a week's pull falls again, as it is probably a wrong record
_ROBUST_ROUNDS = 2  # the first finds the outliers, and the second measures the scale without them
_SCALE_HALF_LIFE = 26  # weeks either side, so that a turbulent year does not set a calm one's scale
_PRIOR_DISTANCE = 0.05  # in logs, worth one week: it only keeps the scale of constant series above 0
_MOST_TIMES_TYPICAL = 4  # an outlier must not widen the scale that is to find it
_POOLED_WEEKS = 4  # a series' scale leans on the others' as on this many weeks of its own


def fit_trends(history: History, weeks: Result, spread: Spread) -> Result:
    grid = Grid.of(weeks.table)
    series = Series.of_table(weeks, grid)
    trend = np.vstack(
        spread(robust_level, [series[batch[0] : batch[-1] + 1] for batch in batches_of(len(grid.atms))])
    )
    carried = np.exp(grid.column(np.pad(trend, ((0, 0), (0, grid.weeks - grid.seen)), mode="edge")))
    rows = weeks.table[["atm_id", "week_start"]].assign(trend=carried)
    return Result(TREND_FITS.conform(rows), {"atms": len(grid.atms)})


def robust_level(series: Series, tolerance: float = 1.0) -> np.ndarray:
    """A level that discounts outliers, bridges gaps, and is flat before the first week and after the last."""
    level = smooth(series.values, series.weight)
    for _ in range(_ROBUST_ROUNDS):
        scale = usual_distance(series, level)
        level = smooth(series.values, series.weight * belief(series, level, tolerance * scale))
    return level


def usual_distance(series: Series, level: np.ndarray) -> np.ndarray:
    """Of a whole week from the level, as a standard deviation, around each week."""
    distance = abs(_misses(series, level))
    seen = (series.weight > 0).astype(np.float32)
    pooled = shrunk(distance.sum(), seen.sum(), _PRIOR_DISTANCE, 1)
    typical = shrunk(distance.sum(axis=1, keepdims=True), seen.sum(axis=1, keepdims=True), pooled, 1)
    near = _nearness(level.shape[1])
    nearby = np.minimum(distance, _MOST_TIMES_TYPICAL * typical) @ near
    return SD_PER_MISS * (nearby + _POOLED_WEEKS * pooled) / (seen @ near + _POOLED_WEEKS)


def belief(series: Series, level: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Huber's weight for each week. Far beyond the limit, a week loses its pull altogether.

    With b the miss over Huber's limit, or 1 if that is more:  belief = 1 / (b · max(1, b / _ABSURD))    (18)
    """
    misses = _misses(series, level) / scale
    beyond = np.maximum(misses / _HUBER_ABOVE, misses / -_HUBER_BELOW).clip(1, np.inf)
    return 1 / (beyond * (beyond / _ABSURD).clip(1, np.inf))


def _misses(series: Series, level: np.ndarray) -> np.ndarray:
    """Scaled to a whole week's."""
    return (series.values - level).astype(np.float32) * np.sqrt(series.weight, dtype=np.float32)


def smooth(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The level m of each series, all solved as one tridiagonal system.

    m minimises  Σ weight_w·(values_w − m_w)² + _STIFFNESS · Σ (m_w − m_w−1)²    (17)
    """
    if values.shape[1] == 1:
        return values
    weight = weight + 1e-12
    # The system is nearly singular along the mean of a series with little weight, so take the mean out.
    mean = (np.vecdot(values, weight) / weight.sum(axis=1))[:, None]
    diagonal, beside = weight + 2 * _STIFFNESS, np.full(values.shape, -_STIFFNESS)
    diagonal[:, [0, -1]] -= _STIFFNESS
    beside[:, -1] = 0  # where one series ends and the next begins
    pull = weight * (values - mean)
    level = solve_tridiagonal(diagonal.ravel(), beside.ravel()[:-1], pull.ravel())
    return mean + level.reshape(values.shape)


@lru_cache(maxsize=16)
def _nearness(weeks: int) -> np.ndarray:
    return scipy.linalg.toeplitz(fading(weeks, _SCALE_HALF_LIFE)[::-1].astype(np.float32))
