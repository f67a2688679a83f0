"""Choosing how σ is measured, on weeks held out before the 1st.

The paper chooses on the very weeks it then reports, which a real plan cannot do.
"""

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.features.history import History
from atm_pipeline.forecast.method import Spread, in_process
from atm_pipeline.forecast.paper.intervals import interval
from atm_pipeline.forecast.paper.regression import regress
from atm_pipeline.forecast.paper.sigma import CANDIDATES, recent_residuals, sigmas
from atm_pipeline.forecast.paper.strays import strays
from atm_pipeline.forecast.paper.trend import trend_of
from atm_pipeline.forecast.paper.weeks import usable
from atm_pipeline.forecast.tables import FORECAST_ERRORS, INTERVAL_CALIBRATION
from atm_pipeline.settings.forecast import SHORT_HISTORY_WEEKS
from atm_pipeline.tables import Fact, Result

ORIGINS = 3
HORIZON = 4 * WEEK
MOST_ATMS = 1000  # a larger network is calibrated on every n-th ATM
PAPERS_CHOICE = (8, "trimmed", "joint")


def calibrate(history: History, weeks: Result, fit: Result, spread: Spread) -> tuple[Result, Result]:
    target = history.settings.forecast.coverage
    past = weeks.table[usable(weeks.table) & ~strays(weeks.table, fit.table["level"])]
    atm, atms = pd.factorize(past["atm_id"])
    past = past[atm % -(-len(atms) // MOST_ATMS) == 0]
    end = past["week_start"].max() + WEEK
    trials = spread(_try_origin, [(past, end - n * HORIZON, target) for n in range(1, ORIGINS + 1)])
    errors = FORECAST_ERRORS.conform(pd.concat([errors for errors, _ in trials]))

    table = pd.DataFrame(CANDIDATES, columns=["window", "estimator", "pooling"])
    notices: tuple[str, ...] = ()
    if len(errors):
        covered, width = np.sum([totals for _, totals in trials], axis=0)
        table = table.assign(coverage=covered / len(errors), width=width / errors["actual"].sum())
        chosen = choose(table, target)
        if table["coverage"][chosen] < target:
            notices = (
                f"No interval reached {target:.0%} coverage on the held-out weeks; the best reached "
                f"{table['coverage'][chosen]:.0%}.",
            )
    else:
        table, chosen = table.assign(coverage=np.nan, width=np.nan), CANDIDATES.index(PAPERS_CHOICE)
        notices = ("Too little history to test the intervals; the paper's own choice of σ is used.",)
    facts: dict[str, Fact] = dict(zip(("window", "estimator", "pooling"), CANDIDATES[chosen], strict=True))
    facts |= {name: round(float(table[name][chosen]), 4) for name in ("coverage", "width") if len(errors)}
    return Result(
        INTERVAL_CALIBRATION.conform(table.assign(chosen=table.index == chosen)), facts, notices
    ), Result(errors)


def choose(candidates: pd.DataFrame, target: float) -> int:
    """The narrowest that reaches the target, else the narrowest of the best covering."""
    enough = candidates["coverage"] >= min(target, candidates["coverage"].max())
    return int(candidates["width"][enough].idxmin())


def _try_origin(trial: tuple[pd.DataFrame, pd.Timestamp, float]) -> tuple[pd.DataFrame, np.ndarray]:
    """FORECAST_ERRORS from one origin, and each candidate's weeks covered and total width."""
    past, origin, coverage = trial
    known = (past["week_start"] < origin).groupby(past["atm_id"]).transform("sum")
    weeks = past[(known >= SHORT_HISTORY_WEEKS) & (past["week_start"] < origin + HORIZON)].reset_index(
        drop=True
    )
    held_out = (weeks["week_start"] >= origin).to_numpy()
    totals = np.zeros((2, len(CANDIDATES)))
    if not held_out.any():
        return FORECAST_ERRORS.empty(), totals

    actual = weeks["demand"].to_numpy()[held_out]
    weeks = weeks.assign(to_plan=held_out, demand=weeks["demand"].mask(held_out))
    trend = trend_of(weeks, in_process)
    fitted = trend + regress(weeks, weeks["demand"].to_numpy() - trend, ~held_out).predicted
    forecast = np.maximum(fitted[held_out], 0)

    atm, atms = pd.factorize(weeks["atm_id"])
    residuals = recent_residuals(weeks, weeks["demand"] - fitted, atms)
    for position, candidate in enumerate(CANDIDATES):
        lower, upper = interval(forecast, sigmas(residuals, *candidate)[atm[held_out]], coverage)
        totals[:, position] = ((lower <= actual) & (actual <= upper)).sum(), (upper - lower).sum()
    errors = weeks.loc[held_out, ["atm_id", "week_start"]].assign(
        origin=origin, forecast=forecast, actual=actual
    )
    return FORECAST_ERRORS.conform(errors), totals
