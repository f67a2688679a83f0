"""Running a stage, whichever store holds the tables."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from atm_pipeline.forecast.method import Spread
from atm_pipeline.pipeline.compute import single_threaded_algebra
from atm_pipeline.pipeline.order import per_of
from atm_pipeline.pipeline.rows import Input, Rows, When
from atm_pipeline.pipeline.stage import Kept, Run, Stage
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Fact, Result, Table


class Chain(ABC):
    settings: Settings
    root: Path
    spread: Spread
    exports: Path | None = None  # where each export is kept as it was read, so that only new ones are

    def __init__(self, replan_from: pd.Timestamp | None = None) -> None:
        self.replan_from = replan_from  # a cut-off inside a month, in place of its 1st
        self._kept: dict[str, tuple[When, dict[object, Any]]] = {}

    @abstractmethod
    def input(self, table: Table) -> Input:
        """A table that is not made for each month or morning."""

    @abstractmethod
    def made(self, table: Table, period: pd.Period) -> Result:
        """A table of one month or morning."""

    def read(self, source: Table | Rows, period: pd.Period | None = None) -> Result:
        """A morning stands for its month, where the table is monthly."""
        if isinstance(source, Rows):
            when = self.when(period)
            return self.keep(source, when, lambda: self.input(source.table).cut(source, when))
        per = per_of(source)
        return self.made(source, period.asfreq(per)) if per and period else self.input(source).whole

    def facts(self, table: Table, period: pd.Period | None = None) -> dict[str, Fact]:
        return self.read(table, period).facts

    def when(self, period: pd.Period | None) -> When:
        if period is None:
            raise LookupError("An input has no month.")
        replanned = self.replan_from is not None and period == self.replan_from.to_period("M")
        return When(period, self.replan_from if replanned else period.start_time)

    def compute(self, stage: Stage, period: pd.Period | None) -> dict[str, Result]:
        """The stage's tables, by name."""
        with single_threaded_algebra():
            made = stage.compute(Run(self, stage, period))
        results = made if isinstance(made, tuple) else (made,)
        return {table.name: result for table, result in zip(stage.makes, results, strict=True)}

    def keep(self, key: object, when: When, make: Callable[[], Kept]) -> Kept:
        """Remembered for the latest month and the latest morning only, as it may be as large as the input."""
        unit = when.period.freqstr
        if unit not in self._kept or self._kept[unit][0] != when:
            self._kept[unit] = when, {}
        kept = self._kept[unit][1]
        if key not in kept:
            kept[key] = make()
        found: Kept = kept[key]
        return found

    def forget(self) -> None:
        self._kept.clear()
