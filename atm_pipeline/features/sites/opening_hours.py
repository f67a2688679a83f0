"""When a crew can get in at each ATM."""

import numpy as np
import pandas as pd

from atm_pipeline.ingest.values.schedules import DAY_MINUTES, weekly_hours


def open_spans(locations: pd.DataFrame, weekday: int) -> np.ndarray:
    """(ATMs, spans, 2): the minutes at which each ATM opens and closes on a weekday, where Monday is 0.

    Spans that an ATM does not have are NaN, so all are on a day when it is shut. One with no hours is always
    open. A span that runs past midnight closes after minute 1440.
    """
    codes, texts = pd.factorize(locations["opening_hours"])
    days = [week[weekday] if (week := weekly_hours(text)) else () for text in texts]
    spans = np.full((len(locations), max([1, *map(len, days)]), 2), np.nan)
    spans[codes < 0, 0, 0] = locations["opens_at"].fillna(0)[codes < 0]
    spans[codes < 0, 0, 1] = locations["closes_at"].fillna(DAY_MINUTES)[codes < 0]
    for code, day in enumerate(days):
        spans[codes == code, : len(day)] = np.reshape(day, (-1, 2))
    spans[..., 1] += DAY_MINUTES * (spans[..., 1] <= spans[..., 0])
    return spans


def open_weekdays(locations: pd.DataFrame) -> np.ndarray:
    """(ATMs, 7): whether each ATM opens at all on each weekday."""
    return np.column_stack([~np.isnan(open_spans(locations, weekday)[:, 0, 0]) for weekday in range(7)])
