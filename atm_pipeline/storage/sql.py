"""DuckDB over the stored files, for whatever reads across months and mornings."""

from collections.abc import Sequence
from glob import escape
from pathlib import Path

import duckdb
import pandas as pd

from atm_pipeline.tables import Table, to_frame


def connect() -> duckdb.DuckDBPyConnection:
    """In memory, so that it blocks no run. It never fetches an extension from the network."""
    return duckdb.connect(config={"autoinstall_known_extensions": False})


def union_of(db: duckdb.DuckDBPyConnection, table: Table, files: Sequence[Path]) -> duckdb.DuckDBPyRelation:
    """The files' rows in their order, with the declared columns first. One that a file lacks is empty."""
    declared = db.from_arrow(table.to_arrow(pd.DataFrame()))
    if not files:
        return declared
    stored = db.read_parquet(
        [escape(str(file)) for file in files], union_by_name=True, hive_partitioning=False
    )
    kinds = dict(zip(declared.columns, declared.types, strict=True))
    return stored.select(
        *(
            duckdb.SQLExpression(_quoted(name))
            if name in stored.columns
            else duckdb.ConstantExpression(None).cast(kinds[name]).alias(name)
            for name in dict.fromkeys([*declared.columns, *stored.columns])
        )
    )


def rows_in(table: Table, files: Sequence[Path]) -> pd.DataFrame:
    with connect() as db:
        return to_frame(union_of(db, table, files).to_arrow_table())


def _quoted(name: str) -> str:
    """A register's column may have any name."""
    return '"' + name.replace('"', '""') + '"'
