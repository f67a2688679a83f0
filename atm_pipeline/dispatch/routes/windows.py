"""When a stop may begin, from an ATM's opening hours and the vans' shift.

Times are minutes after the midnight before the shift starts. Spans and windows are pairs of times along the
last axis. An ATM has several along the axis before it, in order of time, and NaN for those that it lacks.
"""

import numpy as np

from atm_pipeline.ingest.values.schedules import DAY_MINUTES


def stop_windows(week: np.ndarray, first: np.ndarray, last: np.ndarray, stay: float) -> np.ndarray:
    """Shape (weekdays, ATMs, windows, 2), from the spans in which each ATM is open on each weekday.

    The shift lets a stop begin between `first` and `last`, and the stop must end before the ATM closes.
    """
    # Yesterday's hours may run past midnight, and so may today's shift.
    yesterday, tomorrow = np.roll(week, 1, axis=0) - DAY_MINUTES, np.roll(week, -1, axis=0) + DAY_MINUTES
    spans = _joined(np.concatenate([yesterday, week, tomorrow], axis=2))
    earliest = np.maximum(spans[..., 0], first[:, None])
    latest = np.minimum(spans[..., 1] - stay, last[:, None])
    usable = earliest <= latest
    windows = _in_order(np.where(usable[..., None], np.stack([earliest, latest], axis=-1), np.nan))
    return windows[:, :, : usable.sum(axis=2).max(initial=1)]


def _joined(spans: np.ndarray) -> np.ndarray:
    """Spans that meet or overlap become one, so that a stop may run from one into the next."""
    spans = _in_order(spans)
    for place in range(1, spans.shape[2]):
        before, this = spans[:, :, place - 1], spans[:, :, place]
        meet = this[..., 0] <= before[..., 1]
        this[meet] = np.column_stack([before[meet, 0], np.maximum(before[meet, 1], this[meet, 1])])
        before[meet] = np.nan
    return spans


def _in_order(spans: np.ndarray) -> np.ndarray:
    return np.take_along_axis(spans, spans[..., :1].argsort(axis=2), axis=2)
