"""The default method. For now a smoothed level with empirical intervals."""

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.forecast import tables
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.forecast.method import Spread
from atm_pipeline.tables import Result


def prepare(history: History, weeks: pd.DataFrame, spread: Spread) -> tuple[Result, Result]:
    days = weeks.loc[weeks["to_plan"], ["atm_id", "week_start"]].merge(
        pd.DataFrame({"day": pd.to_timedelta(range(7), unit="D")}), how="cross"
    )
    days = days.assign(date=days["week_start"] + days["day"], share=1 / 7)
    return Result(weeks.assign(profile=1.0)), Result(tables.DAY_SHARES.conform(days))


def fit_trends(history: History, weeks: Result, spread: Spread) -> Result:
    rows = weeks.table
    trend = rows.groupby("atm_id")["demand"].ewm(alpha=0.2).mean().droplevel(0)
    return Result(tables.TREND_FITS.conform(rows.assign(trend=trend)))


def fit_regression(history: History, weeks: Result, trends: Result, spread: Spread) -> tuple[Result, Result]:
    level = trends.table["trend"]
    fit = weeks.table.assign(level=level, calendar=0.0, fitted=level, residual=weeks.table["demand"] - level)
    return (
        Result(tables.POOLED_REGRESSION.conform(fit), {"r_squared": 0.0}),
        Result(tables.REGRESSION_EFFECTS.empty()),
    )


def calibrate(history: History, weeks: Result, fit: Result, spread: Spread) -> tuple[Result, Result]:
    rows = fit.table
    errors = rows.assign(
        origin=rows["week_start"], forecast=rows.groupby("atm_id")["level"].shift(), actual=rows["demand"]
    ).dropna(subset=["forecast", "actual"])
    windows = pd.DataFrame({"window": range(4, 19), "estimator": "quantiles", "pooling": "joint"})
    windows = windows.assign(coverage=np.nan, width=np.nan, chosen=windows["window"] == 18)
    return (
        Result(tables.INTERVAL_CALIBRATION.conform(windows), {"window": 18}),
        Result(tables.FORECAST_ERRORS.conform(errors)),
    )


def predict(history: History, weeks: Result, fit: Result, calibration: Result, errors: Result) -> Result:
    rows = fit.table[fit.table["to_plan"]].reset_index(drop=True)
    ratios = np.append(errors.table["actual"] / errors.table["forecast"], [0.5, 1, 2])
    tail = (1 - history.settings.forecast.coverage) / 2
    lower, upper = np.quantile(ratios, [tail, 1 - tail])
    point = rows["fitted"]
    rows = rows.assign(
        forecast=point, lower=point * min(lower, 1), upper=point * max(upper, 1), other=0.0, basis="model"
    )
    quantiles = pd.DataFrame(np.outer(point, np.quantile(ratios, LEVELS)), columns=QUANTILE_COLUMNS)
    return Result(tables.DEMAND_FORECAST.conform(rows.join(quantiles)))
