"""The adaptive method's calendar and weekly level, laid out by day and carried past the month's end."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.features.atm_rows import batches_of
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.days.design import OCCASION_PARTS, Design, design_of
from atm_pipeline.forecast.adaptive.days.profile import Network, read_atms, read_network
from atm_pipeline.forecast.adaptive.grid import MEMORY_WEEKS, Grid, sample_of
from atm_pipeline.forecast.adaptive.weeks.events import fit_events, local_events
from atm_pipeline.forecast.adaptive.weeks.hierarchy import fit_weeks
from atm_pipeline.forecast.adaptive.weeks.series import Series
from atm_pipeline.forecast.adaptive.weeks.trend import robust_level
from atm_pipeline.forecast.daily.idle_days import idle_factor
from atm_pipeline.forecast.method import Spread
from atm_pipeline.matrices import by_day
from atm_pipeline.tables import spelt_out

PAST_WEEKS = 60  # of errors to learn from: each season once, and time for the filter to settle
_IDLE_DAYS = 182  # an ATM that was silent for longer starts afresh, like a new one
_SAMPLE_ATMS = 500  # enough to show a network's calendar
_HALF_WEEK = 4  # days
_QUIET_SPELL = 14  # days, after which even a quiet ATM's silence is an outage
_LEAST_SHARE = 0.05  # of a week for an event's days, and of a usual day for one of them
_LEVEL_DAYS = 56  # the level is measured on these, so only what differs from them is in doubt


@dataclass(frozen=True)
class Baseline:
    """Matrices have a row for each ATM. `amounts` ends at the last record, the others at the last date."""

    atms: pd.Index
    dates: pd.DatetimeIndex
    quiet: np.ndarray  # (ATMs,): its days without a withdrawal are days without demand
    amounts: np.ndarray  # NaN where the demand is not known
    calendar: np.ndarray  # the factor of weekdays, pay days, holidays and the season
    level: np.ndarray  # demand on a day whose factor is 1
    occasion: np.ndarray  # (dates,): the network's log effect of holidays and special days
    local: np.ndarray  # the log effect of the events in the ATM's cluster
    doubt: np.ndarray  # (dates,): the variance of the network's log calendar factor


def steadied_baseline(history: History, until: pd.Timestamp, spread: Spread) -> Baseline:
    """The mean of two baselines whose weeks are half a week apart, as where weeks are cut is arbitrary."""
    first, second = (baseline_of(history, until, spread, shift) for shift in (0, _HALF_WEEK))
    theirs = pd.DataFrame(second.calendar * second.level, columns=second.dates).reindex(columns=first.dates)
    factor = theirs.to_numpy() / first.level
    return replace(first, calendar=np.where(np.isnan(factor), first.calendar, (first.calendar + factor) / 2))


def baseline_of(history: History, until: pd.Timestamp, spread: Spread, shift: int = 0) -> Baseline:
    """For the ATMs that have paid out lately, of which there must be one.

    The last past week ends `shift` days after the last record.
    """
    days = history.days
    paid = days["amount"] > 0
    first, last = days["date"][paid].agg(["min", "max"])
    paying = days["atm_id"][paid & (days["date"] > last - _IDLE_DAYS * DAY)].drop_duplicates()
    atms = pd.Index(spelt_out(paying).array)
    last += shift * DAY
    seen = min((last - first).days // 7 + 1, MEMORY_WEEKS)
    start = last - (7 * seen - 1) * DAY
    weeks = (until - start).days // 7 + 1
    dates = pd.date_range(start, periods=7 * weeks, unit="s")
    amounts = np.nan_to_num(by_day(days, "amount", atms, dates[: 7 * seen]), copy=False)

    grid = Grid(atms, np.datetime64(start, "D"), seen, weeks, *np.empty((2, 0), dtype=int))
    design = design_of(grid.start, weeks, history.calendar_days, history.settings.calendar)
    kept = weeks - max(seen - PAST_WEEKS, 0)
    network, sampled = read_network(amounts[sample_of(np.arange(len(atms)), _SAMPLE_ATMS)], design, kept)
    parts = [sampled]
    if len(atms) > _SAMPLE_ATMS:
        batches = [(amounts[batch], network) for batch in batches_of(len(atms))]
        parts = spread(partial(read_atms, share_weeks=kept), batches)
    profile, shares, quiet = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("profile", "day_shares", "quiet")
    )

    series = Series.of_batches(parts)
    clusters = pd.Categorical(history.locations.set_index("atm_id")["cluster"].reindex(atms))
    events = local_events(history.calendar_days, grid)
    trend = robust_level(series)
    fit = fit_weeks(series, trend, network.week_terms(design), clusters, events, spread)
    skipped = 7 * (weeks - kept)
    by_week = fit_events(series, trend, clusters, events, weeks).effect[:, -kept:]
    local = _on_their_days(by_week, shares, _event_days(history.calendar_days, clusters, dates[skipped:]))
    factor = 7 * shares * (profile[:, -kept:] * np.exp(fit.calendar[:, -kept:] - by_week))[:, :, None]
    calendar = factor.reshape(len(atms), -1) * local
    level = np.exp(fit.level[:, -kept:]).repeat(7, axis=1) / 7
    calendar[~quiet] *= idle_factor(amounts[:, skipped:], calendar * level)[~quiet]
    return Baseline(
        atms,
        dates[skipped:],
        quiet,
        known_demand(amounts[:, skipped:], quiet),
        calendar,
        level,
        network.calendar.effect(design, *OCCASION_PARTS)[skipped:],
        np.log(local),
        _doubt(network, design, 7 * seen)[skipped:],
    )


def known_demand(amounts: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """Withdrawals by ATM and day, with NaN in an outage and after the network's last record."""
    paid, day = amounts > 0, np.arange(amounts.shape[1])
    idle = day - np.maximum.accumulate(np.where(paid, day, -_QUIET_SPELL), axis=1)
    nobody_came = quiet[:, None] & (idle < _QUIET_SPELL) & (day <= day[paid.any(axis=0)].max(initial=-1))
    return np.where(paid, amounts, np.where(nobody_came, 0, np.nan))


def _event_days(calendar_days: pd.DataFrame, clusters: pd.Categorical, dates: pd.DatetimeIndex) -> np.ndarray:
    during = np.zeros((len(clusters), len(dates)), dtype=bool)
    for cluster, days in calendar_days.groupby("cluster")["date"]:
        during[np.asarray(clusters == cluster)] = dates.isin(days)
    return during


def _on_their_days(by_week: np.ndarray, shares: np.ndarray, during: np.ndarray) -> np.ndarray:
    """Local events are measured by the week. This factor on their own days gives the same week."""
    during = during.reshape(shares.shape)
    rise = np.expm1(by_week) / (shares * during).sum(axis=2).clip(min=_LEAST_SHARE)
    return (1 + rise[:, :, None] * during).clip(min=_LEAST_SHARE).reshape(len(shares), -1)


def _doubt(network: Network, design: Design, past: int) -> np.ndarray:
    return network.calendar.variance_of(design.terms - design.terms[:past][-_LEVEL_DAYS:].mean(axis=0))
