"""Carrying weekly series forward: breaks, drift and outliers out, the bank's average on, and its error."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from atm_pipeline.forecast.adaptive.breaks import jumps_in
from atm_pipeline.forecast.adaptive.drift import steady_drift
from atm_pipeline.forecast.adaptive.grid import fading
from atm_pipeline.forecast.adaptive.shrinkage import SD_PER_MISS, shrunk
from atm_pipeline.forecast.adaptive.weeks.models import ModelBank
from atm_pipeline.forecast.adaptive.weeks.series import Series
from atm_pipeline.forecast.adaptive.weeks.trend import belief, robust_level, smooth, usual_distance

_BREAK_WEEKS = 2  # one odd week is more often an outlier
_LEAST_BREAK, _BREAK_SIGMAS = 0.3, 4.0  # in logs, and in usual changes: smaller steps the models can follow
_PRIOR_CHANGE = 0.5  # in logs, a week; wide, so that a new ATM's first weeks are no break
_BREAK_DOUBT = 0.5  # of a fresh break's size: the error of carrying it forward
_BREAK_HALF_LIFE = 4  # weeks for which a break may still go on or be undone
_LONG_HALF_LIFE = 52  # weeks, of a series' record: a whole year's seasons
_PRIOR_WEEKS = 2  # that an assumed size counts for: only a start, until there are errors
_UNREST_WEEKS = 3  # likewise for the assumption that recent weeks were as calm as usual
_LARGEST_ERROR, _MOST_TIMES_USUAL = 1, 4.5  # in logs, and in usual errors: no single week sets the size
_POOLED_WEEKS = 8  # a series' error size leans on the others' as on this many weeks of its own
_YOUNG_WEEKS = 7  # with this few weeks of history, the error variance is twice as large
_ADDED = ("level", "calendar", "run", "variance")


@dataclass(frozen=True)
class Tier:
    """How the series of the network, the clusters or the ATMs are treated."""

    usual_error: float  # assumed until there are errors to measure
    half_life: float  # weeks, of the recent error size
    tolerance: float  # for outliers, against an ATM's


@dataclass(frozen=True)
class Outlook:
    """In logs, with shape (series, all weeks). The outlooks of independent parts add up."""

    level: np.ndarray
    calendar: np.ndarray
    season: np.ndarray  # part of `calendar`, as a mean over the series: one row
    run: np.ndarray
    variance: np.ndarray  # of the error, in the weeks ahead only

    def repeated(self, count: int) -> Self:
        """One series' outlook, for each of `count`."""
        return replace(self, **{name: getattr(self, name).repeat(count, axis=0) for name in _ADDED})

    def add(self, rows: np.ndarray, other: "Outlook", of: int | slice = slice(None)) -> None:
        """In place: to these rows, the rows `of` the other."""
        for name in _ADDED:
            getattr(self, name)[rows] += getattr(other, name)[of]


def outlook_of(batch: tuple[Series, ModelBank, Tier]) -> Outlook:
    series, bank, tier = batch
    # The bank itself knows that the last week is only part of one.
    weight = series.weight.copy()
    weight[:, -1] = (weight[:, -1] * bank.noise[-1] ** 2).clip(max=1)
    jumps = _breaks(series, np.sqrt(weight))
    shift = jumps.cumsum(axis=1)

    steady = Series(series.values - shift, series.weight)
    level = robust_level(steady, tier.tolerance)
    seen, all_weeks = jumps.shape[1], bank.components.shape[1]
    drift = steady_drift(level, series.weight > 0, all_weeks)
    if len(drifting := np.flatnonzero(drift.any(axis=1))):
        steady = Series(steady.values - drift[:, :seen], series.weight)
        level[drifting] = robust_level(steady[drifting], tier.tolerance)
    believed = belief(steady, level, tier.tolerance * usual_distance(steady, level))
    cleaned = level + np.sqrt(weight) * believed * (steady.values - level)
    age = (series.weight > 0).cumsum(axis=1)
    # The models need every week. Before an ATM opened they see its first year's mean, not its slow start.
    opening = np.average(cleaned, axis=1, weights=series.weight * (age <= 52) + 1e-12, keepdims=True)
    tested = series.weight * (age > 1)  # a first week cannot be foreseen
    average = bank.average(np.where(age > 0, cleaned, opening), tested)

    errors = average.errors + steady.values - cleaned + jumps
    unsettled = (_BREAK_DOUBT * abs(jumps) @ fading(jumps.shape[1], _BREAK_HALF_LIFE)) ** 2
    variance = _error_variance(errors, tested, tier)[:, None] * average.growth + unsettled[:, None]
    ahead = variance.shape[1]
    return Outlook(
        average.fitted
        - average.calendar
        - average.run
        + drift
        + np.pad(shift, ((0, 0), (0, ahead)), mode="edge"),
        average.calendar,
        average.season.mean(axis=0, keepdims=True),
        average.run,
        variance,
    )


def _breaks(series: Series, observed: np.ndarray) -> np.ndarray:
    """Steps far beyond a series' usual ones that lasted two weeks. They are carried forward whole."""
    level = smooth(series.values, series.weight)
    filled = level + observed * (series.values - level)
    changes, seen = abs(np.diff(filled)).clip(max=2 * _LEAST_BREAK), observed[:, 1:]
    usual = shrunk((changes * seen).sum(axis=1), seen.sum(axis=1), _PRIOR_CHANGE, _PRIOR_WEEKS)[:, None]
    return jumps_in(filled, _BREAK_WEEKS, np.maximum(_LEAST_BREAK, _BREAK_SIGMAS * usual))


def _error_variance(errors: np.ndarray, weight: np.ndarray, tier: Tier) -> np.ndarray:
    """Of each series a week ahead: its recent errors, shrunk to its own long record, shrunk to the tier's.

    record = shrunk(long errors; pooled),    now = shrunk(recent errors; record · unrest)
    variance = (SD_PER_MISS · now)² · (1 + _YOUNG_WEEKS / (weeks + 1))    (25)

    `unrest` is how far all series' recent errors exceed their records.
    """
    size, count = abs(errors), weight.sum(axis=1)
    capped = size.clip(max=_LARGEST_ERROR) * weight
    pooled = shrunk(capped.sum(), count.sum(), tier.usual_error, _PRIOR_WEEKS)
    usual = shrunk(capped.sum(axis=1), count, pooled, _PRIOR_WEEKS)
    size = size.clip(max=_MOST_TIMES_USUAL * usual[:, None]) * weight

    long, recent = (fading(size.shape[1], half_life) for half_life in (_LONG_HALF_LIFE, tier.half_life))
    pooled = shrunk((size @ long).sum(), (weight @ long).sum(), tier.usual_error, _PRIOR_WEEKS)
    record = shrunk(size @ long, weight @ long, pooled, _POOLED_WEEKS)
    calm = _UNREST_WEEKS * pooled
    unrest = ((size @ recent).sum() + calm + 1e-9) / (record @ (weight @ recent) + calm + 1e-9)
    now = shrunk(size @ recent, weight @ recent, record * unrest, _POOLED_WEEKS)
    return (SD_PER_MISS * now) ** 2 * (1 + _YOUNG_WEEKS / (count + 1))
