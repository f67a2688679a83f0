"""Planning months and the weeks that belong to them."""

import pandas as pd

from atm_pipeline.tables import DATE


def planning_weeks(month: pd.Period, first_weekday: int) -> pd.DatetimeIndex:
    """The four or five weeks that start in the month (Monday is weekday 0)."""
    days = pd.date_range(month.start_time, periods=month.days_in_month).astype(DATE)
    return days[days.day_of_week == first_weekday]


def week_start_of(days: pd.Series, first_weekday: int) -> pd.Series:
    return (days - pd.to_timedelta((days.dt.day_of_week - first_weekday) % 7, unit="D")).astype(DATE)
