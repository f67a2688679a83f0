"""A morning's forecast: the month's fit, brought up to date with the withdrawals since."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.register_history import as_registered
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.features.weekly.status import NEW_FOR_DAYS
from atm_pipeline.forecast.daily.baseline import known_demand
from atm_pipeline.forecast.daily.fitted import LEVEL_DOUBT, RUN_UP, Fit
from atm_pipeline.forecast.daily.law import Law, NetLaws, prior_law
from atm_pipeline.forecast.daily.morning import HORIZON, MEMORY, Morning
from atm_pipeline.forecast.daily.persistence import USUAL_OWN
from atm_pipeline.forecast.daily.stoppages import Circumstances, stopped_days
from atm_pipeline.forecast.daily.tables import DAILY_FORECAST, DEPOSIT_QUANTILES, QUANTILES
from atm_pipeline.forecast.daily.tracking import Ahead, Days, Tracker
from atm_pipeline.matrices import by_day, long_table
from atm_pipeline.tables import Fact, Result

_LASTING = ("lasts_days", "lasts_weeks", "lasts")
_GUESSED_LEVEL = 0.6  # the doubt about a level taken from other ATMs, in logs
_YOUNG_NOISE = 1.3  # an ATM that borrows its calendar errs this much more than the lenders
_LEAST_PEERS = 3


@dataclass(frozen=True)
class Forecast:
    """DAILY_FORECAST as matrices, without its quantiles. An ATM has zeros for a flow that it lacks."""

    atms: pd.Index
    ahead: Ahead  # of withdrawals
    law: Law  # of their totals over several days
    deposits: Ahead | None = None  # none if the bank has none
    deposit_law: Law = field(default_factory=prior_law)
    correlation: np.ndarray = field(default_factory=lambda: np.zeros(1))  # of each ATM's two errors on a day
    net_laws: NetLaws = field(default_factory=NetLaws)
    trackers: tuple[Tracker | None, Tracker | None] = (None, None)  # from which a later morning can go on

    @classmethod
    def of(cls, forecast: Result) -> Self:
        rows, facts = forecast.table, forecast.facts

        def ahead(prefix: str) -> Ahead:
            mean, surprise, *lasting = (
                rows[prefix + name].to_numpy().reshape(-1, HORIZON)
                for name in ("forecast", "surprise", *_LASTING)
            )
            return Ahead(mean, surprise, np.stack(lasting, axis=2))

        made = cls(pd.Index(rows["atm_id"].iloc[::HORIZON]), ahead(""), Law.from_json(facts["_total_law"]))
        if "_deposit_law" not in facts:
            return made
        law, correlation = Law.from_json(facts["_deposit_law"]), rows["correlation"].to_numpy()[::HORIZON]
        return replace(
            made,
            deposits=ahead("deposit_"),
            deposit_law=law,
            correlation=correlation,
            net_laws=NetLaws.from_json(facts["_net_laws"]),
        )


class _Served(NamedTuple):
    """The ATMs that get a forecast."""

    atms: pd.Index
    open_days: np.ndarray  # (ATMs, days)
    pays: np.ndarray  # whether it pays cash out
    takes: np.ndarray  # and takes deposits


def daily_forecast(morning: Morning, fit: Result, horizon: int = HORIZON) -> Result:
    """DAILY_FORECAST, sorted by ATM and date. Late data gives a notice, and past a limit a refusal."""
    gap, notices = _lateness(morning)
    fitted = Fit.of(fit)
    forecast, of_deposits = forecast_of(morning, fitted, horizon), fitted.deposits or Fit.empty()
    known = forecast.atms.isin(fitted.atms) | forecast.atms.isin(of_deposits.atms)
    columns = _columns(forecast.ahead, fitted.day_law, QUANTILES)
    columns["basis"] = np.where(known, "model", "similar_atms")[:, None]
    if forecast.deposits:
        theirs = _columns(forecast.deposits, of_deposits.day_law, DEPOSIT_QUANTILES)
        columns |= {f"deposit_{name}": values for name, values in theirs.items()}
        columns["correlation"] = forecast.correlation[:, None]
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
        "forecast_today": round(float(forecast.ahead.mean[:, 0].sum()), 2),
        "days_since_last_withdrawal": gap,
        "_total_law": forecast.law.to_json(),
    }
    if forecast.deposits:
        facts["deposits_today"] = round(float(forecast.deposits.mean[:, 0].sum()), 2)
        facts["_deposit_law"] = forecast.deposit_law.to_json()
        facts["_net_laws"] = forecast.net_laws.to_json()
    return Result(DAILY_FORECAST.conform(table), facts, notices)


def _columns(ahead: Ahead, day_law: Law, quantiles: dict[str, float]) -> dict[str, np.ndarray]:
    spread = np.sqrt(ahead.day_variances())
    return {
        "forecast": ahead.mean,
        **{
            name: (ahead.mean + spread * day_law.quantile(level)).clip(min=0).round(2)
            for name, level in quantiles.items()
        },
        "surprise": ahead.surprise,
        **dict(zip(_LASTING, np.moveaxis(ahead.lasting, 2, 0), strict=True)),
    }


def forecast_of(
    morning: Morning, fit: Fit, horizon: int = HORIZON, earlier: Forecast | None = None
) -> Forecast:
    """An `earlier` morning's forecast only saves time."""
    served = _served(morning, pd.date_range(morning.day, periods=horizon, unit="s"))
    before = earlier.trackers if earlier else (None, None)
    ahead, tracker = _followed(morning, fit, morning.demand, served, served.pays, before[0])
    if not served.takes.any():
        return Forecast(served.atms, ahead, fit.total_law, trackers=(tracker, None))

    theirs, offered = fit.deposits or Fit.empty(), as_registered(morning.offered.rows, morning.locations).days
    deposits, their_tracker = _followed(morning, theirs, offered, served, served.takes, before[1])
    correlation = (
        pd.Series(theirs.correlation, theirs.atms, dtype=float).reindex(served.atms).fillna(0).to_numpy()
    )
    return Forecast(
        served.atms,
        ahead,
        fit.total_law,
        deposits,
        theirs.total_law,
        correlation,
        theirs.net_laws,
        (tracker, their_tracker),
    )


