"""Stored tables for a notebook, and for SQL."""

from difflib import get_close_matches
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from atm_pipeline.dispatch.amendments.record import AMENDMENTS
from atm_pipeline.errors import UserError
from atm_pipeline.periods import day_of, month_of
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_ORDERS
from atm_pipeline.storage.columns import PERIOD_COLUMNS
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.published import record_of
from atm_pipeline.storage.sql import connect, rows_in, union_of
from atm_pipeline.storage.stages import ALL_STAGES
from atm_pipeline.storage.store import Store

_STORED = {table.name: (table, made.per) for made in ALL_STAGES for table in made.makes}


def read_table(data: str | Path, name: str, month: str | pd.Period | None = None) -> pd.DataFrame:
    """The table that the asset `name` last stored in the data folder: all months, or one.

    A monthly table ends in a `planning_month` column and a daily one in `morning`. For a daily table,
    `month` may also be one day.
    """
    if name not in _STORED:
        nearest = get_close_matches(name, _STORED, n=1, cutoff=0)[0]
        raise UserError(f'There is no table "{name}". Did you mean "{nearest}"?')
    (table, per), store = _STORED[name], Store(DataFolder.at(data).store)
    wanted = ""
    if per and month is not None:
        wanted = str(day_of(month) if per == "D" and len(str(month)) > len("YYYY-MM") else month_of(month))
    files = _files(store, name, wanted)
    if not files:
        raise UserError(
            f"{store.root} holds no {name}{f' for {month}' if wanted else ''}. Check the folder, "
            f"or run `atm-pipeline {'orders' if per == 'D' else 'plan'}` first."
        )
    rows = rows_in(table, files)
    return rows.assign(**{PERIOD_COLUMNS[per]: rows.pop(PERIOD_COLUMNS[per])}) if per else rows


def query(folder: DataFolder, sql: str) -> pa.Table:
    """The answer to a statement over a view of each stored table, and of what was sent."""
    store = Store(folder.store)
    if not store.root.is_dir():
        raise UserError(f"{folder.root} holds no tables. Check the folder, or run `atm-pipeline plan` first.")
    with connect() as db:
        for name, (table, per) in _STORED.items():
            files = _files(store, name)
            rows = union_of(db, table, files)
            if per and not files:
                rows = rows.select(f"*, NULL::VARCHAR AS {PERIOD_COLUMNS[per]}")
            rows.create_view(name)
        for record in (APPROVED_LOADS, SENT_ORDERS, AMENDMENTS):
            db.register(record.name, record.to_arrow(record_of(folder, record).table))
        try:
            answer = db.sql(sql) if sql.strip() else None
            if answer is None:
                raise UserError('That statement asks for no rows. Try "SHOW TABLES", or a SELECT.')
            return answer.to_arrow_table()
        except duckdb.Error as error:
            raise UserError(
                f"{error}\n`SHOW TABLES` lists the tables, and `DESCRIBE` one's columns."
            ) from None


def _files(store: Store, name: str, within: str = "") -> list[Path]:
    """The table's files that are whole, for the periods whose names start with `within`."""
    table, per = _STORED[name]
    periods = [period for period in store.periods(table) if str(period).startswith(within)] if per else [None]
    return [store.path(table, period) for period in periods if store.header(table, period)]
