"""Days, amounts and chances as a planner writes them. Arrays hold objects, so that they can be added."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

LIMIT_WORDS = {
    "capacity": "its capacity",
    "insurance_limit": "its insurance limit",
    "cassettes": "full cassettes",
    "van_capacity": "what a van carries",
}
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def day_names(dates: pd.Series | pd.DatetimeIndex) -> np.ndarray:
    """Such as "Tue 3 Jun", whatever the machine's locale, and empty for no date."""
    codes, days = pd.factorize(dates)
    names = [f"{_WEEKDAYS[day.day_of_week]} {day.day} {_MONTHS[day.month - 1]}" for day in days]
    return texts([*names, ""])[codes]


def amounts(cash: np.ndarray) -> np.ndarray:
    return texts(f"{amount:,.0f}" for amount in cash)


def chances(shares: np.ndarray) -> np.ndarray:
    return texts("over 99%" if share > 0.995 else f"{share:.{int(share < 0.01)}%}" for share in shares)


def texts(each: Iterable[str]) -> np.ndarray:
    return np.array(list(each), dtype=object)


def holiday_names(calendar_days: pd.DataFrame, dates: pd.DatetimeIndex) -> dict[int, str]:
    """By their place among the dates."""
    days = calendar_days[calendar_days["date"].between(dates[0], dates[-1])]
    days = days[days["kind"] == "holiday"]
    return dict(zip((days["date"] - dates[0]).dt.days, days["name"], strict=True))
