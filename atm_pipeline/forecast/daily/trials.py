"""True out-of-sample errors: the fit made again at earlier days, and followed morning by morning."""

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
from atm_pipeline.matrices import by_day

_TRIALS, _TRIAL_DAYS = 5, 32  # each as long as a fit is used, since its errors grow with its age
_SAMPLE_ATMS = 150
_LEAST_DAYS = 28  # of history before a trial
_SPANS = 5  # totals over up to this many days decide a stock-out
_ATMS_A_DAY = 12  # errors move together, so a day is worth at most this many


def tested_laws(history: History, atms: pd.Index, spread: Spread) -> tuple[Law, Law]:
    """Of one day's demand, and of totals over several."""
    days = history.days
    if len(atms) > _SAMPLE_ATMS:
        days = days[days["atm_id"].isin(atms[sample_of(np.arange(len(atms)), _SAMPLE_ATMS)])]
    paid, sample = days["date"][days["amount"] > 0], replace(history, days=days)
    origins = [paid.max() + (1 - back * _TRIAL_DAYS) * DAY for back in range(1, _TRIALS + 1)]
    trials = spread(_trial, [(sample, day) for day in origins if day >= paid.min() + _LEAST_DAYS * DAY])
    mornings = [errors for trial in trials for errors in trial]
    evidence = sum(len(errors) / (1 + len(errors) / _ATMS_A_DAY) for errors in mornings)
    errors = np.concatenate([np.empty((0, _SPANS)), *mornings])
    return Law.of(errors[:, 0], evidence), Law.of(errors[:, 1:].ravel(), evidence)


def _trial(trial: tuple[History, pd.Timestamp]) -> list[np.ndarray]:
    """For each morning, shape (ATMs, _SPANS): the errors of its totals, over their expected size."""
    history, origin = trial
    earlier = replace(history, days=history.days[history.days["date"] < origin])
    until = origin + (_TRIAL_DAYS - 1) * DAY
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
