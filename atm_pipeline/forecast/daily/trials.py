"""True out-of-sample errors: the fit made again for earlier months, and followed morning by morning."""

import hashlib
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.grid import sample_of
from atm_pipeline.forecast.daily.baseline import baseline_of, known_demand
from atm_pipeline.forecast.daily.fitted import LEVEL_DOUBT, Fit
from atm_pipeline.forecast.daily.law import Law
from atm_pipeline.forecast.daily.stoppages import Circumstances, stopped_days
from atm_pipeline.forecast.daily.tracking import Tracker
from atm_pipeline.forecast.method import Spread, in_process
from atm_pipeline.forecast.remembered import Remembered
from atm_pipeline.matrices import by_day, rows_of

_TRIALS = 5  # months. Each is followed as long as a fit is used, since its errors grow with its age
_CALENDAR_AHEAD = 180 * DAY  # that a trial sees, the same whichever month asks for it
_SAMPLE_ATMS = 150
_LEAST_DAYS = 28  # of history before a trial
_SPANS = 5  # totals over up to this many days decide a stock-out
_ATMS_A_DAY = 12  # errors move together, so a day is worth at most this many
_outcomes: Remembered[pd.DataFrame] = Remembered()


def tested_laws(errors: pd.DataFrame) -> tuple[Law, Law]:
    """Of one day's demand, and of totals over several, from `trial_errors`."""
    per_morning = errors.groupby("date").size()
    evidence, spans = (per_morning / (1 + per_morning / _ATMS_A_DAY)).sum(), errors.to_numpy()
    return Law.of(spans[:, 0], evidence), Law.of(spans[:, 1:].ravel(), evidence)


def trial_errors(
    history: History, atms: pd.Index, spread: Spread, circumstances: Circumstances | None = None
) -> pd.DataFrame:
    """By `date` and `atm_id`, for a sample of these ATMs: the errors of the totals of the next 1, 2, … days,
    over their usual size. Deposits have `circumstances`, and are not tested where a full bin hid some.
    """
    days = history.days
    if len(atms) > _SAMPLE_ATMS:
        atms = atms[sample_of(np.arange(len(atms)), _SAMPLE_ATMS)]
        days = rows_of(atms, days)
    circumstances = circumstances and circumstances.of(atms)
    paid = days["date"][days["amount"] > 0]
    months = [history.month - back for back in range(1, _TRIALS + 1)]
    trials = [_until_end_of(month, history, days) for month in months if _can_try(month, paid)]
    none = _table(pd.DatetimeIndex([], dtype="M8[s]"), pd.Index([], dtype=str), np.empty((0, 0, _SPANS)))
    errors = pd.concat([none, *spread(partial(_outcome, circumstances=circumstances), trials)])
    return _apart_from(errors, circumstances.hidden) if circumstances else errors


def _apart_from(errors: pd.DataFrame, days: pd.DataFrame) -> pd.DataFrame:
    """`trial_errors`, less the mornings whose totals include one of these days, by `date` and `atm_id`."""
    mornings = pd.concat(days.assign(date=days["date"] - ahead * DAY) for ahead in range(_SPANS))
    return errors[~errors.index.isin(pd.MultiIndex.from_frame(mornings))]


def _can_try(month: pd.Period, paid: pd.Series) -> bool:
    """Whether these days with withdrawals give enough history before the month, and a total to test in it."""
    start = month.start_time
    tested = paid.between(start + (_SPANS - 1) * DAY, month.end_time)
    return bool(paid.min() + _LEAST_DAYS * DAY <= start and tested.any())


def _until_end_of(month: pd.Period, history: History, days: pd.DataFrame) -> History:
    """The history as the next month saw it."""
    calendar = history.calendar_days
    calendar = calendar[calendar["date"] < month.start_time + _CALENDAR_AHEAD]
    return History(month + 1, history.settings, days, history.locations, calendar)


def _outcome(history: History, circumstances: Circumstances | None) -> pd.DataFrame:
    """`_trial`, remembered, since a replay tries each month again in five later ones."""
    digest = hashlib.sha256(f"{history.month} {history.settings.calendar!r}".encode())
    tables = [history.days, history.locations[["atm_id", "cluster"]], history.calendar_days]
    if circumstances:
        tables += circumstances.before(history.cutoff)
    for table in tables:
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return _outcomes.get(digest.digest(), lambda: _trial(history, circumstances))


def _trial(history: History, circumstances: Circumstances | None) -> pd.DataFrame:
    """The errors of the last month's mornings."""
    earlier = replace(history, month=history.month - 1)
    origin, until = earlier.cutoff, history.days["date"][history.days["amount"] > 0].max()
    fit = Fit.around(baseline_of(earlier, until, in_process), until, circumstances)
    demand = known_demand(by_day(history.days, "amount", fit.atms, fit.dates), fit.quiet)
    tracker = Tracker(fit.days, fit.own, fit.common, np.full(len(fit.atms), LEVEL_DOUBT))
    errors = np.full((len(fit.dates), len(fit.atms), _SPANS), np.nan)
    known, working = ~np.isnan(demand), circumstances.working(fit.atms, fit.dates) if circumstances else None
    for day in range(len(fit.dates) - _SPANS + 1):
        if fit.dates[day] >= origin:
            ahead, coming = tracker.ahead(_SPANS), slice(day, day + _SPANS)
            if fit.stoppages and working is not None:
                stopped = stopped_days(demand[:, :day], fit.days.expected, working)
                ahead = fit.stoppages.allowed_for(ahead, stopped)
            # A short outage saves cash, and so counts. One of several days says nothing of the forecast.
            tried = (
                known[:, coming].any(axis=1)
                & known[:, max(day - 2, 0) : day].any(axis=1)
                & (ahead.mean[:, 0] > 0)
            )
            miss = (np.nan_to_num(demand[:, coming]) - ahead.mean).cumsum(axis=1)
            errors[day, tried] = miss[tried] / np.sqrt(ahead.variances()[tried, 0])
        tracker.observe(demand[:, day])
    return _table(fit.dates, fit.atms, errors)


def _table(dates: pd.DatetimeIndex, atms: pd.Index, errors: np.ndarray) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([dates, atms], names=["date", "atm_id"])
    return pd.DataFrame(errors.reshape(-1, _SPANS), rows).dropna()
