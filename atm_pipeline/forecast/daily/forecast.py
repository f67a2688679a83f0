"""A morning's forecast: the month's fit, brought up to date with the withdrawals since."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.features.weekly.status import NEW_FOR_DAYS
from atm_pipeline.forecast.daily.baseline import known_demand
from atm_pipeline.forecast.daily.fitted import LEVEL_DOUBT, RUN_UP, Fit
from atm_pipeline.forecast.daily.law import Law
from atm_pipeline.forecast.daily.morning import HORIZON, MEMORY, Morning
from atm_pipeline.forecast.daily.persistence import USUAL_OWN
from atm_pipeline.forecast.daily.tables import DAILY_FORECAST, QUANTILES
from atm_pipeline.forecast.daily.tracking import Ahead, Days, Tracker
from atm_pipeline.matrices import by_day, long_table
from atm_pipeline.tables import Fact, Result

_LASTING = ("lasts_days", "lasts_weeks", "lasts")
_GUESSED_LEVEL = 0.6  # the doubt about a level taken from other ATMs, in logs
_YOUNG_NOISE = 1.3  # an ATM that borrows its calendar errs this much more than the lenders
_LEAST_PEERS = 3


@dataclass(frozen=True)
class Forecast:
    """DAILY_FORECAST as matrices, without its quantiles."""

    atms: pd.Index
    ahead: Ahead
    law: Law  # of totals over several days
    tracker: Tracker | None = None  # from which a later morning's forecast can go on

    @classmethod
    def of(cls, forecast: Result) -> Self:
        rows = forecast.table
        mean, surprise = (rows[name].to_numpy().reshape(-1, HORIZON) for name in ("forecast", "surprise"))
        ahead = Ahead(mean, surprise, rows[list(_LASTING)].to_numpy().reshape(-1, HORIZON, len(_LASTING)))
        return cls(
            pd.Index(rows["atm_id"].iloc[::HORIZON]), ahead, Law.from_json(forecast.facts["_total_law"])
        )


def daily_forecast(morning: Morning, fit: Result, horizon: int = HORIZON) -> Result:
    """DAILY_FORECAST, sorted by ATM and date. Late data gives a notice, and past a limit a refusal."""
    gap, notices = _lateness(morning)
    fitted = Fit.of(fit)
    forecast = forecast_of(morning, fitted, horizon)
    ahead, known = forecast.ahead, forecast.atms.isin(fitted.atms)
    spread = np.sqrt(ahead.day_variances())
    columns = {
        "forecast": ahead.mean,
        **{
            name: (ahead.mean + spread * fitted.day_law.quantile(level)).clip(min=0).round(2)
            for name, level in QUANTILES.items()
        },
        "surprise": ahead.surprise,
        **dict(zip(_LASTING, np.moveaxis(ahead.lasting, 2, 0), strict=True)),
        "basis": np.where(known, "model", "similar_atms")[:, None],
    }
    table = long_table(forecast.atms, pd.date_range(morning.day, periods=horizon, unit="s"), columns)
    if not known.all():
        notices += (f"ATMs that are new this month, and so are forecast from others: {(~known).sum():,}.",)
    if len(idle := _idle(morning, forecast.atms)):
        notices += (
            f"ATMs that get no orders, having paid nothing for {morning.settings.forecast.closed_after_days} "
            f'days: {len(idle):,}, such as "{idle[0]}". An override sends a crew to one.',
        )
    facts: dict[str, Fact] = {
        "atms": len(forecast.atms),
        "forecast_today": round(float(ahead.mean[:, 0].sum()), 2),
        "days_since_last_withdrawal": gap,
        "_total_law": forecast.law.to_json(),
    }
    return Result(DAILY_FORECAST.conform(table), facts, notices)


def forecast_of(
    morning: Morning, fit: Fit, horizon: int = HORIZON, earlier: Forecast | None = None
) -> Forecast:
    """An `earlier` morning's forecast only saves time."""
    atms, open_ = _served(morning, pd.date_range(morning.day, periods=horizon, unit="s"))
    first = fit.dates[0] if len(fit.dates) else morning.day - RUN_UP * DAY
    dates = pd.date_range(max(first, morning.day - MEMORY), morning.day + (horizon - 1) * DAY, unit="s")
    amounts = np.nan_to_num(by_day(morning.demand, "amount", atms, dates[:-horizon]))
    days, own, level_doubt = _days_of(morning, fit, atms, dates, amounts)
    days.expected[:, -horizon:] *= open_
    demand = known_demand(amounts, atms.isin(fit.atms[fit.quiet]))
    tracker = Tracker(days, own, fit.common, level_doubt).follow(demand, earlier.tracker if earlier else None)
    return Forecast(atms, tracker.ahead(horizon), fit.total_law, tracker)


