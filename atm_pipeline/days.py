"""Counting in days."""

import numpy as np
import pandas as pd

DAY = pd.Timedelta(days=1)
WEEK = 7 * DAY


def days_after(start: np.datetime64, dates: np.ndarray) -> np.ndarray:
    # In whole seconds, as arithmetic on dates is ten times slower.
    seconds = dates.astype("datetime64[s]", copy=False).view(np.int64)
    days = seconds // 86_400
    days -= start.astype("datetime64[D]").astype(np.int64)
    return days


def dates_after(start: np.datetime64, days: np.ndarray | int) -> np.ndarray:
    """The reverse of `days_after`."""
    return start + np.asarray(days).astype("timedelta64[D]")
