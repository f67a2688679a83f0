"""The libraries that accuracy.py compares with. Each gives a whole distribution."""

import warnings
from collections.abc import Collection

import numpy as np
import pandas as pd
from day_features import NOT_FEATURES, day_features
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import ExponentiallyWeightedMean, RollingMean
from statsforecast import StatsForecast
from statsforecast.models import AutoETS, AutoTheta, Naive

from atm_pipeline.days import WEEK
from atm_pipeline.features.history import History
from atm_pipeline.features.month import week_start_of
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS

LEAST_DAYS_OF_LAST_WEEK = 4
LAGS, TRIAL_ORIGINS = (1, 2, 3, 4, 5, 6, 7, 8), 6
TREES = {"n_estimators": 200, "learning_rate": 0.05, "verbosity": -1, "random_state": 0, "n_jobs": 1}

ORIGIN_STEP = 10  # days; not a multiple of 7, so that origins fall on every weekday
FIRST_ORIGIN = 14  # days of history
DAY_TREES = TREES | {
    "objective": "huber",
    "alpha": 0.3,  # of the ATM's mean day. Outages pull no harder than this, but nor do peaks
    "learning_rate": 0.08,  # a tree moves a day by at most this times alpha, and peaks must be in reach
    "num_leaves": 15,  # few, since each day recurs under several origins and is easily learnt by heart
    "min_child_samples": 50,  # likewise
    "colsample_bytree": 0.3,  # many features say nearly the same, and this averages over them
}
TRIAL_FOLDS = 2  # each costs a fit
TRIAL_BLOCK_WEEKS = 4  # held out together, so that a day's neighbours seldom give it away
TRIAL_DAYS = 364  # errors of every season
POOLED_TRIALS = 30  # the network's spread counts as this many of an ATM's own trial weeks
LEAST_DAYS_OF_TRIAL_WEEK = 6  # some ATMs close one day a week


def _paid_days(history: History, atms: pd.Series) -> pd.DataFrame:
    days = history.days[history.days["atm_id"].isin(atms) & (history.days["amount"] > 0)]
    return days.pivot(index="date", columns="atm_id", values="amount")


def cleaned_weeks(history: History, atms: pd.Series) -> pd.DataFrame:
    """Weekly totals, with each day of an outage filled from the same weekday in the weeks around it."""
    wide = _paid_days(history, atms)
    first, last = week_start_of(wide.index[[0, -1]].to_series(), history.settings.calendar.first_weekday)
    whole = (wide.index[-1] - last).days + 1 >= LEAST_DAYS_OF_LAST_WEEK
    wide = wide.reindex(pd.date_range(first, last + int(whole) * WEEK, inclusive="left"))
    usual = wide.groupby(wide.index.day_of_week).transform(
        lambda day: day.rolling(9, 1, center=True).median()
    )
    weeks = wide.fillna(usual).resample("7D").sum(min_count=1).ffill().rename_axis("ds")
    rows = weeks.melt(ignore_index=False, var_name="unique_id", value_name="y").dropna().reset_index()
    return rows.astype({"unique_id": object, "ds": "datetime64[ns]"})


def peer_forecasts(history: History, atms: pd.Series, names: Collection[str]) -> dict[str, pd.DataFrame]:
    """For each peer named: atm_id, week_start, forecast, lower, upper and the quantile columns."""
    weeks = cleaned_weeks(history, atms)
    horizon = (history.weeks_to_plan[-1] - weeks["ds"].max()) // WEEK
    tail = (1 - history.settings.forecast.coverage) / 2
    levels = np.array([0.5, tail, 1 - tail, *LEVELS])
    forecasts = _statistical(weeks, horizon, levels) if {"AutoETS", "AutoTheta"} & set(names) else {}
    if "LightGBM on weeks" in names:
        forecasts["LightGBM on weeks"] = _boosted(history, weeks, horizon, levels)
    if "LightGBM on days" in names:
        forecasts["LightGBM on days"] = _boosted_days(history, atms, levels)
    columns = ["forecast", "lower", "upper", *QUANTILE_COLUMNS]
    return {
        name: rows.clip(lower=0).set_axis(columns, axis=1).rename_axis(["atm_id", "week_start"]).reset_index()
        for name, rows in forecasts.items()
        if name in names
    }


def _statistical(weeks: pd.DataFrame, horizon: int, levels: np.ndarray) -> dict[str, pd.DataFrame]:
    widths = [round(float(abs(200 * level - 100)), 4) for level in levels]
    ends = [
        f"-{'lo' if level < 0.5 else 'hi'}-{width}" if width else ""
        for level, width in zip(levels, widths, strict=True)
    ]
    models = StatsForecast([AutoETS(), AutoTheta()], freq="7D", fallback_model=Naive())
    with warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):  # on many columns
        rows = models.forecast(df=weeks, h=horizon, level=sorted(set(widths) - {0}))
    rows = rows.set_index(["unique_id", "ds"])
    forecasts = {name: rows[[name + end for end in ends]].copy() for name in ("AutoETS", "AutoTheta")}
    for quantiles in forecasts.values():  # AutoTheta's are simulated, and may cross its point forecast
        quantiles.iloc[:, 3:] = np.sort(quantiles.to_numpy()[:, 3:])
    return forecasts


