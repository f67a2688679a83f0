"""A table's columns to a Parquet file and back, in parts, so that a large table is never in memory twice."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from atm_pipeline.pipeline.rows import Span, within
from atm_pipeline.tables import ARROW_TYPES, DATE, TEXT, Table, to_frame

PERIOD_COLUMNS = {"M": "planning_month", "D": "morning"}
_ROW_GROUP = 1 << 20  # rows converted at a time
_WRITE_BATCH = 1 << 16  # rows; the default of 1,024 takes half as long again


@contextmanager
def written(
    path: Path, table: Table, period: pd.Period | None, frame: pd.DataFrame
) -> Iterator[parquet.ParquetWriter]:
    """The file with all its rows, still open for a header."""
    # Marking which cells are empty takes as long as writing them. Months' files must all have one schema.
    is_long_input = period is None and len(frame) > _ROW_GROUP
    full = {name for name, values in frame.items() if is_long_input and not values.hasnans}

    def group(start: int) -> pa.Table:
        rows = table.to_arrow(frame.iloc[start : start + _ROW_GROUP])
        if period:
            named = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int8), [str(period)])
            rows = rows.append_column(PERIOD_COLUMNS[period.freqstr], named)
        return rows.cast(pa.schema(field.with_nullable(field.name not in full) for field in rows.schema))

    first = group(0)
    with parquet.ParquetWriter(
        path,
        first.schema,
        use_dictionary=[field.name for field in first.schema if not pa.types.is_primitive(field.type)],
        # Figures shrink by half at best, and take five times as long to write and to read.
        compression={
            field.name: "none" if field.type == pa.float64() else "snappy" for field in first.schema
        },
        write_statistics=False,
        store_schema=False,  # without Arrow's own, every reader takes coded text for text
        write_batch_size=_WRITE_BATCH,
    ) as file:
        for start in range(0, max(len(frame), 1), _ROW_GROUP):
            file.write_table(group(start) if start else first)
        yield file


def opened(path: Path, table: Table) -> parquet.ParquetFile:
    coded = [column.name for column in table.columns if column.coded]
    return parquet.ParquetFile(path, read_dictionary=coded, pre_buffer=False)


def rows_of(file: parquet.ParquetFile, table: Table, names: list[str], span: Span | None) -> pd.DataFrame:
    """With `span`, only those whose `date` is in it."""
    kept = span and np.concatenate([within(dates, span) for dates in _groups(file, "date")])
    return _with_newer_columns(table, {name: _column(file, name, kept) for name in names})


def _groups(file: parquet.ParquetFile, name: str) -> Iterator[pd.Series]:
    return (to_frame(file.read_row_group(group, [name]))[name] for group in range(file.num_row_groups))


def _column(file: parquet.ParquetFile, name: str, kept: np.ndarray | None) -> pd.Series:
    kind = {pa.float64(): "float64", pa.date32(): DATE}.get(file.schema_arrow.field(name).type)
    if kind and file.num_row_groups > 1:
        whole = np.empty(file.metadata.num_rows if kept is None else np.count_nonzero(kept), kind)
        read = filled = 0
        for group in _groups(file, name):
            part = group.to_numpy() if kept is None else group.to_numpy()[kept[read : read + len(group)]]
            whole[filled : filled + len(part)] = part
            read, filled = read + len(group), filled + len(part)
        return pd.Series(whole, copy=False)
    values = to_frame(file.read([name]))[name]
    values = values if kept is None else pd.Series(values.array[kept], copy=False)
    if isinstance(values.dtype, pd.CategoricalDtype):
        texts = values.cat.categories.astype(TEXT)
        return values.cat.rename_categories(texts).cat.reorder_categories(texts.sort_values())
    return values


def _with_newer_columns(table: Table, columns: dict[str, pd.Series]) -> pd.DataFrame:
    """An earlier release's file lacks the columns that were added since. They are empty."""
    rows = len(next(iter(columns.values())))
    absent = {c.name: pa.nulls(rows, ARROW_TYPES[c.kind]) for c in table.columns if c.name not in columns}
    columns = dict(to_frame(pa.table(absent)).items()) | columns
    return pd.DataFrame({name: columns[name] for name in table.names} | columns, copy=False)
