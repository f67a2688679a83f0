"""An ATM's weeks as the sum of three series: the network's, its cluster's and its own.

    values_i − events_i − move_i = network + cluster_c(i) + own_i    (22)

Each is forecast apart, and the forecasts and their error variances add up.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from atm_pipeline.features.atm_rows import batches_of
from atm_pipeline.forecast.adaptive.days.profile import WeekTerms, chained_mean
from atm_pipeline.forecast.adaptive.effects import Effect
from atm_pipeline.forecast.adaptive.weeks.events import LocalEvent, fit_events
from atm_pipeline.forecast.adaptive.weeks.models import ModelBank
from atm_pipeline.forecast.adaptive.weeks.moves import Moves, common_move, own_moves
from atm_pipeline.forecast.adaptive.weeks.outlook import Tier, outlook_of
from atm_pipeline.forecast.adaptive.weeks.series import Series
from atm_pipeline.forecast.adaptive.weeks.trend import belief, robust_level, usual_distance
from atm_pipeline.forecast.method import Spread

_LEAST_CLUSTER = 3  # ATMs; of two, neither could be told from their mean
_ATM_ERROR, _COMMON_ERROR = 0.1, 0.035  # in logs, until there are errors to measure
_LEAST_SIGMA, _MOST_SIGMA = 1e-3, 1.0  # errors are divided by it; beyond 1 an interval is of no use
_STEADINESS_POWER = 1.5  # an ATM's say in a mean is 1 / scale^1.5: 2 would trust a measured scale fully
_LEAST_LAST_WEEK = 0.1  # of a whole week, so that a day or so of it has a finite noise
_GROUP_SLACK = 1.2  # a group's week counts in full with five sixths of its ATMs
_QUIET_SIGNAL = (
    0.05  # a quiet ATM's level and season move no more than a busy one's, under 20 times the noise
)
_STRAY_TIMES, _STRAY_FROM = 3, 0.15  # a stray's weeks vary 3 times as much as the median ATM's, and by 15%
_BATCHES_AT_ONCE = 32  # enough to keep the workers busy, without holding every batch's result
_STRAY_SAY = 1e-3  # next to none, yet enough for a mean of strays alone

# One shock can hit every ATM, so however many there are, a week is one sample of it: hence a long memory.
# A mean over many ATMs hides their faults, so its odd weeks are more often real, and are tolerated.
_NETWORK = Tier(_COMMON_ERROR, half_life=52, tolerance=2.5)
_CLUSTERS = Tier(_COMMON_ERROR, half_life=26, tolerance=1.5)
_ATMS = Tier(_ATM_ERROR, half_life=13, tolerance=1.0)


@dataclass(frozen=True)
class WeeklyFit:
    """In logs, with shape (ATMs, all weeks).

    forecast = profile · exp(level + calendar + run)
    sigma² = the three series' variances + the moves' + the events' + doubt    (26)
    """

    level: np.ndarray
    calendar: np.ndarray
    run: np.ndarray
    sigma: np.ndarray  # of the error, in the weeks ahead only
    season: np.ndarray  # the network's, by week
    event_effects: list[Effect]
    own_moves: Moves
    network_move: Moves


def fit_weeks(
    series: Series,
    trend: np.ndarray,
    terms: WeekTerms,
    clusters: pd.Categorical,
    events: list[LocalEvent],
    spread: Spread,
    explained: bool = True,
) -> WeeklyFit:
    """`trend` is the series' `robust_level`. Unless `explained`, only the sum of the weeks ahead holds."""
    (atms, seen), weeks = trend.shape, len(terms.doubt)
    quiet = np.zeros(atms, dtype=bool) if series.quiet is None else series.quiet
    local = fit_events(series, trend, clusters, events, weeks)
    series = replace(series, values=series.values - local.effect[:, :seen])
    groups = list(cluster_members(clusters).values())
    moves, stray, means = _separate(series, trend, quiet, groups)

    @cache
    def bank(quiet: bool) -> ModelBank:
        last_week = max(series.weight[:, -1].max() ** 0.5, _LEAST_LAST_WEEK)
        return replace(
            ModelBank.of(terms, seen, last_week, _QUIET_SIGNAL if quiet else 1), explains=explained
        )

    common, usual_bank = means[:1], bank(bool(quiet.all()))
    move = common_move(common)
    move, steady = move.only(np.array([not quiet.all()])), replace(common, values=common.values.copy())
    move.add_to(steady.values, seen, sign=-1)
    tier = replace(_NETWORK, usual_error=np.hypot(_COMMON_ERROR, _ATM_ERROR / atms**0.5))
    whole = outlook_of((steady, usual_bank, tier)).repeated(atms)

    own = series.values  # a copy of the caller's, from which the shared series are now taken
    own -= common.values
    if groups:
        departures = Series(means.values[1:] - common.values, means.weight[1:])
        outlooks = outlook_of((departures, usual_bank, _CLUSTERS))
        for group, members in enumerate(groups):
            own[members] -= departures.values[group]
            whole.add(members, outlooks, group)

    # A batch pools its errors, so quiet ATMs and strays get batches of their own.
    pools = [np.flatnonzero(pool) for pool in (~quiet & ~stray, quiet, stray & ~quiet)]
    batches = [pool[batch] for pool in pools for batch in batches_of(len(pool))]
    tier = replace(_ATMS, usual_error=_ATM_ERROR * (1 - 1 / atms) ** 0.5)
    for first in range(0, len(batches), _BATCHES_AT_ONCE):
        some = batches[first : first + _BATCHES_AT_ONCE]
        work = [(Series(own[rows], series.weight[rows]), bank(bool(quiet[rows[0]])), tier) for rows in some]
        for rows, outlook in zip(some, spread(outlook_of, work), strict=True):
            whole.add(rows, outlook)

    moves.add_to(whole.level, seen)
    move.add_to(whole.level, seen)
    variance = whole.variance + (local.variance + terms.doubt)[:, seen:] + moves.variance + move.variance
    sigma = np.sqrt(variance).clip(_LEAST_SIGMA, _MOST_SIGMA)
    calendar = np.add(whole.calendar, local.effect, out=whole.calendar)
    return WeeklyFit(whole.level, calendar, whole.run, sigma, whole.season[0], local.effects, moves, move)


