"""True out-of-sample errors: the whole method, run again as on the 1st of earlier months."""

import hashlib
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from atm_pipeline.days import dates_after, days_after
from atm_pipeline.features.atm_rows import by_week
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.days.attendance import Attendance
from atm_pipeline.forecast.adaptive.days.design import Design, design_of
from atm_pipeline.forecast.adaptive.days.profile import read_network
from atm_pipeline.forecast.adaptive.grid import Grid, sample_of
from atm_pipeline.forecast.adaptive.weeks.events import LocalEvent, local_events
from atm_pipeline.forecast.adaptive.weeks.hierarchy import fit_weeks
from atm_pipeline.forecast.adaptive.weeks.series import Series, quiet_atms
from atm_pipeline.forecast.adaptive.weeks.trend import robust_level
from atm_pipeline.forecast.method import Spread, in_process
from atm_pipeline.forecast.remembered import Remembered
from atm_pipeline.forecast.tables import FORECAST_ERRORS
from atm_pipeline.tables import Result
from atm_pipeline.threads import on_threads

_ORIGINS = 8  # months: about twice the longest window, so that each window can be tested
_SAMPLE_ATMS = 150  # errors move together, so more ATMs would cost time and add little
_LEAST_DAYS = 21  # of history before an origin: three of each weekday
_outcomes: Remembered[tuple[np.ndarray, np.ndarray]] = Remembered()


@dataclass(frozen=True)
class Trial:
    """A forecast to make. It holds nothing from its origin onward but the calendar."""

    amounts: np.ndarray  # shape (ATMs, days of the past weeks); every ATM has a withdrawal
    design: Design
    clusters: pd.Categorical
    events: list[LocalEvent]

    def digest(self) -> bytes:
        """Of all that its forecast depends on."""
        design, weeks = self.design, len(self.design.terms) // 7
        arrays = [
            self.amounts,
            # The terms are megabytes. Any change in them shows in sums with random weights.
            design.terms @ np.random.default_rng(0).random(design.terms.shape[1]),
            design.part,
            design.cycle,
            design.size,
            design.block,
            design.firmness,
        ]
        arrays += [
            design.holiday_terms,
            *design.phases.values(),
            *(event.presence[:weeks] for event in self.events),
        ]
        names = [
            list(self.clusters),
            list(self.clusters.categories),
            [event.cluster for event in self.events],
        ]
        digest = hashlib.sha256(repr((names, [array.shape for array in arrays])).encode())
        for array in arrays:
            digest.update(np.ascontiguousarray(array).data)
        return digest.digest()


def run_trial(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    """The forecast and its log sigma, with shape (ATMs, all weeks of the design). Past weeks are no fit."""
    network, weeks = read_network(trial.amounts, trial.design)
    series = Series.of_batches([weeks])
    terms = network.week_terms(trial.design)
    fit = fit_weeks(
        series, robust_level(series), terms, trial.clusters, trial.events, in_process, explained=False
    )
    sigma = np.pad(fit.sigma, ((0, 0), (series.values.shape[1], 0)))
    return weeks.profile * np.exp(fit.level + fit.calendar + fit.run), sigma


def _outcome(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    """`run_trial` for the weeks ahead. Remembered, since a backfill tries each origin in eight months."""

    def run() -> tuple[np.ndarray, np.ndarray]:
        forecast, sigma = (each[:, trial.amounts.shape[1] // 7 :].copy() for each in run_trial(trial))
        return forecast, sigma

    return _outcomes.get(trial.digest(), run)


def forecast_errors(history: History, weeks: Result, spread: Spread) -> pd.DataFrame:
    """FORECAST_ERRORS of a sample of the ATMs to be planned, in the weeks without an outage.

    Quiet ATMs are left out, as their errors follow another law.
    """
    rows, grid = weeks.table, Grid.of(weeks.table)
    planned = np.unique(grid.atm[rows["to_plan"].to_numpy()])
    sample = sample_of(planned[~grid.atms[planned].isin(quiet_atms(weeks))], _SAMPLE_ATMS)
    if not len(sample):
        return FORECAST_ERRORS.empty()
    amounts = grid.days_of(history.days, [sample])[0].by_day(grid.start, 7 * grid.seen)
    complete, actual = Attendance.of(amounts, grid.seen).complete, by_week(amounts)
    design = design_of(grid.start, grid.weeks, history.calendar_days, history.settings.calendar)
    clusters, events = grid.clusters(rows)[sample], local_events(history.calendar_days, grid)

    def trial(atms: np.ndarray, last_day: int, last_week: int) -> Trial:
        past = np.pad(amounts[atms, : last_day + 1], ((0, 0), (0, 6 - last_day % 7)))
        return Trial(past, design.until(7 * (last_week + 1)), clusters[atms], events)

    cuts, targets = [], []
    for origin, until in _origins(history, grid):
        paid = amounts[:, :origin] > 0
        days = np.flatnonzero(paid.any(axis=0))
        known, ahead = (
            np.flatnonzero(paid.any(axis=1)),
            np.arange(-(-origin // 7), min(-(-until // 7), grid.seen)),
        )
        atm, week = np.nonzero(complete[np.ix_(known, ahead)])
        if len(days) >= _LEAST_DAYS and len(atm):
            cuts.append((known, days[-1], ahead[-1]))
            targets.append((origin, known[atm], ahead[week], (atm, ahead[week] - days[-1] // 7 - 1)))
    trials = on_threads(lambda cut: trial(*cut), cuts)
    parts = [
        (sample[atm], np.full(len(atm), origin), week, forecast[cells], actual[atm, week], sigma[cells])
        for (origin, atm, week, cells), (forecast, sigma) in zip(
            targets, spread(_outcome, trials), strict=True
        )
    ]
    if not parts:
        return FORECAST_ERRORS.empty()
    atms, origins, week, forecasts, actuals, sigmas = map(np.concatenate, zip(*parts, strict=True))
    errors = {
        "atm_id": grid.atms[atms],
        "origin": dates_after(grid.start, origins),
        "week_start": dates_after(grid.start, 7 * week),
        "forecast": forecasts,
        "actual": actuals,
        "log_sigma": sigmas,
    }
    return FORECAST_ERRORS.conform(pd.DataFrame(errors))


def _origins(history: History, grid: Grid) -> list[tuple[int, int]]:
    """Each 1st before the cut-off, with the next 1st or the cut-off, counted from the grid's start."""
    firsts = np.datetime64(str(history.month), "M") + np.arange(-_ORIGINS, 1)
    days = np.unique(days_after(grid.start, np.append(firsts, history.cutoff.to_datetime64()))).tolist()
    return [(origin, until) for origin, until in pairwise(days) if origin > 0]
