"""The part of an input table that a stage may see, and a digest of just that part."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.pipeline.digests import DaySums
from atm_pipeline.tables import Result, Table

DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class When:
    """The month or morning being made, and the first day that it may not know."""

    period: pd.Period
    cutoff: pd.Timestamp

    @property
    def start(self) -> pd.Timestamp:
        return self.period.start_time

    @property
    def end(self) -> pd.Timestamp:
        """The day after the period."""
        return (self.period + 1).start_time


Bound = Callable[[When], pd.Timestamp]


@dataclass(frozen=True)
class Rows:
    table: Table
    since: Bound | None = None  # included
    until: Bound | None = None  # left out
    on: str = "date"
    kinds: tuple[str, ...] = ()  # values of the `kind` column; by default all
    without: tuple[str, ...] = ()  # columns

    def bounds(self, when: When) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        return (self.since(when) if self.since else None, self.until(when) if self.until else None)


class Input:
    """A whole input table, which can be cut and digested for any month or morning."""

    def __init__(self, whole: Result, reload: Callable[[], Result] | None = None) -> None:
        self._whole: Result | None = whole
        self._reload, self._last = reload, str(whole.facts.get("last_day", ""))
        self._sums: dict[tuple[str | None, tuple[str, ...]], DaySums] = {}
        self.rows = len(whole.table)

    @classmethod
    def stored(cls, whole: Result, rows: int, by_date: DaySums | None, reload: Callable[[], Result]) -> Self:
        """`whole` may lack its rows, which are then loaded on first use. A digest by date needs none."""
        stored = cls(whole, reload)
        if stored.rows != rows:
            stored.rows, stored._whole = rows, None
        if by_date:
            stored._sums["date", ()] = by_date
        return stored

    @property
    def whole(self) -> Result:
        if self._whole is None:
            assert self._reload
            self._whole = self._reload()
        return self._whole

    def release(self) -> None:
        """Give up the rows until they are next wanted. Their digests stay."""
        if self._reload:
            self._whole = None

    def cut(self, rows: Rows, when: When) -> Result:
        """Its only fact is `last_day`, where the whole table has one: how far the record reaches in it."""
        frame, (since, until) = self._columns(rows), rows.bounds(when)
        kept = frame["kind"].isin(rows.kinds).to_numpy(copy=True) if rows.kinds else np.ones(len(frame), bool)
        if since is not None:
            kept &= frame[rows.on].to_numpy() >= np.datetime64(since, "s")
        if until is not None:
            kept &= frame[rows.on].to_numpy() < np.datetime64(until, "s")
        frame = frame if kept.all() else frame[kept].reset_index(drop=True)
        return Result(frame, {"last_day": last} if (last := self._last_day(until)) else {})

    def digest(self, rows: Rows, when: When) -> str:
        """Changes with the rows that `cut` would give, but not with their place in the file."""
        on, (since, until) = rows.on if rows.since or rows.until else None, rows.bounds(when)
        if (on, rows.without) not in self._sums:
            self._sums[on, rows.without] = DaySums.of(self._columns(rows), on)
        return f"{self._sums[on, rows.without].over(rows.kinds, since, until):x} {self._last_day(until)}"

    def _columns(self, rows: Rows) -> pd.DataFrame:
        frame = self.whole.table
        return frame.drop(columns=list(rows.without), errors="ignore") if rows.without else frame

    def _last_day(self, until: pd.Timestamp | None) -> str:
        return self._last if until is None else min(self._last, f"{until - DAY:%Y-%m-%d}")
