"""What was published, with the tables behind it. Later runs may overwrite the store, but never these."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_ORDERS
from atm_pipeline.pipeline.monthly import PLANNING_STAGES
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN
from atm_pipeline.settings import Settings, settings_from
from atm_pipeline.storage.atomic import replacing_folder
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import (
    MANIFEST,
    Manifest,
    approved_months,
    is_morning,
    main_file,
    place_of,
    published_mornings,
    read_manifest,
)
from atm_pipeline.storage.store import Header, Store
from atm_pipeline.tables import Result, Table

BEHIND_A_PLAN = tuple(table for stage in PLANNING_STAGES for table in stage.makes)


@dataclass(frozen=True)
class Published:
    folder: DataFolder
    period: pd.Period
    manifest: Manifest

    @classmethod
    def of(cls, folder: DataFolder, period: pd.Period) -> Self | None:
        manifest = read_manifest(folder, period)
        return cls(folder, period, manifest) if manifest else None

    @cached_property
    def settings(self) -> Settings:
        """Those that it was made under, which are the ones to judge it by."""
        return settings_from(self.manifest["settings"], str(place_of(self.folder, self.period) / MANIFEST))

    @cached_property
    def tables(self) -> Store | None:
        """None if they are lost. Release 0.1.0 set none aside, but the store's may still be the ones."""
        kept, store = _kept(self.folder, self.period, self.manifest["made_from"]), Store(self.folder.store)
        if kept.root.is_dir():
            return kept
        headers = filter(None, (store.header(table, self.period) for table in BEHIND_A_PLAN))
        intact = {header.made_from for header in headers} == {self.manifest["made_from"]}
        return store if intact and store.header(REPLENISHMENT_PLAN, self.period) else None

    def header(self, table: Table) -> Header:
        """A table that did not exist yet when this was published counts as empty."""
        header = self.tables.header(table, self.period) if self.tables else None
        return header or Header(self.manifest["made_from"], 0, {}, [])

    def read(self, table: Table) -> Result:
        if self.tables is None:
            raise UserError(
                f"The tables behind what was published for {self.period} are no longer in "
                f"{self.folder.store}, so it stays as it is. Restore that folder from a backup."
            )
        if self.tables.header(table, self.period) is None:
            return Result(table.empty())
        return self.tables.read(table, self.period)[1]

    def rescue(self) -> None:
        """Set the tables aside before the store's are overwritten. The caller holds the period."""
        if self.tables and self.tables.root == self.folder.store:
            set_aside(self.folder, self.period, self.manifest["made_from"], BEHIND_A_PLAN)


def set_aside(folder: DataFolder, period: pd.Period, made_from: str, tables: Iterable[Table]) -> None:
    store = Store(folder.store)
    with replacing_folder(_kept(folder, period, made_from).root) as draft:
        for table in tables:
            if store.path(table, period).exists():
                Store(draft).take(store, table, period)


def drop_others(folder: DataFolder, period: pd.Period, made_from: str) -> None:
    kept = _kept(folder, period, made_from).root
    for other in set(kept.parent.iterdir()) - {kept}:
        shutil.rmtree(other, ignore_errors=True)


def sent_rows(folder: DataFolder, period: pd.Period) -> pd.DataFrame:
    """A published plan's loads or a morning's orders. If the tables are lost, the CSV file still has them."""
    table, stored = (
        (SENT_ORDERS, DAILY_ORDERS) if is_morning(period) else (APPROVED_LOADS, REPLENISHMENT_PLAN)
    )
    published, path = Published.of(folder, period), place_of(folder, period) / str(main_file(period))
    if published and published.tables:
        return table.conform(published.read(stored).table)
    dates = [column.name for column in table.columns if column.kind == "date"]
    try:
        rows = pd.read_csv(
            path, dtype={"atm_id": str}, parse_dates=dates, keep_default_na=False, na_values=[""]
        )
        return table.conform(
            rows.assign(atm_id=rows["atm_id"].str.replace(r"^'(?=[ =+\-@])", "", regex=True))
        )
    except (OSError, ValueError, KeyError):
        raise UserError(f"{path} was sent, but can no longer be read. Restore it from a backup.") from None


def record_of(folder: DataFolder, table: Table) -> Result:
    """APPROVED_LOADS or SENT_ORDERS."""
    periods = approved_months(folder) if table == APPROVED_LOADS else published_mornings(folder)
    parts = [sent_rows(folder, period) for period in periods]
    return Result(pd.concat([table.empty(), *parts], ignore_index=True))


def _kept(folder: DataFolder, period: pd.Period, made_from: str) -> Store:
    return Store(folder.store / ".published" / str(period) / made_from)
