"""Special days and events that concern some clusters only."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from atm_pipeline.days import days_after
from atm_pipeline.forecast.adaptive.effects import Effect
from atm_pipeline.forecast.adaptive.grid import Grid
from atm_pipeline.forecast.adaptive.shrinkage import shrunk
from atm_pipeline.forecast.adaptive.weeks.series import Series
from atm_pipeline.forecast.adaptive.weeks.trend import robust_level

_SIZE = 0.3  # the prior standard deviation of an event's log effect on a week
_VARIES = 0.05  # in logs, from one time to the next
_VARIES_SHARE = 0.25  # and this share of its effect besides, as a holiday does
_LARGEST_SWING, _LARGEST_RISE = 1, 2  # in logs: caps on one wild week, elsewhere and in the cluster
_PRIOR_NOISE = 0.02  # an ordinary week's variance, worth one week: it only keeps the estimate above 0
_NOISE_MARGIN = 2  # a rise is measured against a level that has errors too


@dataclass(frozen=True)
class LocalEvent:
    name: str
    cluster: str
    presence: np.ndarray  # in each week: its days, over the most that any week has


@dataclass(frozen=True)
class EventFit:
    effect: np.ndarray  # in logs, with shape (ATMs, all weeks), or one row of zeros
    variance: np.ndarray
    effects: list[Effect]


def local_events(calendar_days: pd.DataFrame, grid: Grid) -> list[LocalEvent]:
    week = days_after(grid.start, calendar_days["date"].to_numpy()) // 7
    days = calendar_days.assign(week=week)[(week >= 0) & (week < grid.weeks)]
    events = []
    for (name, cluster), rows in days.groupby(["name", "cluster"]):
        count = np.bincount(rows["week"], minlength=grid.weeks)
        events.append(LocalEvent(str(name), str(cluster), count / count.max()))
    return events


def fit_events(
    series: Series, trend: np.ndarray, clusters: pd.Categorical, events: list[LocalEvent], weeks: int
) -> EventFit:
    """An event's effect is how far its ATMs rose above their other weeks, beyond what other ATMs did.

    Over the n ATMs seen in a week,  mean rise ~ N(size · presence, _NOISE_MARGIN · noise / n + _VARIES²)
    and size ~ N(0, _SIZE²). The effect is the posterior mean.    (19)
    """
    atms, seen = trend.shape
    if not events:
        return EventFit(np.zeros((1, weeks)), np.zeros((1, weeks)), [])
    effect, variance, effects = np.zeros((atms, weeks)), np.zeros((atms, weeks)), []
    swing = series.weight * (series.values - trend).clip(-_LARGEST_SWING, _LARGEST_SWING)
    for event in events:
        here, presence = np.asarray(clusters == event.cluster), event.presence[:weeks]
        if not here.any():
            continue
        elsewhere = ~here @ swing / (~here @ series.weight + 1)
        values, weight = series.values[here] - effect[here, :seen] - elsewhere, series.weight[here]
        ordinary = weight * (presence[:seen] == 0)
        weight = weight * ordinary.any(axis=1, keepdims=True)
        rise = (values - robust_level(Series(values, ordinary))).clip(-_LARGEST_RISE, _LARGEST_RISE)
        noise = shrunk((ordinary * rise**2).sum(), ordinary.sum(), _PRIOR_NOISE, 1)
        count = weight.sum(axis=0)
        precision = presence[:seen] / (_NOISE_MARGIN * noise + _VARIES**2 * count)
        doubt = 1 / (precision @ (count * presence[:seen]) + _SIZE**-2)
        size = doubt * precision @ (weight * rise).sum(axis=0)
        effect[here] += size * presence
        variance[here] += (doubt + _VARIES**2 + (_VARIES_SHARE * size) ** 2) * presence**2
        if precision @ count:
            label = f"a week with {event.name}, in cluster {event.cluster}"
            effects.append(
                Effect(f"event:{event.name}:{event.cluster}", "special_day", label, size, doubt**0.5)
            )
    return EventFit(effect, variance, effects)
