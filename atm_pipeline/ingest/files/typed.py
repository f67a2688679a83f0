"""Values that already have types, as in Parquet, a workbook or a database, to the text of a grid."""

import datetime as dt
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.cells import ENCODED, EXACT, compacted
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.limits import MAX_BYTES, check_bytes, check_shape


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float | Decimal):
        number = float(value)
        return str(int(value)) if number.is_integer() else f"{EXACT}{number!r}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def column_text(array: pa.Array) -> pa.DictionaryArray:
    """Like `cell_text` for a whole array. A moment in a time zone is written with its offset."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_nested(array.type) or pa.types.is_null(array.type):
        array = pa.nulls(len(array), pa.string())
    elif pa.types.is_decimal(array.type):  # by way of text, as the direct cast is off in the last digit
        array = array.cast(pa.string()).cast(pa.float64()) if array.type.scale else array
    try:
        encoded = array.dictionary_encode(null_encoding="encode")
        texts = encoded.dictionary.cast(pa.string())
    except pa.ArrowException:
        return pa.array(map(cell_text, array.to_pylist()), pa.string()).dictionary_encode()
    if pa.types.is_floating(array.type):
        numbers = encoded.dictionary.cast(pa.float64())
        whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), 2.0**53))
        integers = pc.if_else(whole, numbers, 0.0).cast(pa.int64()).cast(pa.string())
        texts = pc.if_else(whole, integers, pc.binary_join_element_wise(EXACT, texts, ""))
        texts = pc.if_else(pc.is_nan(numbers), "", texts)
    return pa.DictionaryArray.from_arrays(encoded.indices, texts.fill_null(""))


def typed_grid(label: str, form: str, names: list[str], columns: list[list[pa.Array]]) -> CellGrid:
    """A grid from each column's chunks of `column_text`. Its rows are numbered from 1."""
    chunked = compacted([pa.chunked_array(columns.pop(0), ENCODED) for _ in names])
    lines = pd.RangeIndex(1, len(chunked[0]) + 1 if chunked else 1)
    names = [name.strip() for name in names]
    return CellGrid(label, chunked, lines, tuple(names), unit="row", detected={"format": form})


def frame_grid(frame: pd.DataFrame, label: str) -> CellGrid:
    """A named index counts as columns."""
    if not isinstance(frame, pd.DataFrame):
        raise UserError(f"{label} is a {type(frame).__name__}. Give a pandas DataFrame.")
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    columns = []
    for _, values in frame.items():
        if isinstance(values.dtype, pd.PeriodDtype):
            values = values.dt.start_time
        try:
            array = pa.array(values, from_pandas=True)
        except (pa.ArrowException, TypeError, OverflowError):  # of mixed types
            array = pa.array(map(cell_text, values.astype(object).where(values.notna(), None)), pa.string())
        columns.append(list(map(column_text, getattr(array, "chunks", [array]))))
    return typed_grid(label, "DataFrame", list(map(cell_text, frame.columns)), columns)


def read_parquet(source: pa.NativeFile, path: Path, label: str) -> CellGrid:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(source, coerce_int96_timestamp_unit="us")
        about, names = file.metadata, file.schema_arrow.names
        check_shape(label, about.num_rows, len(names))
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_bytes(label, size, source.size())
        columns: list[list[pa.Array]] = [[] for _ in names]
        in_utc = {column.path for column in file.schema if column.physical_type == "INT96"}  # as Spark writes
        size = 0
        for batch in file.iter_batches(batch_size=1 << 19):
            size += batch.nbytes
            check_bytes(label, size, MAX_BYTES)
            for name, chunks, array in zip(names, columns, batch.columns, strict=True):
                array.validate(full=True)
                naive = name in in_utc and not array.type.tz
                chunks.append(column_text(array.cast(pa.timestamp("us", "UTC")) if naive else array))
    except (pa.ArrowException, OSError, ValueError):
        raise UserError(f"{label} is a damaged Parquet file. Export it again.") from None
    names = ["" if name.startswith("__index_level_") else name for name in names]
    # A partitioned data set keeps some columns in its folders' names, as in atm_id=0012/part-0.parquet.
    for folder in path.parents:
        name, is_partition, value = folder.name.partition("=")
        if not is_partition:
            break
        if name not in names:
            names.append(name)
            columns.append([pa.array([unquote(value)], ENCODED).take(np.zeros(about.num_rows, np.int32))])
    return typed_grid(label, "Parquet", names, columns)
