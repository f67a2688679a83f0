"""Levels that have plainly moved in the last weeks, as when a machine next door closes.

The weekly models would take such weeks for outliers at first, and then follow only slowly. So the move is
taken out of the series before they see it, and added to their forecast by its chance of lasting.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from atm_pipeline.forecast.adaptive.weeks.series import Series
from atm_pipeline.forecast.adaptive.weeks.trend import robust_level, usual_distance

_WINDOW = 26  # weeks looked at
_LONGEST = 13  # weeks after a move, by when the weekly models have caught up with it
_LEAST_BEFORE = 5  # weeks observed before it, to hold a whole pay cycle
_LEAST_SIZE = 0.2  # in logs: a smaller step fits within the interval while the models follow it
_LEAST_WEEKS = 1.15  # one odd week, or one wrong record, is an outlier
_DOUBTFUL, _PLAIN = 4.0, 6.0  # standard errors, between which a move comes to count in full
_WANDER = 0.15  # of a week's variance: how far a level drifts anyway, which no number of weeks averages out
_LASTS_FROM, _LASTS_BY = 0.7, 2.7  # weeks: the chance that a move lasts rises from 0 to 1 between these
_NOT_SEASONAL, _SEASONAL = 0.3, 0.5  # a step is the season's if last year had this share of it
_NEWS_WEEKS = 6  # an older move was reported with last month's plan
_SETTLING = 0.15  # of its size: how far a lasting move may still go on or recede


@dataclass(frozen=True)
class Moves:
    """Each array has a row for each series."""

    plain: np.ndarray  # from 0, for no move, to 1
    size: np.ndarray  # in logs
    weeks: np.ndarray  # since it began
    error: np.ndarray  # the standard error of its size
    path: np.ndarray  # the log effect on each of the last weeks, up to _WINDOW
    left_behind: np.ndarray | bool = False  # it stood still, and only undoes the network's move

    @classmethod
    def of(cls, series: Series, noise: np.ndarray, shared: np.ndarray | float = 0) -> Self:
        """The step that best fits each series' last weeks, less what is `shared`. `noise` is a week's.

        One week lies between the old level and the new. With n the weeks on each side:

        score = |after − before| / (noise · √(1/n_before + 1/n_after + _WANDER))    (20)
        """
        values, share = series.values[:, -_WINDOW:] - shared, np.sqrt(series.weight[:, -_WINDOW:])
        count, window = values.shape
        if window < _LEAST_BEFORE + 2:
            return cls(
                np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(values.shape)
            )
        between, before, after, misfit = _best_step(values, share)
        size = (after - before).clip(-20, 20)
        later = np.arange(window) - between[:, None]
        # How much of each week's cash was paid at the new level.
        rise = np.expm1((values - before[:, None]).clip(-20, 20))
        moved = (rise / np.where(abs(size) > 1e-9, np.expm1(size), 1)[:, None]).clip(0, 1)
        shown = (share * moved * (later >= 0)).sum(axis=1)
        weeks = (share * np.where(later == 0, moved, later > 0)).sum(axis=1)
        n_before = (share * (later < 0)).sum(axis=1)

        noise = np.maximum(noise, np.sqrt(misfit / (share > 0).sum(axis=1).clip(min=4)))
        error = noise * np.sqrt(1 / n_before.clip(min=1) + 1 / weeks.clip(min=1) + _WANDER)
        latest = np.average(moved[:, -2:], axis=1, weights=share[:, -2:] * [1e-1, 1] + 1e-12)
        plain = ((abs(size) / error - _DOUBTFUL) / (_PLAIN - _DOUBTFUL)).clip(0, 1)
        plain *= (abs(size) >= _LEAST_SIZE) & (shown >= _LEAST_WEEKS) & (latest >= 0.5)
        plain *= misfit < _misfit_of_line(values, share)
        partly = np.log1p(moved * np.expm1(size)[:, None])
        path = np.where(later == 0, partly, size[:, None] * (later > 0))
        plain *= ((_SEASONAL - _as_last_year(series, path)) / (_SEASONAL - _NOT_SEASONAL)).clip(0, 1)
        return cls(plain, size, weeks, error, plain[:, None] * path)

    @property
    def chance(self) -> np.ndarray:
        """That the move lasts through the weeks ahead."""
        return self.plain * ((self.weeks - _LASTS_FROM) / (_LASTS_BY - _LASTS_FROM)).clip(0, 1)

    @property
    def is_news(self) -> np.ndarray:
        """Whether the planner should hear of it."""
        return (self.plain >= 0.5) & (self.weeks <= _NEWS_WEEKS) & np.logical_not(self.left_behind)

    def add_to(self, logs: np.ndarray, seen: int, sign: int = 1) -> None:
        """In place, to a matrix whose first `seen` weeks are past. After them a move is  chance · size."""
        logs[:, seen - self.path.shape[1] : seen] += sign * self.path
        logs[:, seen:] += sign * (self.chance * self.size)[:, None]

    @property
    def variance(self) -> np.ndarray:
        """Shape (series, 1):  size² · (chance·(1 − chance) + _SETTLING² / weeks) + error²    (21)"""
        lasting = self.chance / self.plain.clip(min=1e-9)
        doubt = lasting * (1 - lasting) + _SETTLING**2 / self.weeks.clip(min=1)
        return (self.plain**2 * (self.size**2 * doubt + self.error**2))[:, None]

    def only(self, series: np.ndarray) -> Self:
        """Without the moves of the series that are not marked."""
        return replace(self, plain=self.plain * series, path=self.path * series[:, None])


def common_move(common: Series) -> Moves:
    """Of one series that stands for the network."""
    return Moves.of(common, usual_distance(common, robust_level(common))[:, -1])


def own_moves(series: Series, trend: np.ndarray, noise: np.ndarray) -> Moves:
    """Of ATMs against the network's median, as a move that most ATMs share is the network's."""
    shared = _median_rise(series, trend, _WINDOW)
    moves = Moves.of(series, noise, shared)
    shown = moves.path * series.weight[:, -_WINDOW:]
    moved = np.vecdot(shown, shared + moves.path / 2) > 0
    if (still := ~moved & (moves.plain > 0)).any():
        # These stood still while most others moved. That lasts if the others' move does, not if it is a peak.
        median = _median_rise(series, trend, _WINDOW + 52)
        weight = series.weight[:, -len(median) :].max(axis=0)
        if common_move(Series(median[None], weight[None])).plain[0] == 1:
            return replace(moves, left_behind=still)
    return moves.only(moved)


def _median_rise(series: Series, trend: np.ndarray, weeks: int) -> np.ndarray:
    """Of the ATMs in each of the last `weeks`, over their levels before any move."""
    rise = series.values[:, -weeks:] - trend[:, -min(_LONGEST + 1, trend.shape[1]), None]
    seen = series.weight[:, -weeks:] > 0
    count, week = seen.sum(axis=0), np.arange(rise.shape[1])
    ordered = np.sort(np.where(seen, rise, np.inf).T)
    # Of an even number, the middle one that has moved less, or 0 if they differ in sign.
    middle = np.clip(0, ordered[week, (count - 1) // 2], ordered[week, count // 2])
    return np.where(count > 0, middle, 0)


def _best_step(values: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, ...]:
    """By least squares: the week between the two levels, the levels, and the squared error left."""
    sums = np.array([share, share * values, share * values**2]).cumsum(axis=2)
    candidates = np.arange(max(values.shape[1] - _LONGEST - 1, _LEAST_BEFORE), values.shape[1] - 1)
    early, late = sums[:, :, candidates - 1], sums[:, :, -1:] - sums[:, :, candidates]
    before, after = (side[1] / side[0].clip(min=1e-9) for side in (early, late))
    middle = values[:, candidates]
    outside = middle - middle.clip(np.minimum(before, after), np.maximum(before, after))
    misfit = early[2] - before * early[1] + late[2] - after * late[1] + share[:, candidates] * outside**2
    possible = (early[0] >= _LEAST_BEFORE) & (late[0] > 1e-3)
    best = np.arange(len(values)), np.where(possible, misfit, np.inf).argmin(axis=1)
    after = np.where(possible, after, before)
    return candidates[best[1]], before[best], after[best], misfit[best].clip(min=0)


def _as_last_year(series: Series, path: np.ndarray) -> np.ndarray:
    """How much of each `path` the same weeks showed a year before; 0 if they were not seen."""
    values, weight = (each[:, :-52][:, -path.shape[1] :] for each in (series.values, series.weight))
    if not values.size:
        return np.zeros(len(path))
    path = path[:, -values.shape[1] :]
    path = path - np.average(path, axis=1, weights=weight + 1e-12, keepdims=True)
    return np.vecdot(weight * path, values) / (np.vecdot(weight * path, path) + 1e-6)


def _misfit_of_line(values: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The squared error that a steady rise or fall would leave."""
    week, value = (
        each - np.average(each, axis=1, weights=share + 1e-12, keepdims=True)
        for each in (np.indices(values.shape)[1], values)
    )
    explained = np.vecdot(share * week, value) ** 2 / (np.vecdot(share * week, week) + 1e-9)
    return np.vecdot(share * value, value) - explained
