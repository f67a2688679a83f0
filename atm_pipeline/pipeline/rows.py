"""The part of an input table that a stage may see, and a digest of just that part."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.pipeline.digests import DaySums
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
    until_minute: int | None = None  # only rows stamped by this time of their day

    def bounds(self, when: When) -> Span:
        return (self.since(when) if self.since else None, self.until(when) if self.until else None)


class Input:
    """A whole input table, which can be cut and digested for any month or morning.

    With `load`, the rows are fetched when first wanted: until then `known` has only the facts. A digest
    needs no rows if their sums `by_date` are given.
    """

    def __init__(
        self, known: Result, load: Callable[[], Result] | None = None, by_date: DaySums | None = None
    ) -> None:
        self._known, self._load = known, load
        self._last = str(known.facts.get("last_day", ""))
        self._sums: dict[tuple[object, ...], DaySums] = {}
        if by_date:
            self._sums["date", (), None] = by_date

    @cached_property
    def whole(self) -> Result:
        return self._load() if self._load else self._known

    def cut(self, rows: Rows, when: When) -> Result:
        """Its only fact is `last_day`, where the whole table has one: how far the record reaches in it."""
        frame, (since, until) = _seen(self.whole, rows), rows.bounds(when)
        kept = np.ones(len(frame), bool)
        if since is not None:
            kept &= frame[rows.on].to_numpy() >= np.datetime64(since, "s")
        if until is not None:
            kept &= frame[rows.on].to_numpy() < np.datetime64(until, "s")
        if rows.kinds:
            kept &= frame["kind"].isin(rows.kinds).to_numpy()
        if not kept.all():
            frame = frame[kept].reset_index(drop=True)
        return Result(frame, {"last_day": last} if (last := self._last_day(until)) else {})

    def digest(self, rows: Rows, when: When) -> str:
        """Changes with the rows that `cut` would give, but not with their place in the file."""
        on, (since, until) = rows.on if rows.since or rows.until else None, rows.bounds(when)
        key = on, rows.without, rows.until_minute
        if key not in self._sums:
            self._sums[key] = DaySums.of(_seen(self.whole, rows), on)
        return f"{self._sums[key].over(rows.kinds, since, until):x} {self._last_day(until)}"

    def _last_day(self, until: pd.Timestamp | None) -> str:
        return self._last if until is None else min(self._last, f"{until - DAY:%Y-%m-%d}")


def _seen(table: Result, rows: Rows) -> pd.DataFrame:
    frame = table.table.drop(columns=list(rows.without), errors="ignore")
    if rows.until_minute is None:
        return frame
    return frame[frame["minute"] <= rows.until_minute].reset_index(drop=True)
