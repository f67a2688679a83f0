"""A long table sorted by ATM, read a batch of ATMs at a time as matrices, and so never copied whole."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.days import days_after
from atm_pipeline.matrices import matrix_of
from atm_pipeline.tables import spelt_out

BATCH_ATMS = 500  # enough to learn priors from, and a few megabytes for each matrix of days


@dataclass(frozen=True)
class AtmRows:
    """RAW_WITHDRAWALS, with where each ATM's rows are."""

    atms: pd.Index  # sorted
    bounds: np.ndarray  # each ATM's first row, and lastly the number of rows
    dates: np.ndarray
    amounts: np.ndarray

    @classmethod
    def of(cls, days: pd.DataFrame) -> Self:
        bounds, atms = runs_of(days["atm_id"])
        if not (atms.is_monotonic_increasing and atms.is_unique):
            return cls.of(days.sort_values("atm_id", kind="stable"))
        return cls(atms, bounds, days["date"].to_numpy(), days["amount"].to_numpy(dtype=float))

    def only(self, atms: np.ndarray) -> Self:
        """The ATMs at these positions. The rows of consecutive ones are not copied."""
        first, lengths = self.bounds[atms], self.bounds[atms + 1] - self.bounds[atms]
        rows: slice | np.ndarray = slice(first[0], first[-1] + lengths[-1])
        if (np.diff(atms) != 1).any():
            rows = np.repeat(first - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
        return type(self)(
            self.atms[atms], np.append(0, lengths.cumsum()), self.dates[rows], self.amounts[rows]
        )

    def by_day(self, start: np.datetime64, days: int) -> np.ndarray:
        """Shape (ATMs, days), with 0 where there is no row."""
        atm = np.repeat(np.arange(len(self.atms)), np.diff(self.bounds))
        return matrix_of(
            atm, days_after(start, self.dates), self.amounts, (len(self.atms), days), missing=0.0
        )

    def matrix(self, atms: np.ndarray, start: np.datetime64, days: int) -> np.ndarray:
        """`by_day` of the ATMs at these positions."""
        return self.only(atms).by_day(start, days)


def runs_of(ids: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """The first row of each run of equal ids and lastly the number of rows, and each run's id."""
    values = ids.array.codes if isinstance(ids.dtype, pd.CategoricalDtype) else ids.array
    changes = np.asarray(values[1:] != values[:-1], dtype=bool)
    first = np.append(0, np.flatnonzero(changes) + 1)[: len(ids)]
    return np.append(first, len(ids)), pd.Index(spelt_out(ids.iloc[first]))


def batches_of(count: int) -> list[np.ndarray]:
    """Positions in batches of nearly one size, so that each has enough ATMs to pool."""
    return np.array_split(np.arange(count), -(-count // BATCH_ATMS)) if count else []


def span_of(dates: np.ndarray) -> tuple[np.datetime64, np.datetime64]:
    """The first and the last, none being missing. As whole numbers, for the same reason."""
    ticks = dates.view(np.int64)
    return ticks.min().view(dates.dtype), ticks.max().view(dates.dtype)


def by_week(daily: np.ndarray) -> np.ndarray:
    """Sums of each seven days along the last axis."""
    return (daily.reshape(-1, 7) @ np.ones(7, daily.dtype)).reshape(*daily.shape[:-1], -1)


def paid_span(rows: AtmRows) -> pd.DataFrame:
    """Each ATM's `first_day` and `last_day` with a withdrawal; empty if it has had none."""
    first, last = rows.bounds[:-1].copy(), rows.bounds[1:] - 1
    for atm in np.flatnonzero((rows.amounts[first] <= 0) | (rows.amounts[last] <= 0)):
        pays = rows.amounts[first[atm] : last[atm] + 1] > 0
        first[atm] += pays.argmax()
        last[atm] -= pays[::-1].argmax()
    span = pd.DataFrame(
        {"first_day": rows.dates[first], "last_day": rows.dates[last]}, rows.atms.rename("atm_id")
    )
    span[rows.amounts[first] <= 0] = pd.NaT
    return span
