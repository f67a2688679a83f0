"""The chain on a data folder, as one run sees it: a stored table is used if current, and refused if stale."""

from contextlib import ExitStack
from functools import cached_property

import pandas as pd
from filelock import BaseFileLock

from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.chain import Chain
from atm_pipeline.pipeline.order import maker_of
from atm_pipeline.pipeline.rows import Input
from atm_pipeline.pipeline.stage import Stage
from atm_pipeline.settings import Settings, load_settings
from atm_pipeline.storage.atomic import recover_folder
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.freshness import Fingerprints
from atm_pipeline.storage.inputs import load_input
from atm_pipeline.storage.output import MANIFEST, is_approved, is_morning, place_of
from atm_pipeline.storage.permission import NO_PERMISSION, Permission
from atm_pipeline.storage.published import Published, record_of
from atm_pipeline.storage.sources import Sources
from atm_pipeline.storage.store import Header, Store
from atm_pipeline.tables import Fact, Result, Table
from atm_pipeline.threads import on_threads


class Bank(Chain):
    """Everything is loaded on first use, so that a user's mistake fails the step that meets it."""

    def __init__(self, folder: DataFolder, locks: ExitStack, permission: Permission = NO_PERMISSION) -> None:
        super().__init__(permission.replan_from)
        self.permission = permission
        self.rescoring = False  # the run scores published plans, whatever newer ones the store holds
        self.folder, self.root, self.store, self.spread = folder, folder.root, Store(folder.store), on_threads
        self.exports = folder.store / ".exports"
        self.held: set[pd.Period] = set()
        self.has_read_inputs = False
        self._locks = locks
        self._inputs: dict[str, Input] = {}
        self._records: dict[str, Input] = {}  # of what was sent, which other runs may add to
        self._supposed: dict[str, Input] = {}
        self._fingerprints: dict[pd.Period | None, Fingerprints] = {}
        self._written: dict[tuple[str, pd.Period], Result] = {}

    @cached_property
    def settings(self) -> Settings:  # type: ignore[override]
        return load_settings(self.root)

    @cached_property
    def sources(self) -> Sources:
        return Sources(self.folder, self.settings)

    @cached_property
    def amended(self) -> Published | None:
        """The plan whose later weeks this run plans again."""
        if self.replan_from is None:
            return None
        month = self.replan_from.to_period("M")
        if published := Published.of(self.folder, month):
            return published
        raise UserError(f"{month} has no published plan to amend. Run `atm-pipeline plan --month {month}`.")

    def afresh(self) -> "Bank":
        """The folder as the next run will find it, without loading the same inputs again."""
        bank = Bank(self.folder, self._locks)
        bank._inputs = dict(self._inputs)
        return bank

    def hold(self, period: pd.Period) -> None:
        """Keep other runs off this month until this run ends. A morning keeps them off all mornings."""
        if period in self.held:
            return
        if is_morning(period):
            self.hold_mornings()
        self._locks.enter_context(self.folder.lock(str(period)))
        self._locks.callback(self._let_go)
        self.held.add(period)
        self._records.clear()  # the run that this one waited for may have sent something
        self._fingerprints.clear()
        recover_folder(place_of(self.folder, period))
        if published := Published.of(self.folder, period):
            published.rescue()

    def hold_mornings(self) -> None:
        if not self._mornings.is_locked:
            self._locks.enter_context(self._mornings)

    @cached_property
    def _mornings(self) -> BaseFileLock:
        """Every morning takes this lock, as each counts on the orders before it."""
        return self.folder.lock("mornings")

    def suppose(self, record: Table, rows: Input) -> None:
        """Read these rows of what was sent from now on, as they are about to be published."""
        self._supposed[record.name] = rows
        self.forget()

    def release(self) -> None:
        """Let other runs at the months and mornings that this one holds."""
        self._locks.close()
        self.held.clear()

    def _let_go(self) -> None:
        """When the run ends. The garbage collector may not come before the next one."""
        self._written.clear()
        self.forget()

    def commitment(self, period: pd.Period) -> Published | None:
        """An approved plan or a morning's published orders, unless this run was told to change them."""
        if is_morning(period):
            return (
                None if self.permission.replaces(self.folder, period) else Published.of(self.folder, period)
            )
        is_amended = self.replan_from is not None and self.replan_from.to_period("M") == period
        if is_amended or not is_approved(self.folder, period):
            return None
        if published := Published.of(self.folder, period):
            return published
        raise UserError(
            f"{period} is approved, but {place_of(self.folder, period) / MANIFEST} cannot be read. "
            f"Its loads stay. Restore that file, or run `atm-pipeline approve --month {period} --undo`."
        )

    def fingerprints(self, period: pd.Period | None) -> Fingerprints:
        known = self._fingerprints.get(period) or Fingerprints(
            self, period, period and self.commitment(period)
        )
        self._fingerprints[period] = known
        return known

    def expected(self, stage: Stage, period: pd.Period | None) -> str:
        return self.fingerprints(period).of(stage)

    def holds(self, stage: Stage, period: pd.Period | None, made_from: str | None = None) -> bool:
        """Whether the stage's tables were made from `made_from`: by default, from what is here now."""
        headers = [self.store.header(table, period) for table in stage.makes]
        return all(
            header and header.made_from == (made_from or self.expected(stage, period)) for header in headers
        )

    def header(self, table: Table, period: pd.Period | None = None, made_from: str | None = None) -> Header:
        """The stored header, if the table was made from `made_from`: by default, from what is here now."""
        header, maker = self.store.header(table, period), maker_of(table)
        name = f"{table.name} for {period}" if period else table.name
        command = f"plan --month {period}" if period else "plan"
        command = f"orders --date {period}" if period and is_morning(period) else command
        mend = f"Materialise it with all that is upstream of it, or run `atm-pipeline {command}`."
        if header is None:
            raise UserError(f"{name} has not been made yet. {mend}")
        if maker and header.made_from != (made_from or self.expected(maker, period)):
            raise UserError(f"{name} is out of date: it was made from other inputs, settings or code. {mend}")
        return header

    def summary(self, table: Table, period: pd.Period | None = None) -> Result:
        return self.header(table, period).summary(table)

    def facts(self, table: Table, period: pd.Period | None = None) -> dict[str, Fact]:
        maker = maker_of(table)
        return self.header(table, period.asfreq(maker.per) if period and maker and maker.per else None).facts

    def input(self, table: Table) -> Input:
        if maker_of(table) is None:
            return self._supposed.get(table.name) or self._record(table)
        if table.name not in self._inputs:
            self.header(table)
            self._inputs[table.name] = load_input(self.store, table)
        return self._inputs[table.name]

    def _record(self, table: Table) -> Input:
        if table.name not in self._records:
            self._records[table.name] = Input(record_of(self.folder, table))
        return self._records[table.name]

    def made(self, table: Table, period: pd.Period, made_from: str | None = None) -> Result:
        expected = self.header(table, period, made_from)
        if (table.name, period) in self._written:  # the period is held, so it cannot have changed
            return self._written[table.name, period]
        header, result = self.store.read(table, period)
        if header.made_from != expected.made_from:
            raise UserError(f"Another run changed {table.name} while this one was reading it. Run again.")
        return result

    def write(
        self, stage: Stage, period: pd.Period | None, results: dict[str, Result], made_from: str
    ) -> None:
        for table in stage.makes:
            stored = self.store.write(table, period, results[table.name], made_from)
            if period:
                self._written[table.name, period] = stored
            else:
                self._inputs[table.name] = load_input(self.store, table, stored)
        if period is None:
            self._fingerprints.clear()
            self.forget()
