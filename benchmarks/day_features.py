"""What the LightGBM on days knows of a day, when it is forecast from an origin."""

import numpy as np
import pandas as pd

LEVEL_DAYS = 56  # whole weeks, and about two pay cycles
MEAN_DAYS = (7, 14, 28, 182, 364)  # the short ones show a new level, the long ones where it may return to
MEDIAN_DAYS = (7, 14, 28, 91)  # medians, which an outage of part of a day does not drag down
QUARTER_WEEKS, YEAR_WEEKS = 13, 52
MONTH_DAYS = 30.44  # on average, which also follows pay days set by another calendar's months
CYCLE_MONTHS = (4, 12)  # the pay cycle of late, and a steadier one
YEAR_AGO = ((3, 365), (7, 364), (29, 364))  # days averaged and days back: the date, its week and its season
NOT_FEATURES = ("atm_id", "origin", "day", "level", "actual")


def day_features(paid: pd.DataFrame, occasions: pd.DataFrame, origins: range, horizon: int) -> pd.DataFrame:
    """A row for each origin, day ahead and ATM. `paid` is days by ATMs, empty where nothing was paid.

    Origins and days are positions in `paid`. Only `actual` comes from the origin or later.
    """
    dates = paid.index
    origin = np.array(origins)[:, None]
    day, eve = origin + np.arange(horizon), origin - 1

    def known(table: pd.DataFrame, days: np.ndarray) -> np.ndarray:
        """Origins by days by ATMs, empty from the origin on."""
        seen = (days >= 0) & (days < origin)
        return np.where(seen[..., None], table.to_numpy(np.float32)[np.where(seen, days, 0)], np.nan)

    levels = paid.rolling(LEVEL_DAYS, 1).mean()
    level, same_weekday = known(levels, eve), day - 7 * ((day - origin) // 7 + 1)
    weekday_shape = _of_like_days(paid, dates.day_of_week, QUARTER_WEEKS, "mean")
    weekday_shape /= paid.rolling(7 * QUARTER_WEEKS, 1).mean()
    usual_shape = _of_like_days(paid, dates.day_of_week, YEAR_WEEKS, "median")
    usual_shape /= usual_shape.rolling(7, 1).mean()
    # With the weekday taken out, a few months are enough to show the pay cycle.
    even = paid / usual_shape
    cycle = even / even.rolling(round(MONTH_DAYS), int(MONTH_DAYS / 2)).mean()
    month_shape = _of_like_days(cycle, dates.day, len(dates), "median")
    around = month_shape.rolling(3, 1).mean()  # centred on the day before, so it is read a day later
    adjusted = even / around.shift(-1).groupby(dates.day).shift().fillna(1)  # by last month's shape
    same_date = _latest_same_date(dates, origin, day)

    columns = {  # each broadcasts to origins by days by ATMs
        "atm_id": np.arange(paid.shape[1]),
        "origin": origin[..., None],
        "day": day[..., None],
        "level": level,
        "actual": paid.to_numpy()[day],
        "horizon": (day - origin)[..., None],
        "weekday_shape": known(weekday_shape, same_weekday),
        "usual_weekday_shape": known(usual_shape, same_weekday),
        "month_shape": known(month_shape, same_date),
        "month_shape_around": known(around, np.minimum(same_date + 1, eve)),
    }
    for span in MEAN_DAYS:
        columns[f"mean_{span}"] = known(paid.rolling(span, 1).mean(), eve) / level
    for span in MEDIAN_DAYS:
        columns[f"median_{span}"] = known(adjusted.rolling(span, 1).median(), eve) / level
    earlier = [known(cycle, day - round(MONTH_DAYS * back)) for back in range(1, max(CYCLE_MONTHS) + 1)]
    for months in CYCLE_MONTHS:
        columns[f"cycle_{months}"] = np.ma.masked_invalid(earlier[:months]).mean(axis=0).filled(np.nan)
    for span, back in YEAR_AGO:  # centred, but so far back that the window ends before the origin
        then = known(even.rolling(span, 1, center=True).mean(), day - back)
        columns[f"year_ago_{span}"] = then / level
        columns[f"year_ago_rise_{span}"] = then / known(levels, eve - back)

    flat = (column.ravel() for column in np.broadcast_arrays(*columns.values()))
    rows = pd.DataFrame(dict(zip(columns, flat, strict=True))).dropna(subset="level", ignore_index=True)
    return rows.assign(atm_id=paid.columns[rows["atm_id"]]).join(_calendar(dates, occasions), on="day")


def _of_like_days(table: pd.DataFrame, kinds: pd.Index, count: int, statistic: str) -> pd.DataFrame:
    """For each day, the statistic of the last `count` days of its kind, itself included."""
    return table.groupby(kinds).transform(lambda days: days.rolling(count, 1).agg(statistic))


def _latest_same_date(dates: pd.DatetimeIndex, origin: np.ndarray, day: np.ndarray) -> np.ndarray:
    """The last position before the origin with the day's number in the month, or a negative one."""
    numbers = dates.day.to_numpy()
    latest = np.full((len(dates), numbers.max() + 1), -len(dates))
    latest[np.arange(len(dates)), numbers] = np.arange(len(dates))
    return np.maximum.accumulate(latest)[origin - 1, numbers[day]]


def _calendar(dates: pd.DatetimeIndex, occasions: pd.DataFrame) -> pd.DataFrame:
    places = {
        "weekday": dates.day_of_week,
        "day_of_month": dates.day,
        "days_left_in_month": dates.days_in_month - dates.day,
        "day_of_year": dates.day_of_year,
    }
    named = occasions.drop_duplicates("date").set_index("date")["name"].sort_index()
    for side, method in (("next", "bfill"), ("last", "ffill")) if len(named) else ():
        nearest = named.index.to_series().reindex(dates, method=method)
        places[f"days_to_{side}_holiday"] = (nearest - dates).dt.days.to_numpy()
        places[f"{side}_holiday"] = pd.Categorical(named.reindex(dates, method=method))
    return pd.DataFrame(places)
