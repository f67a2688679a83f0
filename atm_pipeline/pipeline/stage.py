"""A stage, and the view through which it sees only what it declared, so that its fingerprint is whole."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Protocol, TypeVar

import pandas as pd

from atm_pipeline.forecast.method import Spread
from atm_pipeline.pipeline.rows import Rows, When
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Fact, Result, Table

Per = Literal["M", "D"] | None  # made for each month, for each morning, or once
Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class Stage:
    compute: Callable[["Run"], Result | tuple[Result, ...]]
    makes: Sequence[Table]
    per: Per
    reads: Sequence[Table | Rows]
    also: Sequence[Table | Rows]  # read too, but left out of the lineage, as they lie upstream of `reads`
    settings: Sequence[str]  # as "costs" or "forecast.method"
    files: Sequence[str]  # keys of [input]
    group: str
    kind: str

    @property
    def name(self) -> str:
        return self.makes[0].name

    @property
    def sources(self) -> list[Table | Rows]:
        return [*self.reads, *self.also]


def stage(
    *makes: Table,
    per: Per,
    reads: Sequence[Table | Rows] = (),
    also: Sequence[Table | Rows] = (),
    settings: Sequence[str] = (),
    files: Sequence[str] = (),
    group: str,
    kind: str,
) -> Callable[[Callable[["Run"], Any]], Stage]:
    return lambda compute: Stage(compute, makes, per, reads, also, settings, files, group, kind)


def table_of(source: Table | Rows) -> Table:
    return source.table if isinstance(source, Rows) else source


class Tables(Protocol):
    """What a stage at work needs of the chain that runs it."""

    root: Path
    spread: Spread
    exports: Path | None

    @property
    def settings(self) -> Settings: ...

    def when(self, period: pd.Period | None) -> When: ...

    def read(self, source: Table | Rows, period: pd.Period | None) -> Result: ...

    def facts(self, table: Table, period: pd.Period | None) -> dict[str, Fact]: ...

    def keep(self, key: object, when: When, make: Callable[[], Kept]) -> Kept: ...


class Run:
    """One stage at work."""

    def __init__(self, chain: Tables, stage: Stage, period: pd.Period | None) -> None:
        self.chain, self._stage, self._period = chain, stage, period

    @property
    def when(self) -> When:
        return self.chain.when(self._period)

    @cached_property
    def settings(self) -> Settings:
        return self.chain.settings.only(self._stage.settings)

    @property
    def folder(self) -> Path:
        """Where the paths in [input] start from."""
        return self.chain.root

    @property
    def spread(self) -> Spread:
        return self.chain.spread

    def read(self, source: Table | Rows) -> Result:
        """A table that was declared by some of its rows gives the first of those declarations."""
        return self.chain.read(self._declared(source), self._period)

    def rows(self, *parts: Rows) -> pd.DataFrame:
        """Several parts of one table, together."""
        return pd.concat([self.read(part).table for part in parts], ignore_index=True)

    def facts(self, table: Table) -> dict[str, Fact]:
        """Those of a whole table, without loading it."""
        source = self._declared(table)
        return self.read(source).facts if isinstance(source, Rows) else self.chain.facts(table, self._period)

    def shared(self, table: Table, make: Callable[[], Kept]) -> Kept:
        """What several stages of one month would each work out from this table and those behind it."""
        return self.chain.keep(self._declared(table), self.when, make)

    def _declared(self, source: Table | Rows) -> Table | Rows:
        for declared in self._stage.sources:
            if source in (declared, table_of(declared)):
                return declared
        raise LookupError(f"The stage {self._stage.name} does not declare this of {table_of(source).name}.")
