"""The chain without a data folder: each table is made when it is first asked for."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Self

import pandas as pd

from atm_pipeline.forecast.method import Spread
from atm_pipeline.pipeline.chain import Chain
from atm_pipeline.pipeline.fingerprints import stage_fingerprint
from atm_pipeline.pipeline.order import TABLES, maker_of
from atm_pipeline.pipeline.rows import Input, Rows
from atm_pipeline.pipeline.stage import Stage, table_of
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Result, Table
from atm_pipeline.threads import on_threads


class Memory(Chain):
    """`given` holds input tables by name. Others come from `inputs`, else from the files under `root`."""

    def __init__(
        self,
        settings: Settings,
        given: Mapping[str, Result] | None = None,
        *,
        root: Path = Path(),
        inputs: Callable[[Table], Input] | None = None,
        spread: Spread = on_threads,
        replan_from: pd.Timestamp | None = None,
    ) -> None:
        super().__init__(replan_from)
        self.settings, self.root, self.spread = settings, root, spread
        self._given = {name: Input(result) for name, result in (given or {}).items()}
        self._elsewhere, self._first = inputs, self  # those inputs were read under these settings
        self._inputs: dict[tuple[str, str], Input] = {}
        self._made: dict[tuple[str, pd.Period, str], Result] = {}
        self._marks: dict[Stage, str] = {}

    def under(self, settings: Settings) -> Self:
        """The same chain with other settings. The two share each table that the difference does not reach."""
        other = copy(self)
        other.settings, other._marks, other._kept = settings, {}, {}
        return other

    def input(self, table: Table) -> Input:
        if table.name in self._given:
            return self._given[table.name]
        maker = maker_of(table)
        if self._elsewhere and (maker is None or self._mark(maker) == self._first._mark(maker)):
            return self._elsewhere(table)
        if maker is None or any(made.name in self._given for made in maker.makes):
            return Input(Result(table.empty()))
        mark = self._mark(maker)
        if (table.name, mark) not in self._inputs:
            self._inputs |= {(name, mark): Input(made) for name, made in self._run(maker, None).items()}
        return self._inputs[table.name, mark]

    def made(self, table: Table, period: pd.Period) -> Result:
        maker = maker_of(table)
        assert maker
        mark = self._mark(maker)
        if (table.name, period, mark) not in self._made:
            self._made |= {(name, period, mark): made for name, made in self._run(maker, period).items()}
        return self._made[table.name, period, mark]

    def forget(self) -> None:
        """Drop the months and mornings made so far."""
        super().forget()
        self._made.clear()

    def _run(self, stage: Stage, period: pd.Period | None) -> dict[str, Result]:
        """Conformed as a store would, so that the plan is the same with and without one."""
        results = self.compute(stage, period).items()
        return {name: replace(made, table=TABLES[name].conform(made.table)) for name, made in results}

    def _mark(self, stage: Stage) -> str:
        """A fingerprint of the settings alone, since the rows stay as they are."""

        def of_source(source: Table | Rows) -> str | None:
            maker = maker_of(table_of(source))
            return self._mark(maker) if maker else None

        if stage not in self._marks:
            self._marks[stage] = stage_fingerprint(stage, self.settings, of_source)
        return self._marks[stage]
