"""True out-of-sample errors: the fit made again for earlier months, and followed morning by morning."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.grid import sample_of
from atm_pipeline.forecast.daily.baseline import baseline_of, known_demand
from atm_pipeline.forecast.daily.fitted import LEVEL_DOUBT, Fit
from atm_pipeline.forecast.daily.law import Law
from atm_pipeline.forecast.daily.tracking import Tracker
from atm_pipeline.forecast.method import Spread, in_process
from atm_pipeline.forecast.remembered import Remembered
from atm_pipeline.matrices import by_day

_TRIALS = 5  # months. Each is followed as long as a fit is used, since its errors grow with its age
_CALENDAR_AHEAD = 180 * DAY  # that a trial sees, the same whichever month asks for it
_SAMPLE_ATMS = 150
_LEAST_DAYS = 28  # of history before a trial
_SPANS = 5  # totals over up to this many days decide a stock-out
_ATMS_A_DAY = 12  # errors move together, so a day is worth at most this many
_outcomes: Remembered[list[np.ndarray]] = Remembered()


def tested_laws(history: History, atms: pd.Index, spread: Spread) -> tuple[Law, Law]:
    """Of one day's demand, and of totals over several."""
    days = history.days
    if len(atms) > _SAMPLE_ATMS:
        days = days[days["atm_id"].isin(atms[sample_of(np.arange(len(atms)), _SAMPLE_ATMS)])]
    paid = days["date"][days["amount"] > 0]
    months = [history.month - back for back in range(1, _TRIALS + 1)]
    trials = [_until_end_of(month, history, days) for month in months if _can_try(month, paid)]
    mornings = [errors for trial in spread(_outcome, trials) for errors in trial]
    evidence = sum(len(errors) / (1 + len(errors) / _ATMS_A_DAY) for errors in mornings)
    errors = np.concatenate([np.empty((0, _SPANS)), *mornings])
    return Law.of(errors[:, 0], evidence), Law.of(errors[:, 1:].ravel(), evidence)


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


def _outcome(history: History) -> list[np.ndarray]:
    """`_trial`, remembered, since a replay tries each month again in five later ones."""
    digest = hashlib.sha256(f"{history.month} {history.settings.calendar!r}".encode())
    for table in (history.days, history.locations[["atm_id", "cluster"]], history.calendar_days):
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return _outcomes.get(digest.digest(), lambda: _trial(history))


def _trial(history: History) -> list[np.ndarray]:
    """For each morning of the last month, shape (ATMs, _SPANS): its totals' errors over their usual size."""
    earlier = replace(history, month=history.month - 1)
    origin, until = earlier.cutoff, history.days["date"][history.days["amount"] > 0].max()
    fit = Fit.around(baseline_of(earlier, until, in_process), until)
    demand = known_demand(by_day(history.days, "amount", fit.atms, fit.dates), fit.quiet)
    tracker, errors = Tracker(fit.days, fit.own, fit.common, np.full(len(fit.atms), LEVEL_DOUBT)), []
    known = ~np.isnan(demand)
    for day in range(len(fit.dates) - _SPANS + 1):
        if fit.dates[day] >= origin:
            ahead, coming = tracker.ahead(_SPANS), slice(day, day + _SPANS)
            # A short outage saves cash, and so counts. One of several days says nothing of the forecast.
            tried = (
                known[:, coming].any(axis=1)
                & known[:, max(day - 2, 0) : day].any(axis=1)
                & (ahead.mean[:, 0] > 0)
            )
            miss = (np.nan_to_num(demand[:, coming]) - ahead.mean).cumsum(axis=1)
            errors.append(miss[tried] / np.sqrt(ahead.variances()[tried, 0]))
        tracker.observe(demand[:, day])
    return errors