def _followed(
    morning: Morning,
    fit: Fit,
    rows: pd.DataFrame,
    served: _Served,
    has_it: np.ndarray,
    earlier: Tracker | None,
) -> tuple[Ahead, Tracker | None]:
    """One flow's days to come, from its fit and its recent rows, for the served ATMs that have it."""
    atms, horizon = served.atms[has_it], served.open_days.shape[1]
    if atms.empty:
        return Ahead.of_nothing(len(has_it), horizon), None
    first = fit.dates[0] if len(fit.dates) else morning.day - RUN_UP * DAY
    dates = pd.date_range(max(first, morning.day - MEMORY), morning.day + (horizon - 1) * DAY, unit="s")
    amounts = np.nan_to_num(by_day(rows, "amount", atms, dates[:-horizon]))
    days, own, level_doubt = _days_of(morning, fit, atms, dates, amounts)
    days.expected[:, -horizon:] *= served.open_days[has_it]
    known = known_demand(amounts, atms.isin(fit.atms[fit.quiet]))
    tracker = Tracker(days, own, fit.common, level_doubt).follow(known, earlier)
    ahead = tracker.ahead(horizon)
    if fit.stoppages:
        working = Circumstances(morning.offered.hidden, morning.days).working(atms, dates)
        stoppages = fit.stoppages[:, fit.dates.get_loc(dates[0]) :].at(fit.atms.get_indexer(atms))
        ahead = stoppages.allowed_for(ahead, stopped_days(known, days.expected, working))
    return ahead.among(has_it), tracker


def _lateness(morning: Morning) -> tuple[int, tuple[str, ...]]:
    limits, given = morning.visits, morning.settings.input
    source, record = given.withdrawals or "The query", "withdrawal"
    if not given.has_withdrawals:
        source, record = str(given.deposits), "deposit"
    if pd.isna(morning.last_record):
        raise UserError(
            f"{source} has no {record}s in the {MEMORY.days} days before {morning.day:%Y-%m-%d}, so there "
            "can be no orders. Add newer data, or choose another day."
        )
    gap = int(morning.days_missing)
    late = (
        f"{source}: the last {record} is on {morning.last_record:%Y-%m-%d}. Days missing before "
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


def _served(morning: Morning, dates: pd.DatetimeIndex) -> _Served:
    """ATMs that were used lately, open or reopen about now, or have an override."""
    register, silence = morning.locations, morning.settings.forecast.closed_after_days * DAY

    def used_lately(days: pd.DataFrame) -> pd.Series:
        used = (days["amount"] > 0) & (days["date"] > morning.last_record - silence)
        return days["atm_id"][used].drop_duplicates()

    days, deposits = morning.demand, morning.deposits
    paying = used_lately(days)
    taking = used_lately(deposits) if len(deposits) else paying[:0]
    opening = (register["opening_date"] >= morning.day - NEW_FOR_DAYS * DAY) | (
        register["closed_until"] >= morning.day - silence
    )
    overrides = morning.entries_of("override")
    called = overrides["atm_id"][overrides["date"] >= morning.day - silence]
    if len(called):
        on_record = pd.concat([register["atm_id"], days["atm_id"], deposits["atm_id"].astype(str)]).unique()
        called = called[called.isin(on_record)]
    atms = pd.Index(pd.concat([paying, taking, register["atm_id"][opening], called]).unique()).sort_values()
    open_days = in_service(register, atms, dates)
    atms, open_days = atms[open_days.any(axis=1)], open_days[open_days.any(axis=1)]
    everyone = np.ones(len(atms), dtype=bool)
    if taking.empty:
        return _Served(atms, open_days, pays=everyone, takes=~everyone)
    if paying.empty:
        return _Served(atms, open_days, pays=~everyone, takes=everyone)
    # At a bank that has both, an ATM with no records is taken for a dispenser.
    takes = atms.isin(deposits["atm_id"][deposits["amount"] > 0].unique())
    return _Served(atms, open_days, pays=atms.isin(paying) | ~takes, takes=takes)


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
