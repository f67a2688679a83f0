"""The fitted calendar in a planner's words."""

import calendar
import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.days import dates_after
from atm_pipeline.forecast.adaptive.days.design import PAY_PARTS, Design
from atm_pipeline.forecast.adaptive.days.occasions import WINDOWS
from atm_pipeline.forecast.adaptive.days.profile import Network
from atm_pipeline.forecast.adaptive.grid import Grid
from atm_pipeline.forecast.tables import REGRESSION_EFFECTS

_CLUSTER_WEEKS = {"festival": "a week with a holiday", "before_holiday": "the week before a holiday"}
_BESIDE_DAYS = 3  # windows that start this near a holiday also hold its days off
_PAY_RUSH_DAYS = 3  # as the label says


class Effect(NamedTuple):
    term: str
    group: str
    label: str
    coefficient: float  # in logs
    standard_error: float | None = None


def daily_effects(network: Network, design: Design) -> list[Effect]:
    """Of the occasions and pay days that have been seen, on the days concerned."""
    fit, past = network.calendar, len(network.basis.shock)
    return [
        Effect(term, group, label, terms @ fit.coefficients, fit.variance_of(terms[None])[0] ** 0.5)
        for term, group, label, terms in (
            *_occasion_contrasts(design, past),
            *_pay_contrasts(network, design),
        )
    ]


def season_effects(season: np.ndarray, grid: Grid) -> list[Effect]:
    """The network's season by month, once a whole year has been seen."""
    if grid.seen < 52:
        return []
    weeks = np.arange(grid.weeks)[-52:]
    months = pd.DatetimeIndex(dates_after(grid.start, 7 * weeks + 3)).month
    means = pd.Series(season[weeks] - season[weeks].mean()).groupby(months).mean()
    return [
        Effect(f"season:{month}", "season", f"a week in {calendar.month_name[month]}", size)
        for month, size in means.items()
    ]


def cluster_effects(
    rows: pd.DataFrame, grid: Grid, factor: np.ndarray, members: dict[str, np.ndarray]
) -> list[Effect]:
    """How each cluster's fitted log calendar `factor` departs from the network's in each kind of week."""
    labels = _CLUSTER_WEEKS | {
        name: f"a week with pay day {name.removeprefix('pay_day_')}"
        for name in rows
        if name.startswith("pay_day_") and rows[name].dtype == bool
    }
    if not members:
        return []
    first_rows = pd.Series(grid.week).drop_duplicates().sort_values()
    weeks, flags = first_rows.to_numpy(), rows[list(labels)].iloc[first_rows.index]
    flags = flags.loc[:, flags.nunique() > 1]
    if flags.empty:
        return []
    departures = np.array([factor[atms].mean(axis=0) for atms in members.values()]) - factor.mean(axis=0)
    sizes = np.linalg.lstsq((flags - flags.mean()).to_numpy(dtype=float), departures[:, weeks].T)[0]
    return [
        Effect(
            f"cluster:{cluster}:{name}",
            "cluster",
            f"{labels[name]}, in cluster {cluster} against the network",
            size,
        )
        for name, row in zip(flags, sizes, strict=True)
        for cluster, size in zip(members, row, strict=True)
    ]


def effects_table(effects: list[Effect]) -> pd.DataFrame:
    rows = pd.DataFrame(effects, columns=Effect._fields).astype(
        {"coefficient": float, "standard_error": float}
    )
    return REGRESSION_EFFECTS.conform(rows.assign(percent=100 * np.expm1(rows["coefficient"])))


def effects_to_json(effects: list[Effect]) -> str:
    return json.dumps(effects)


def effects_from_json(text: str) -> list[Effect]:
    return [Effect(*effect) for effect in json.loads(text)]


_Contrast = tuple[str, str, str, np.ndarray]  # term, group, label, and the weight of each coefficient


def _occasion_contrasts(design: Design, past: int) -> Iterator[_Contrast]:
    """An occasion's own effect and what it shares with all holidays, but not that of a neighbour."""
    own_terms = np.flatnonzero(design.part == "occasion").reshape(-1, len(WINDOWS))
    for occasion, own in zip(design.occasions, own_terms, strict=True):
        group = "holiday" if occasion.is_holiday else "special_day"
        shared = np.flatnonzero(design.part == ("any_feast" if occasion.is_long else "any_holiday"))
        for index, window in enumerate(WINDOWS):
            days = np.flatnonzero(design.terms[:past, own[index]])
            if not len(days):
                continue
            contrast = np.zeros(len(design.part))
            if occasion.is_holiday and abs(window.first) <= _BESIDE_DAYS:
                contrast = design.terms[days].mean(axis=0) * (design.part == "day_off")
            contrast[own[index]], contrast[shared[index]] = 1, occasion.is_holiday
            term = f"{group}:{occasion.name}:{window.first}..{window.last}"
            yield term, group, window.label.format(occasion.name), contrast


def _pay_contrasts(network: Network, design: Design) -> Iterator[_Contrast]:
    """Pay days that were configured or found, against an average day. Of a date's rules, the strongest."""
    candidates = design.part == "pay_day"
    sizes, used = network.calendar.coefficients[candidates], network.calendar.variance[candidates] > 0
    weakest_first = (
        design.pay_days[index] for index in np.flatnonzero(used)[sizes[used].argsort(kind="stable")]
    )
    for key, pay_day in {pay_day.day_of_month or pay_day.label: pay_day for pay_day in weakest_first}.items():
        days = np.flatnonzero(np.convolve(pay_day.days, np.ones(_PAY_RUSH_DAYS))[: len(network.basis.shock)])
        if len(days):
            contrast = (design.terms[days].mean(axis=0) - design.terms.mean(axis=0)) * np.isin(
                design.part, PAY_PARTS
            )
            yield f"pay_day:{key}", "pay_day", f"the three days from {pay_day.label}", contrast
