"""Withdrawals as matrices of ATMs by days, and how little an empty machine holds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.matrices import by_day
from atm_pipeline.tables import DATE

_NOTE_DAYS = 56  # of amounts, from which an ATM's smallest note is read
# What an empty machine may still hold, as (share of a usual day, notes, the most as a share of a usual day).
_LAST_NOTES = (0.02, 2, 0.1)
_RUNNING_LOW = (0.15, 10, 0.5)


@dataclass(frozen=True)
class DayGrid:
    """Every matrix here has the shape (ATMs, days), and each ATM's own figures the shape (ATMs, 1)."""

    atms: pd.Index
    dates: pd.DatetimeIndex  # whole weeks
    recorded: int  # days up to the end of the data
    paid: np.ndarray  # 0 without a record

    @classmethod
    def of(cls, days: pd.DataFrame, atms: pd.Index, first: pd.Timestamp, last: pd.Timestamp) -> Self:
        """These ATMs' RAW_WITHDRAWALS from a week's `first` day to `last`."""
        dates, recorded = whole_weeks(first, last)
        empty = cls(atms, dates, recorded, np.zeros((len(atms), len(dates))))
        return replace(
            empty, paid=np.nan_to_num(empty.place(days[days["date"].between(first, last)], "amount"))
        )

    def since(self, day: pd.Timestamp) -> Self:
        """From the week that has this day, and at least the last week."""
        skipped = 7 * int(np.clip((day - self.dates[0]).days // 7, 0, len(self.dates) // 7 - 1))
        return type(self)(self.atms, self.dates[skipped:], self.recorded - skipped, self.paid[:, skipped:])

    def place(self, rows: pd.DataFrame, column: str) -> np.ndarray:
        """A column of rows with `atm_id` and `date` as a matrix, NaN elsewhere. The last of a day wins."""
        matrix = by_day(rows, column, self.atms, self.dates)
        matrix[:, self.recorded :] = np.nan
        return matrix

    def has(self, rows: pd.DataFrame) -> np.ndarray:
        """The ATM-days that have one of these rows."""
        return self.place(rows.assign(row=1), "row") == 1

    @cached_property
    def usual_day(self) -> np.ndarray:
        """The mean of the days on which each ATM paid out."""
        return (self.paid.sum(axis=1) / np.count_nonzero(self.paid, axis=1).clip(min=1))[:, None]

    @cached_property
    def note(self) -> np.ndarray:
        """The largest amount of which all of an ATM's recent days are multiples."""
        recent = self.paid[:, max(self.recorded - _NOTE_DAYS, 0) : self.recorded]
        return np.gcd.reduce(np.rint(100 * recent).astype(np.int64), axis=1, keepdims=True).clip(min=1) / 100

    @cached_property
    def last_notes(self) -> np.ndarray:
        """A machine that holds no more than this is empty."""
        return self._little(*_LAST_NOTES)

    @cached_property
    def running_low(self) -> np.ndarray:
        """A machine that holds no more than this is empty if it also stops paying."""
        return self._little(*_RUNNING_LOW)

    def _little(self, share: float, notes: int, most: float) -> np.ndarray:
        return np.clip(notes * self.note, share * self.usual_day, most * self.usual_day)


def as_weeks(matrix: np.ndarray) -> np.ndarray:
    """Shape (ATMs, weeks, 7)."""
    return matrix.reshape(len(matrix), -1, 7)


def latest(marked: np.ndarray) -> np.ndarray:
    """For each day, the last marked one up to it, or -1. Days are the last axis."""
    return np.maximum.accumulate(np.where(marked, np.arange(marked.shape[-1]), -1), axis=-1)


def earliest(marked: np.ndarray) -> np.ndarray:
    """For each day, the first marked one from it on, or the number of days."""
    return marked.shape[-1] - 1 - latest(marked[..., ::-1])[..., ::-1]


def last_marked(marked: np.ndarray) -> np.ndarray:
    """For each ATM, its last marked day, or -1."""
    return np.where(marked.any(axis=1), marked.shape[1] - 1 - marked[:, ::-1].argmax(axis=1), -1)


def whole_weeks(first: pd.Timestamp, last: pd.Timestamp) -> tuple[pd.DatetimeIndex, int]:
    """The dates, and how many of them reach to `last`."""
    recorded = (last - first).days + 1
    return pd.date_range(first, periods=-(-recorded // 7) * 7).astype(DATE), recorded
