"""What was published, with the tables behind it. Later runs may overwrite the store, but never these."""

import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from atm_pipeline.dispatch.amendments.call_offs import OLDER_CALL_OFFS
from atm_pipeline.dispatch.amendments.record import AMENDMENTS
from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_MORNINGS, SENT_ORDERS
from atm_pipeline.pipeline.monthly import PLANNING_STAGES
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN
from atm_pipeline.settings import Settings, settings_from
from atm_pipeline.storage.atomic import replacing_folder
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import (
    MANIFEST,
    Manifest,
    approved_months,
    main_file,
    place_of,
    published_mornings,
    read_manifest,
)
from atm_pipeline.storage.sql import rows_in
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


def sent_rows(folder: DataFolder, periods: Iterable[pd.Period], table: Table) -> pd.DataFrame:
    """The APPROVED_LOADS of these published months, or the SENT_ORDERS of these mornings."""
    stored = DAILY_ORDERS if table == SENT_ORDERS else REPLENISHMENT_PLAN
    files, recovered = [], []
    for period in periods:
        published = Published.of(folder, period)
        if published and published.tables:
            files.append(published.tables.path(stored, period))
        else:
            recovered.append(_from_csv(place_of(folder, period) / str(main_file(period)), table))
    kept = _as_sent(rows_in(stored, files), table) if files else table.empty()
    return pd.concat([kept, *recovered], ignore_index=True)


def _as_sent(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The table's own columns and the notes, which are floats as some periods may have none."""
    notes = rows.filter(regex=r"^notes_\d+$").astype(float)
    return table.conform(rows.filter(table.names).join(notes))


def _from_csv(path: Path, table: Table) -> pd.DataFrame:
    """If the tables are lost, the file that was sent still has the loads."""
    dates = [column.name for column in table.columns if column.kind == "date"]
    try:
        rows = pd.read_csv(
            path, dtype={"atm_id": str}, parse_dates=dates, keep_default_na=False, na_values=[""]
        )
        ids = rows["atm_id"].str.replace(r"^'(?=[ =+\-@])", "", regex=True)
        return _as_sent(rows.assign(atm_id=ids), table)
    except (OSError, ValueError, KeyError):
        raise UserError(f"{path} was sent, but can no longer be read. Restore it from a backup.") from None


def record_of(folder: DataFolder, table: Table) -> Result:
    """One of the tables of what was sent, which no stage makes."""
    if table in (AMENDMENTS, OLDER_CALL_OFFS):
        rows = [
            row for manifest in published_mornings(folder).values() for row in manifest.get(table.name, ())
        ]
        return Result(table.conform(pd.DataFrame(rows)))
    periods = approved_months(folder) if table == APPROVED_LOADS else published_mornings(folder)
    if table == SENT_MORNINGS:
        return Result(table.conform(pd.DataFrame({"ordered_on": [day.start_time for day in periods]})))
    return Result(sent_rows(folder, periods, table))


def _kept(folder: DataFolder, period: pd.Period, made_from: str) -> Store:
    return Store(folder.store / ".published" / str(period) / made_from)
