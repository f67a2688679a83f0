"""Withdrawals as matrices of ATMs by days, a few ATMs at a time so that memory stays small."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.features.atm_rows import AtmRows, batches_of
from atm_pipeline.matrices import by_day, places_in
from atm_pipeline.tables import DATE
from atm_pipeline.threads import Made, on_threads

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
        dates, recorded = _whole_weeks(first, last)
        empty = cls(atms, dates, recorded, np.zeros((len(atms), len(dates))))
        return replace(
            empty, paid=np.nan_to_num(empty.place(days[days["date"].between(first, last)], "amount"))
        )

    def place(self, rows: pd.DataFrame, column: str) -> np.ndarray:
        """A column of rows with `atm_id` and `date` as a matrix, NaN elsewhere. The last of a day wins."""
        matrix = by_day(rows, column, self.atms, self.dates)
        matrix[:, self.recorded :] = np.nan
        return matrix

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


def over_grids(
    work: Callable[..., Made],
    days: pd.DataFrame,
    first: pd.Timestamp,
    last: pd.Timestamp,
    *tables: pd.DataFrame,
) -> list[Made]:
    """`work` on each batch's grid, from a week's `first` day to `last`, and its rows of `tables`."""
    rows, (dates, recorded) = AtmRows.of(days), _whole_weeks(first, last)
    places = [places_in(rows.atms, table["atm_id"]) for table in tables]
    ids = pd.CategoricalDtype(rows.atms)  # so that no batch looks each row's id up again
    tables = tuple(
        table.assign(atm_id=pd.Categorical.from_codes(atm, dtype=ids))
        for table, atm in zip(tables, places, strict=True)
    )

    def on_batch(batch: np.ndarray) -> Made:
        paid = rows.matrix(batch, first.to_datetime64(), len(dates))
        own = (
            table[(atm >= batch[0]) & (atm <= batch[-1])] for table, atm in zip(tables, places, strict=True)
        )
        return work(DayGrid(rows.atms[batch], dates, recorded, paid), *own)

    return on_threads(on_batch, batches_of(len(rows.atms)))


def as_weeks(matrix: np.ndarray) -> np.ndarray:
    """Shape (ATMs, weeks, 7)."""
    return matrix.reshape(len(matrix), -1, 7)


def _whole_weeks(first: pd.Timestamp, last: pd.Timestamp) -> tuple[pd.DatetimeIndex, int]:
    recorded = (last - first).days + 1
    return pd.date_range(first, periods=-(-recorded // 7) * 7).astype(DATE), recorded