def _boosted(history: History, weeks: pd.DataFrame, horizon: int, levels: np.ndarray) -> pd.DataFrame:
    """One model for all ATMs, on demand over each ATM's mean, with quantiles from its pooled trial errors."""
    wide = weeks.pivot(index="ds", columns="unique_id", values="y")
    size = wide.mean()
    # The trials need every series to be long enough, so a short one starts with its first week repeated.
    least = max(LAGS) + horizon + 2 * TRIAL_ORIGINS + 4
    wide = wide.reindex(
        pd.date_range(end=wide.index[-1], periods=max(len(wide), least), freq="7D", name="ds")
    )
    wide = wide.fillna(wide.tail(least).bfill()) / size
    rows = wide.melt(ignore_index=False, value_name="y").dropna().reset_index()
    calendar = _calendar(history, pd.date_range(wide.index[0], history.weeks_to_plan[-1], freq="7D"))
    rows = rows.merge(calendar, on="ds")
    model = MLForecast(
        {"y_hat": LGBMRegressor(**TREES)},
        freq="7D",
        lags=LAGS,
        lag_transforms={1: [RollingMean(4), RollingMean(13, min_samples=1), ExponentiallyWeightedMean(0.2)]},
    )
    trials = model.cross_validation(
        rows, TRIAL_ORIGINS, horizon, step_size=2, static_features=[], refit=False
    )
    ratios = np.quantile(trials["y"] / trials["y_hat"].clip(lower=0.01), levels)
    ratios[0] = 1
    model.fit(rows, static_features=[])
    ahead = model.predict(horizon, X_df=model.make_future_dataframe(horizon).merge(calendar, on="ds"))
    point = ahead.set_index(["unique_id", "ds"])["y_hat"].mul(size, level="unique_id")
    return pd.DataFrame(np.outer(point, ratios), point.index)


def _calendar(history: History, starts: pd.DatetimeIndex) -> pd.DataFrame:
    holidays = history.calendar_days["date"].drop_duplicates()
    counts = week_start_of(holidays, history.settings.calendar.first_weekday).value_counts()
    columns = {"ds": starts, "day_of_month": starts.day, "day_of_year": starts.day_of_year}
    for name, weeks in (("last", -1), ("this", 0), ("next", 1)):
        columns[f"holidays_{name}_week"] = counts.reindex(starts + weeks * WEEK, fill_value=0).to_numpy()
    return pd.DataFrame(columns)


def _boosted_days(history: History, atms: pd.Series, levels: np.ndarray) -> pd.DataFrame:
    """One model for all ATMs and horizons, summed to weeks, with quantiles from its held-out errors."""
    paid = _paid_days(history, atms)
    today = (history.cutoff - paid.index[0]).days
    dates = pd.date_range(paid.index[0], history.weeks_to_plan[-1] + WEEK, inclusive="left")
    paid, horizon = paid.reindex(dates), len(dates) - today
    rows = day_features(paid, history.calendar_days, range(today, FIRST_ORIGIN, -ORIGIN_STEP), horizon)
    features = [name for name in rows if name not in NOT_FEATURES]
    starts = week_start_of(dates.to_series(), history.settings.calendar.first_weekday)
    rows["week_start"] = starts.to_numpy()[rows["day"]]

    def predicted(ahead: pd.DataFrame, past: pd.DataFrame) -> pd.Series:
        model = LGBMRegressor(**DAY_TREES).fit(past[features], past["actual"] / past["level"])
        return (ahead["level"] * model.predict(ahead[features])).where(ahead["weekday_shape"].notna(), 0)

    past, ahead = rows[rows["actual"].notna()], rows[rows["origin"] == today]
    point = predicted(ahead, past).groupby([ahead["atm_id"], ahead["week_start"]]).sum()

    fold = (history.cutoff - past["week_start"]) // (TRIAL_BLOCK_WEEKS * WEEK) % TRIAL_FOLDS
    trials = past[past["day"] >= today - TRIAL_DAYS]
    held_out = [predicted(days, past[fold != number]) for number, days in trials.groupby(fold)]
    by_week = trials.assign(forecast=pd.concat(held_out)).groupby(["atm_id", "origin", "week_start"])
    weeks = by_week[["actual", "forecast"]].sum()[by_week.size() >= LEAST_DAYS_OF_TRIAL_WEEK]
    return _quantiles(point, weeks, levels)


def _quantiles(point: pd.Series, weeks: pd.DataFrame, levels: np.ndarray) -> pd.DataFrame:
    """The network's shape of error at each ATM's own spread."""
    errors = weeks["actual"] / weeks["forecast"].clip(lower=1) - 1
    # Medians, since a forecast near nothing makes a relative error of any size.
    sizes, pooled = errors.abs().groupby("atm_id"), errors.abs().median()
    spread = pooled + (sizes.median() - pooled) * sizes.size() / (sizes.size() + POOLED_TRIALS)
    shape = np.quantile(errors.div(spread, level="atm_id").fillna(0), levels)
    shape[0] = 0
    own = spread.reindex(point.index.get_level_values("atm_id"), fill_value=pooled)
    return pd.DataFrame(1 + np.outer(own, shape), point.index).mul(point, axis=0)