def _lateness(morning: Morning) -> tuple[int, tuple[str, ...]]:
    limits, source = morning.visits, morning.settings.input.withdrawals or "The query"
    if pd.isna(morning.last_record):
        raise UserError(
            f"{source} has no withdrawals in the {MEMORY.days} days before {morning.day:%Y-%m-%d}, so there "
            "can be no orders. Add newer data, or choose another day."
        )
    gap = int(morning.days_missing)
    late = (
        f"{source}: the last withdrawal is on {morning.last_record:%Y-%m-%d}. Days missing before "
        f"{morning.day:%Y-%m-%d}: {gap}."
    )
    if gap > limits.refuse_after_days:
        raise UserError(
            f"{late} The limit is {limits.refuse_after_days}. Add newer data, or raise "
            "[visits] refuse_after_days in atm.toml."
        )
    return gap, (
        f"{late} The orders count on the forecast for them.",
    ) if gap > limits.warn_after_days else ()


def _served(morning: Morning, dates: pd.DatetimeIndex) -> tuple[pd.Index, np.ndarray]:
    """ATMs that paid out lately, open or reopen about now, or have an override; and their open days."""
    days, register = morning.demand, morning.locations
    silence = morning.settings.forecast.closed_after_days * DAY
    paying = days["atm_id"][(days["amount"] > 0) & (days["date"] > morning.last_record - silence)]
    opening = (register["opening_date"] >= morning.day - NEW_FOR_DAYS * DAY) | (
        register["closed_until"] >= morning.day - silence
    )
    overrides = morning.entries_of("override")
    called = overrides["atm_id"][overrides["date"] >= morning.day - silence]
    if len(called):
        called = called[called.isin(register["atm_id"]) | called.isin(days["atm_id"].unique())]
    atms = pd.Index(
        pd.concat([paying.drop_duplicates(), register["atm_id"][opening], called]).unique()
    ).sort_values()
    open_ = in_service(register, atms, dates)
    return atms[open_.any(axis=1)], open_[open_.any(axis=1)]


def _idle(morning: Morning, served: pd.Index) -> pd.Index:
    others = pd.Index(morning.days["atm_id"].unique()).difference(served)
    return others[in_service(morning.locations, others, morning.dates[:1])[:, 0]]


def _days_of(
    morning: Morning, fit: Fit, atms: pd.Index, dates: pd.DatetimeIndex, amounts: np.ndarray
) -> tuple[Days, np.ndarray, np.ndarray]:
    """The fit's days and variances. An ATM that it lacks takes its cluster's, at its own size if known."""
    place = fit.atms.get_indexer(atms)
    new = place < 0
    if len(fit.atms):
        window = fit.days[:, fit.dates.get_loc(dates[0]) : fit.dates.get_loc(dates[-1]) + 1]
        days, own = window[place], fit.own[place]
    else:
        days = Days(*(np.full((len(atms), len(dates)), cell) for cell in (1.0, USUAL_OWN[0] ** 0.5, 0.0)))
        own = np.tile(USUAL_OWN[1:], (len(atms), 1))
    if len(fit.atms) and new.any():
        cluster = morning.locations.set_index("atm_id")["cluster"]
        lenders, borrowers = cluster.reindex(fit.atms).fillna(""), cluster.reindex(atms).fillna("").to_numpy()
        for name in set(borrowers[new]):
            peers = (lenders == name).to_numpy()
            peers, rows = peers | (peers.sum() < _LEAST_PEERS), new & (borrowers == name)
            for matrix, theirs in zip(
                (*vars(days).values(), own), (*vars(window).values(), fit.own), strict=True
            ):
                matrix[rows] = np.median(theirs[peers], axis=0)

    count = (amounts > 0).sum(axis=1)
    borrowed = (days.expected[:, : amounts.shape[1]] * (amounts > 0)).sum(axis=1)
    size = np.divide(amounts.sum(axis=1), borrowed, out=np.ones(len(atms)), where=new & (borrowed > 0))
    if not len(fit.atms) and count.any():
        size[count == 0] = np.median(size[count > 0])
    days.expected[new] *= size[new, None]
    days.noise[new] *= _YOUNG_NOISE
    register = morning.locations
    moved = atms.isin(register["atm_id"][register["moved_on"].between(dates[0], morning.day)])
    return days, own, np.where(new | moved, _GUESSED_LEVEL, LEVEL_DOUBT)
