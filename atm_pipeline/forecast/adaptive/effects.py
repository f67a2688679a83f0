"""The fitted calendar in a planner's words."""

import calendar
import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.forecast.adaptive.design import Design
from atm_pipeline.forecast.adaptive.grid import DAY, Grid
from atm_pipeline.forecast.adaptive.occasions import WINDOWS, windows_of
from atm_pipeline.forecast.adaptive.profile import Network
from atm_pipeline.forecast.tables import REGRESSION_EFFECTS

_CLUSTER_WEEKS = {"festival": "a week with a holiday", "before_holiday": "the week before a holiday"}


class Effect(NamedTuple):
    term: str
    group: str
    label: str
    coefficient: float  # in logs
    standard_error: float | None = None


def daily_effects(network: Network, design: Design) -> list[Effect]:
    """Of the occasions and pay days that have been seen, on the days concerned."""
    effects = []
    past = len(network.basis.shock)
    for term, group, label, days, terms in (*_occasion_days(design), *_pay_days(network, design)):
        if days[:past].any():
            contrast = design.terms[:past][days[:past]].mean(axis=0)
            if group == "pay_day":
                contrast = contrast - design.terms.mean(axis=0)
            contrast = contrast * terms
            error = network.calendar.variance_of(contrast[None])[0] ** 0.5
            effects.append(Effect(term, group, label, contrast @ network.calendar.coefficients, error))
    return effects


def season_effects(season: np.ndarray, grid: Grid) -> list[Effect]:
    """The network's season by month, once a whole year has been seen."""
    if grid.seen < 52:
        return []
    weeks = np.arange(grid.weeks)[-52:]
    months = pd.DatetimeIndex(grid.start + (7 * weeks + 3) * DAY).month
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
    weeks, first_rows = np.unique(grid.week, return_index=True) if members else ([], [])
    flags = rows[list(labels)].iloc[first_rows]
    flags = flags.loc[:, flags.nunique() > 1]
    if flags.empty:
        return []
    departures = np.array([factor[atms].mean(axis=0) for atms in members.values()]) - factor.mean(axis=0)
    sizes = np.linalg.lstsq((flags - flags.mean()).to_numpy(dtype=float), departures[:, weeks].T)[0]
    return [
        Effect(
            f"cluster:{cluster}:{name}", "cluster", f"{labels[name]}, in {cluster} against the network", size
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


_Days = tuple[str, str, str, np.ndarray, np.ndarray]  # term, group, label, the days, and the terms that count


def _occasion_days(design: Design) -> Iterator[_Days]:
    for occasion in design.occasions:
        owners = [occasion.name, ""] if occasion.is_holiday else [occasion.name]
        terms = (design.part == "occasion") & np.isin(design.owner, owners)
        group = "holiday" if occasion.is_holiday else "special_day"
        for window, days in zip(WINDOWS, windows_of(occasion.days).T > 0, strict=True):
            term = f"{group}:{occasion.name}:{window.first}..{window.last}"
            yield term, group, window.label.format(occasion.name), days, terms


def _pay_days(network: Network, design: Design) -> Iterator[_Days]:
    """Those that were configured or found. Of a date's three rules, the one that fits best."""
    terms, candidates = np.isin(design.part, ["cycle", "pay_day"]), design.part == "pay_day"
    sizes, used = network.calendar.coefficients[candidates], network.calendar.variance[candidates] > 0
    best = {}
    for index in np.flatnonzero(used)[np.argsort(sizes[used], kind="stable")]:
        pay_day = design.pay_days[index]
        best[pay_day.day_of_month or pay_day.label] = pay_day
    for key, pay_day in best.items():
        days = np.convolve(pay_day.days, np.ones(3))[:-2] > 0
        yield f"pay_day:{key}", "pay_day", f"the three days from {pay_day.label}", days, terms