def _separate(
    series: Series, trend: np.ndarray, quiet: np.ndarray, groups: list[np.ndarray]
) -> tuple[Moves, np.ndarray, Series]:
    """The ATMs' moves, here taken out of `series`; the strays; and the network's and each group's mean."""
    scale = usual_distance(series, trend)
    moves = own_moves(series, trend, scale[:, -1]).only(~quiet)
    if (moved := moves.plain > 0).any():
        moves.add_to(series.values, trend.shape[1], sign=-1)
        trend = trend.copy()
        trend[moved] = robust_level(series[moved])

    stray = scale[:, -1] > max(_STRAY_TIMES * np.quantile(scale[:, -1], 0.5, method="lower"), _STRAY_FROM)
    steadiness = scale**-_STEADINESS_POWER * (series.weight > 0)
    steadiness[stray] *= _STRAY_SAY
    say = series.weight * (belief(series, trend, scale) * steadiness)
    swing = say * (series.values - trend)
    everyone: list[np.ndarray | slice] = [slice(None), *groups]
    means = [
        chained_mean(trend[atms], steadiness[atms]) + swing[atms].sum(axis=0) / (say[atms].sum(axis=0) + 1e-9)
        for atms in everyone
    ]
    return (
        moves,
        stray,
        Series(np.array(means), np.array([_group_weight(series.weight[atms]) for atms in everyone])),
    )


def cluster_members(clusters: pd.Categorical) -> dict[str, np.ndarray]:
    """The positions of the ATMs of each cluster that is large enough to pool and not the whole network."""
    members = (
        (name, np.flatnonzero(clusters.codes == code)) for code, name in enumerate(clusters.categories)
    )
    return {str(name): atms for name, atms in members if _LEAST_CLUSTER <= len(atms) < len(clusters)}


def _group_weight(weight: np.ndarray) -> np.ndarray:
    """Of each week of a group's mean: full when most of the ATMs then in service were observed."""
    seen = weight > 0
    first, last = seen.argmax(axis=1), seen.shape[1] - seen[:, ::-1].argmax(axis=1)
    opened, closed = (np.bincount(week, seen.any(axis=1), seen.shape[1] + 1) for week in (first, last))
    in_service = (opened - closed).cumsum()[:-1]
    return np.minimum(_GROUP_SLACK * weight.sum(axis=0) / in_service.clip(min=1), weight.max(axis=0))
