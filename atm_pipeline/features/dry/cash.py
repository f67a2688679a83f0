"""The cash known to be in each machine, followed from its loads and balances through its withdrawals."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.features.dry.day_grid import DayGrid, as_weeks
from atm_pipeline.features.month import week_start_of
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.tables import DATE, TEXT

_LOADS = {"atm_id": TEXT, "date": DATE, "load": float, "to_bring": float}


@dataclass(frozen=True)
class CashRecords:
    """All that tells of the cash in the machines."""

    entries: pd.DataFrame  # PLANNER_ENTRIES
    approved: pd.DataFrame = field(default_factory=pd.DataFrame)  # rows of approved REPLENISHMENT_PLANs
    orders: pd.DataFrame = field(default_factory=pd.DataFrame)  # published daily orders: atm_id, date, load

    @cached_property
    def balances(self) -> pd.DataFrame:
        return self.entries[self._counted]

    @cached_property
    def counts(self) -> pd.DataFrame:
        """The `balances` without their text, which is most of their size."""
        return self.entries[["atm_id", "date", "amount"]][self._counted]

    @property
    def _counted(self) -> pd.Series:
        return (self.entries["kind"] == "balance") & (self.entries["amount"] >= 0)

    @cached_property
    def visits(self) -> pd.DataFrame:
        """Loads on their own dates. Of one day's, the best record comes last."""
        return _loads(self.orders, self._entered("past_load"), self._entered("visit"))

    @cached_property
    def has_weekly_loads(self) -> bool:
        return bool(len(self.approved) or (self.entries["kind"] == "past_load").any())

    def weekly_loads(self, first_weekday: int) -> pd.DataFrame:
        """Loads at the start of a week: the bank's own, else the approved plan's. Visits come on top."""
        past = self._entered("past_load")
        past = past.assign(week_start=week_start_of(past["date"], first_weekday))
        once = ~past.duplicated(KEY, keep=False)
        planned = self.approved.rename(columns={"week_start": "date"})
        own = past.assign(date=past["week_start"])[once]
        return _loads(planned, self.orders, own, past[~once], self._entered("visit"))

    def _entered(self, kind: str) -> pd.DataFrame:
        rows = self.entries.take(np.flatnonzero(self.entries["kind"] == kind))
        return rows.rename(columns={"amount": "load"})


@dataclass(frozen=True)
class Ledger:
    """One reading of the records, as matrices like the grid's. NaN is no record."""

    grid: DayGrid
    loads: np.ndarray  # infinite at a visit whose load is not known
    balances: np.ndarray
    brought: np.ndarray | None = None  # where the crew may not have reached the load

    @classmethod
    def weekly(cls, grid: DayGrid, loads: pd.DataFrame, balances: np.ndarray) -> Self:
        """From `weekly_loads`. The crew comes at the start of every week, on record or not."""
        placed = grid.place(loads, "load")
        at_start = as_weeks(placed)[:, :, 0]
        at_start[np.isnan(at_start)] = np.inf
        return cls(grid, placed, balances, grid.place(loads, "to_bring"))

    def closing_cash(self) -> np.ndarray:
        """The cash at the end of each day, and NaN where it is not known.

        A visit leaves min(load, left + brought) in the morning. The crew may have come late in the day, so
        withdrawals can pass a load by up to that day's amount. Beyond that, a visit went unrecorded.
        """
        grid = self.grid
        closing = np.full(grid.paid.shape[::-1], np.nan)
        cash, overdraft = np.full(len(grid.atms), np.nan), np.zeros(len(grid.atms))
        visited, counted = ~np.isnan(self.loads), ~np.isnan(self.balances)
        any_visit, any_count, low = visited.any(axis=0), counted.any(axis=0), grid.running_low[:, 0]
        for day in range((np.isfinite(self.loads).any(axis=0) | any_count).argmax(), grid.recorded):
            paid = grid.paid[:, day]
            if any_visit[day]:
                reached = self.loads[:, day]
                if self.brought is not None:
                    reached = np.fmin(reached, cash.clip(min=0) + self.brought[:, day])
                cash = np.where(visited[:, day], np.where(np.isinf(reached), np.nan, reached), cash)
                overdraft = np.where(visited[:, day], paid, overdraft)
            cash = cash - paid
            cash[cash < -overdraft - low] = np.nan
            if any_count[day]:
                cash = np.where(counted[:, day], self.balances[:, day], cash)
                overdraft = np.where(counted[:, day], 0, overdraft)
            closing[day] = cash
        return np.ascontiguousarray(closing.T)


def weekly_cash(grid: DayGrid, records: CashRecords) -> np.ndarray:
    """The closing cash of machines that are loaded every week."""
    loads = records.weekly_loads(grid.dates[0].day_of_week)
    return Ledger.weekly(grid, loads, grid.place(records.balances, "amount")).closing_cash()


def _loads(*parts: pd.DataFrame) -> pd.DataFrame:
    given = [part.reindex(columns=list(_LOADS)).astype(_LOADS) for part in parts if len(part)]
    if not given:
        return pd.DataFrame(columns=list(_LOADS)).astype(_LOADS)
    return pd.concat(given, ignore_index=True)
