"""Visits and balance readings, each at its point of a day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.day_shape import DayShape
from atm_pipeline.cash.forwards import Amount
from atm_pipeline.cash.records import CashRecords


@dataclass(frozen=True)
class Events:
    """Matrices like the grid's, with NaN for no event. A share is the part of the day's flows before one."""

    grid: DayGrid
    readings: np.ndarray  # of the cash that can be paid out
    reading_shares: np.ndarray
    loads: np.ndarray  # infinite at a visit whose load is not on record
    brought: np.ndarray  # the most that a crew can add; NaN is no limit
    visit_shares: np.ndarray  # NaN where the visit has no time
    listed: np.ndarray  # (days,): those for which the bank's own list of visits speaks
    usual_share: Amount = 0.0  # (ATMs, 1): of a visit that has no time
    latest_share: Amount = 1.0  # (ATMs, 1): by which a crew has come, if it comes that day
    assumed: Amount = 0.0  # charged in place of withdrawals that are late or lost
    capacity: Amount = np.inf  # (ATMs, 1)

    @classmethod
    def of(cls, grid: DayGrid, records: CashRecords, loads: pd.DataFrame, readings: pd.DataFrame) -> Self:
        """`loads` and `readings` are such tables as `records` gives."""
        first, last = records.listed_days
        return cls(
            grid,
            readings=grid.place(readings, "amount"),
            reading_shares=_shares(grid, readings, records.shape, untimed=1.0),
            loads=grid.place(loads, "load"),
            brought=grid.place(loads, "to_bring"),
            visit_shares=_shares(grid, loads, records.shape, untimed=np.nan),
            listed=(grid.dates >= first) & (grid.dates <= last),
        )

    def crew_shares(self, atm: np.ndarray, day: np.ndarray | int) -> np.ndarray:
        """When the crews of these visits came, by their time or else by their habit."""
        timed = self.visit_shares[atm, day]
        return np.where(np.isnan(timed), self.as_matrix(self.usual_share)[atm, day], timed)

    def as_matrix(self, values: Amount) -> np.ndarray:
        return np.broadcast_to(values, self.grid.paid.shape)


def _shares(grid: DayGrid, rows: pd.DataFrame, shape: DayShape, untimed: float) -> np.ndarray:
    if rows["minute"].isna().all():
        return np.broadcast_to(untimed, grid.paid.shape)
    return np.nan_to_num(shape.share_before(grid.place(rows, "minute")), nan=untimed)
