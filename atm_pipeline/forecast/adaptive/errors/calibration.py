"""The fourth stage: how many weeks of trial errors should size the interval."""

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.errors.error_law import ErrorLaw, cash_quantiles, interval_levels
from atm_pipeline.forecast.adaptive.errors.trials import forecast_errors
from atm_pipeline.forecast.method import Spread
from atm_pipeline.forecast.tables import INTERVAL_CALIBRATION
from atm_pipeline.tables import Fact, Result

_WINDOWS = range(4, 19)  # weeks, as in the paper


def calibrate(history: History, weeks: Result, fit: Result, spread: Spread) -> tuple[Result, Result]:
    errors = forecast_errors(history, weeks, spread)
    table = pd.DataFrame({"window": _WINDOWS, "estimator": "scaled_errors", "pooling": "joint"})
    facts: dict[str, Fact] = {"window": _WINDOWS[-1]}
    if errors.empty:
        table = table.assign(coverage=np.nan, width=np.nan)
    else:
        table = table.assign(**_held_out_scores(errors, history.settings.forecast.coverage))
        best = table.iloc[::-1].sort_values("score", kind="stable").iloc[0]  # the longest wins a tie
        facts = {"window": int(best["window"])} | {
            name: round(float(best[name]), 4) for name in ("coverage", "width")
        }
    table["chosen"] = table["window"] == facts["window"]
    counts: dict[str, Fact] = {"origins": errors["origin"].nunique(), "atms": errors["atm_id"].nunique()}
    return Result(INTERVAL_CALIBRATION.conform(table), facts), Result(errors, counts)


def _held_out_scores(errors: pd.DataFrame, coverage: float) -> dict[str, np.ndarray]:
    """For each window, how each origin's intervals did when sized from the errors known at that origin.

    The score is the interval score of Gneiting and Raftery, with α = 1 − coverage:

    score = Σ (upper − lower + 2/α · miss)    (30)
    """
    errors = errors.drop(columns="atm_id")  # the slowest to copy
    bounds, actuals, week_ends = [], [], errors["week_start"] + WEEK
    for origin, held_out in errors.groupby("origin"):
        law = ErrorLaw.of(errors[week_ends <= origin])
        ends = np.outer(law.shape(interval_levels(coverage)), [law.size(window) for window in _WINDOWS])
        bounds.append(cash_quantiles(held_out["forecast"], held_out["log_sigma"], ends.ravel()))
        actuals.append(held_out["actual"].to_numpy())
    (lower, upper), actual = np.hsplit(np.vstack(bounds), 2), np.concatenate(actuals)[:, None]
    # No single week, which may be a slip of the pen, decides.
    miss = np.maximum(lower - actual, actual - upper).clip(0, upper)
    return {
        "coverage": (miss == 0).mean(axis=0),
        "width": (upper - lower).sum(axis=0) / actual.sum(),
        "score": (upper - lower + 2 / (1 - coverage) * miss).sum(axis=0),
    }
