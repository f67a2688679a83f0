"""Visits and balance readings, each at its point of a day."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_grid import DayGrid, latest
from atm_pipeline.cash.day_shape import DayShape
from atm_pipeline.cash.deposits import Deposits
from atm_pipeline.cash.forwards import Amount
from atm_pipeline.cash.records import CashRecords

_LEEWAY = 0.02  # of a usual day's deposits, as the last notes are of its withdrawals


@dataclass(frozen=True)
class Events:
    """Matrices like the grid's, with NaN for no event. A share is the part of the day's flows before one."""

    grid: DayGrid
    readings: np.ndarray  # of all the cash; without the bin of a machine whose deposits are not on record
    reading_shares: np.ndarray
    loads: np.ndarray  # infinite at a visit whose load is not on record
    brought: np.ndarray  # the most that a crew can add; NaN is no limit
    visit_shares: np.ndarray  # NaN where the visit has no time
    listed: np.ndarray  # (days,): those for which the bank's own list of visits speaks
    usual_share: Amount = 0.0  # (ATMs, 1): of a visit that has no time
    latest_share: Amount = 1.0  # (ATMs, 1): by which a crew has come, if it comes that day
    assumed: Amount = 0.0  # charged in place of withdrawals that are late or lost
    capacity: Amount = np.inf  # (ATMs, 1): of the cash that can be paid out
    deposited: Amount = 0.0  # 0 without a record
    assumed_deposits: Amount = 0.0
    bin_readings: Amount = np.nan
    recycle_share: Amount = 0.0  # (ATMs, 1)
    deposit_capacity: Amount = np.inf  # (ATMs, 1)

    @classmethod
    def of(cls, grid: DayGrid, records: CashRecords, loads: pd.DataFrame, readings: pd.DataFrame) -> Self:
        """`loads` and `readings` are such tables as `records` gives."""
        first, last = records.listed_days
        events = cls(
            grid,
            readings=grid.place(readings, "amount"),
            reading_shares=_shares(grid, readings, records.shape, untimed=1.0),
            loads=grid.place(loads, "load"),
            brought=grid.place(loads, "to_bring"),
            visit_shares=_shares(grid, loads, records.shape, untimed=np.nan),
            listed=(grid.dates >= first) & (grid.dates <= last),
        )
        if records.deposits:
            events = events._with_deposits(records.deposits)
        if readings["deposit_bin"].notna().any():
            in_bin = grid.place(readings, "deposit_bin")
            unexplained = np.nan_to_num(in_bin) * ~events.takes_deposits
            events = replace(events, readings=events.readings - unexplained, bin_readings=in_bin)
        return events

    def _with_deposits(self, deposits: Deposits) -> Self:
        deposited = np.nan_to_num(self.grid.place(deposits.rows, "amount"))
        if not deposited.any():
            return self
        intake = deposits.intake(self.grid.atms)[:, None]
        # A top-up adds to the payable cash alone, so all the cash rises by that much less what is in the bin.
        binned = (1 - intake.recycle_share) * deposited
        by_noon = binned.cumsum(axis=1) - binned / 2
        last_visit = np.pad(latest(~np.isnan(self.loads)), ((0, 0), (1, 0)), constant_values=-1)[:, :-1]
        emptied = (by_noon - np.take_along_axis(by_noon, last_visit, axis=1)) * (last_visit >= 0)
        return replace(
            self,
            brought=self.brought - np.minimum(emptied, intake.deposit_capacity) * (self.brought < self.loads),
            deposited=deposited,
            recycle_share=intake.recycle_share,
            deposit_capacity=intake.deposit_capacity,
        )

    @cached_property
    def usual_deposits(self) -> np.ndarray:
        """(ATMs, 1): the mean of the days on which each took some."""
        if not np.ndim(self.deposited):
            return np.zeros((len(self.loads), 1))
        days = np.count_nonzero(self.deposited, axis=1, keepdims=True)
        return np.sum(self.deposited, axis=1, keepdims=True) / days.clip(min=1)

    @cached_property
    def takes_deposits(self) -> np.ndarray:
        """(ATMs, 1)."""
        return self.usual_deposits > 0

    @cached_property
    def usual_flow(self) -> np.ndarray:
        """(ATMs, 1): a day's withdrawals or deposits, whichever is more."""
        return np.maximum(self.grid.usual_day, self.usual_deposits)

    @cached_property
    def leeway(self) -> np.ndarray:
        """(ATMs, 1): sums that differ by less are taken to agree."""
        return np.maximum(self.grid.last_notes, _LEEWAY * self.usual_deposits)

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
