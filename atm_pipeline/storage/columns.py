"""A table's columns to a Parquet file and back."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from atm_pipeline.tables import ARROW_TYPES, TEXT, Table, to_frame

PERIOD_COLUMNS = {"M": "planning_month", "D": "morning"}


def write_rows(
    path: Path, table: Table, period: pd.Period | None, frame: pd.DataFrame, header: dict[bytes, str]
) -> None:
    rows = table.to_arrow(frame)
    if period:
        named = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int8), [str(period)])
        rows = rows.append_column(PERIOD_COLUMNS[period.freqstr], named)
    with parquet.ParquetWriter(
        path,
        rows.schema,
        use_dictionary=[field.name for field in rows.schema if not pa.types.is_primitive(field.type)],
        # Figures shrink by half at best, and take five times as long to write and to read.
        compression={field.name: "none" if field.type == pa.float64() else "snappy" for field in rows.schema},
        write_statistics=False,
        store_schema=False,  # without Arrow's own, every reader takes coded text for text
    ) as file:
        file.write_table(rows)
        file.add_key_value_metadata(header)


def read_rows(file: pa.NativeFile, table: Table, period: pd.Period | None) -> pd.DataFrame:
    """Without the period's column. Columns that an earlier release's file lacks are empty."""
    names = parquet.read_schema(file).names[: -1 if period else None]
    coded = [column.name for column in table.columns if column.coded and column.name in names]
    rows = parquet.ParquetFile(file, read_dictionary=coded).read(names)
    for column in table.columns:
        if column.name not in names:
            rows = rows.append_column(column.name, pa.nulls(len(rows), ARROW_TYPES[column.kind]))
    frame = to_frame(rows)
    for name in coded:
        texts = frame[name].cat.categories.astype(TEXT)
        frame[name] = frame[name].cat.rename_categories(texts).cat.reorder_categories(texts.sort_values())
    return table.conform(frame)
