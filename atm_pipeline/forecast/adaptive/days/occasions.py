"""Holidays and special days as runs of days, and the windows around them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.forecast.adaptive.days.cycles import nearest_working_days

_JOINED_DAYS = 3  # Good Friday and Easter Monday are one feast
_LONG_DAYS = 1.6  # on average; a single day that a weekend sometimes doubles stays below it


class Window(NamedTuple):
    label: str
    first: int  # days from the feast: negative before its first day, positive after its last
    last: int
    size: float  # how large its effect is expected to be, against the others


# Windows widen and their effects fade with the distance from the feast.
WINDOWS = (
    Window("the third week before {}", -21, -15, 0.15),
    Window("the second week before {}", -14, -8, 0.3),
    Window("seven to four days before {}", -7, -4, 0.7),
    Window("the three days before {}", -3, -1, 1.0),
    Window("{} itself", 0, 0, 2.0),
    Window("the four days after {}", 1, 4, 1.0),
    Window("five to eleven days after {}", 5, 11, 0.45),
)


@dataclass(frozen=True)
class OccasionDays:
    name: str
    is_holiday: bool
    days: np.ndarray  # whether each day belongs to it

    @property
    def is_long(self) -> bool:
        """Whether it usually lasts two days or more."""
        return bool(self.days.sum() > _LONG_DAYS * len(_runs(self.days)[0]))


def occasions_of(calendar_days: pd.DataFrame, dates: pd.DatetimeIndex) -> list[OccasionDays]:
    """Those that concern the whole network. A holiday that always follows another joins it."""
    rows = calendar_days[calendar_days["cluster"].isna() & calendar_days["date"].between(dates[0], dates[-1])]
    names = set(rows["name"])
    named: dict[tuple[str, bool], np.ndarray] = {}
    for name, kind, day in zip(rows["name"], rows["kind"], dates.get_indexer(rows["date"]), strict=True):
        stem = name.removesuffix(" Holiday")  # "Nowruz Holiday" is more days of Nowruz
        key = (stem if stem in names else name, kind == "holiday")
        named.setdefault(key, np.zeros(len(dates), dtype=bool))[day] = True

    runs = {key: _runs(days) for key, days in named.items() if key[1]}
    wakes = {key: _spans(last, last + _JOINED_DAYS, len(dates)) > 0 for key, (_, last) in runs.items()}
    for follower, (starts, _) in runs.items():
        for leader, wake in wakes.items():
            as_often = len(starts) >= len(runs[leader][0]) - 1
            if as_often and leader != follower and leader in named and wake[starts].all():
                named[leader] |= named.pop(follower)
                break
    return [OccasionDays(name, is_holiday, days) for (name, is_holiday), days in named.items()]


def windows_of(days: np.ndarray) -> np.ndarray:
    """Shape (days, len(WINDOWS)): how many runs of `days` each day lies in that window of."""
    first, last = _runs(days)
    columns = []
    for window in WINDOWS:
        edge = first if window.first < 0 else last
        columns.append(_spans(edge + window.first, edge + window.last, len(days)) if window.first else days)
    return np.column_stack(columns).astype(float)


def days_off(holiday: np.ndarray, weekend: np.ndarray) -> np.ndarray:
    """Shape (days, 7): the kinds of day that any holiday makes. The first two are the day and its eve."""
    working, day_off = ~holiday & ~weekend, holiday & ~weekend
    before, after = (nearest[day_off] for nearest in nearest_working_days(working))
    count = len(holiday)
    kinds = (
        day_off,
        np.roll(holiday, -1) & ~holiday,
        np.roll(holiday, 1) & ~holiday,
        _spans(before, before, count) > 0,  # the last working day before the break
        _spans(after, after, count) > 0,
        weekend & ~holiday & (_spans(before, after, count) > 0),  # a long weekend
        working & ~np.roll(working, 1) & ~np.roll(working, -1),  # a bridge day
    )
    return np.column_stack(kinds).astype(float)


def _runs(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last day of each run."""
    at = np.flatnonzero(days)
    starts = np.diff(at, prepend=-len(days)) > _JOINED_DAYS
    return at[starts], at[np.roll(starts, -1)]


def _spans(first: np.ndarray, last: np.ndarray, days: int) -> np.ndarray:
    """How many of the spans hold each day."""
    opened, closed = (np.bincount(edge.clip(0, days), minlength=days + 1) for edge in (first, last + 1))
    return (opened - closed).cumsum()[:-1]
