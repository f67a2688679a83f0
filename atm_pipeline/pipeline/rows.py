"""The part of an input table that a stage may see, and a digest of just that part."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.pipeline.digests import DaySums
from atm_pipeline.room import is_large
from atm_pipeline.tables import Result, Table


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
Span = tuple[pd.Timestamp | None, pd.Timestamp | None]  # the first day, and the day after the last


@dataclass(frozen=True)
class Rows:
    table: Table
    since: Bound | None = None  # included
    until: Bound | None = None  # left out
    on: str = "date"
    kinds: tuple[str, ...] = ()  # values of the `kind` column; by default all
    without: tuple[str, ...] = ()  # columns

    def bounds(self, when: When) -> Span:
        return (self.since(when) if self.since else None, self.until(when) if self.until else None)


def within(dates: pd.Series, span: Span) -> np.ndarray:
    kept, (since, until) = np.ones(len(dates), bool), span
    if since is not None:
        kept &= dates.to_numpy() >= np.datetime64(since, "s")
    if until is not None:
        kept &= dates.to_numpy() < np.datetime64(until, "s")
    return kept


class Input:
    """A whole input table, which can be cut and digested for any month or morning."""

    def __init__(self, whole: Result) -> None:
        self._whole: Result | None = whole
        self._load: Callable[[Span | None], Result] | None = None
        self._last = str(whole.facts.get("last_day", ""))
        self._sums: dict[tuple[str | None, tuple[str, ...]], DaySums] = {}
        self.rows = len(whole.table)

    @classmethod
    def stored(
        cls, known: Result, rows: int, by_date: DaySums | None, load: Callable[[Span | None], Result]
    ) -> Self:
        """`known` may lack its rows. `load` gives all, or those of some dates. A digest needs none."""
        stored = cls(known)
        stored._load = load
        if stored.rows != rows:
            stored.rows, stored._whole = rows, None
        if by_date:
            stored._sums["date", ()] = by_date
        return stored

    @property
    def whole(self) -> Result:
        if self._whole is None:
            assert self._load
            self._whole = self._load(None)
        return self._whole

    def release(self) -> None:
        """Give up the rows until they are next wanted. Their digests stay."""
        if self._load:
            self._whole = None

    def cut(self, rows: Rows, when: When) -> Result:
        """Its only fact is `last_day`, where the whole table has one: how far the record reaches in it."""
        span, large = rows.bounds(when), is_large(self.rows)  # then the whole and a copy would not both fit
        from_disk = self._load if large and self._whole is None and any(span) and rows.on == "date" else None
        frame = _seen(from_disk(span) if from_disk else self.whole, rows)
        kept = within(frame[rows.on], span) if any(span) else np.ones(len(frame), bool)
        if rows.kinds:
            kept &= frame["kind"].isin(rows.kinds).to_numpy()
        if not kept.all():  # by column, as pandas would first list the rows, which is as large as one
            frame = pd.DataFrame({name: column.array[kept] for name, column in frame.items()}, copy=False)
            if large:
                self.release()
        return Result(frame, {"last_day": last} if (last := self._last_day(span[1])) else {})

    def digest(self, rows: Rows, when: When) -> str:
        """Changes with the rows that `cut` would give, but not with their place in the file."""
        on, (since, until) = rows.on if rows.since or rows.until else None, rows.bounds(when)
        if (on, rows.without) not in self._sums:
            self._sums[on, rows.without] = DaySums.of(_seen(self.whole, rows), on)
        return f"{self._sums[on, rows.without].over(rows.kinds, since, until):x} {self._last_day(until)}"

    def _last_day(self, until: pd.Timestamp | None) -> str:
        return self._last if until is None else min(self._last, f"{until - DAY:%Y-%m-%d}")


def _seen(table: Result, rows: Rows) -> pd.DataFrame:
    return table.table.drop(columns=list(rows.without), errors="ignore") if rows.without else table.table
