"""What the Dagster UI shows of a table. Users' text goes only where the UI does not read Markdown."""

from pathlib import Path
from typing import Any

import dagster as dg
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.forecast.tables import INTERVAL_CALIBRATION
from atm_pipeline.planning.tables import BACKTEST_REPORT, REPLENISHMENT_PLAN
from atm_pipeline.report.calibration_chart import calibration_chart_markdown
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.columns import PERIOD_COLUMNS
from atm_pipeline.storage.output import is_approved
from atm_pipeline.storage.store import Header
from atm_pipeline.storage.tables import PUBLISHED_ORDERS, PUBLISHED_PLAN
from atm_pipeline.tables import Table

PREVIEW_ROWS, PREVIEW_COLUMNS = 5, 12
_FIRST_BYTES = 1 << 16  # of a column; by default a million rows of each are fetched


def column_schema(table: Table, further: tuple[pa.Field, ...] = ()) -> dg.TableSchema:
    declared = [dg.TableColumn(column.name, column.kind, column.description) for column in table.columns]
    return dg.TableSchema(declared + [dg.TableColumn(field.name, str(field.type)) for field in further])


def table_metadata(bank: Bank, table: Table, month: pd.Period | None, header: Header) -> dict[str, Any]:
    path = bank.store.path(table, month)
    with parquet.ParquetFile(path, pre_buffer=False, buffer_size=_FIRST_BYTES) as file:
        fields = [field for field in file.schema_arrow if field.name not in PERIOD_COLUMNS.values()]
        shown = [field.name for field in fields[:PREVIEW_COLUMNS]]
        head = next(file.iter_batches(PREVIEW_ROWS, columns=shown, use_threads=False), None)
    metadata: dict[str, Any] = {name: fact for name, fact in header.facts.items() if not name.startswith("_")}
    metadata |= {
        "dagster/row_count": header.rows,
        "dagster/column_schema": column_schema(table, tuple(fields[len(table.columns) :])),
        "preview": dg.MetadataValue.table(
            [dg.TableRecord({name: _cell(cell) for name, cell in row.items()}) for row in head.to_pylist()]
            if head
            else [],
            dg.TableSchema([dg.TableColumn(name) for name in shown]),
        ),
        "made_from": header.made_from,
        "path": dg.MetadataValue.path(path),
    }
    if month:
        metadata["dagster/partition_row_count"] = header.rows
    if header.notices:
        metadata["notices"] = dg.MetadataValue.json(header.notices)
    if month and is_approved(bank.folder, month) and not bank.replan_from:
        metadata["approved"] = f"{month} is approved, so its loads stay as they were sent."
    if table == INTERVAL_CALIBRATION:
        chart = calibration_chart_markdown(bank.read(table, month).table)
        metadata["coverage_against_width"] = dg.MetadataValue.md(chart)
    if table in (REPLENISHMENT_PLAN, BACKTEST_REPORT, PUBLISHED_PLAN):
        for name in (f"{month}/report.html", f"{month}/plan.xlsx", f"{month}/plan.csv", "index.html"):
            metadata[Path(name).name] = dg.MetadataValue.url(link_to(bank, name))
    if table in (DAILY_ORDERS, PUBLISHED_ORDERS):
        for name in ("orders.html", "orders.xlsx", "orders.csv"):
            metadata[name] = dg.MetadataValue.url(link_to(bank, f"orders/{month}/{name}"))
    return metadata


def link_to(bank: Bank, name: str) -> str:
    served_at = bank.settings.output.url
    return f"{served_at.rstrip('/')}/{name}" if served_at else (bank.folder.output / name).as_uri()


def _cell(value: object) -> str | int | float | bool | None:
    if isinstance(value, float):
        return round(value, 4)
    return value if value is None or isinstance(value, int | str) else str(value)
