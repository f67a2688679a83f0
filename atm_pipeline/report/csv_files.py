"""CSV files, written a column at a time. The bytes are those of pandas' `to_csv`, several times sooner."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.formulas import without_formulas

_PLAIN_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_WITHOUT_EXPONENT = (1e-4, 1e10)  # the sizes that both Python and Arrow write so


def write_csv(table: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_bytes(table))


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 with ISO dates. An apostrophe goes before text that a spreadsheet would take for a formula."""
    columns = [_cells(column).fill_null("") for _, column in table.items()]
    lines = pc.binary_join_element_wise(*columns, ",").cast(pa.binary()).to_pylist() if len(table) else []
    header = ",".join(_quoted(pa.array(table.columns.astype(str), pa.string())).to_pylist())
    return b"\n".join([header.encode(), *lines, b""])


def answer_as_csv(answer: pa.Table) -> bytes:
    """A query's answer, whose columns may be of any type and share a name."""
    columns = [
        pd.Series(column.to_pylist(), dtype=object) if _is_unusual(column.type) else column.to_pandas()
        for column in answer.columns
    ]
    names = without_formulas(pd.Series(answer.column_names))
    return csv_bytes(pd.concat(columns, axis=1).set_axis(names, axis=1))


def _is_unusual(kind: pa.DataType) -> bool:
    """pandas would make a decimal of a whole number beside a gap, and `csv_bytes` a date of a time."""
    return not (pa.types.is_floating(kind) or pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype == np.float64:
        return _decimals(column.to_numpy())
    if column.dtype == np.int64:
        return pa.array(column.to_numpy()).cast(pa.string())
    if column.dtype == object:  # 1, 1.0 and True are alike to pandas, but are not written alike
        return _texts(column)
    codes, distinct = pd.factorize(column)
    return _texts(pd.Series(distinct)).take(pa.array(codes, mask=codes < 0))


def _texts(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "M":
        return pa.array(column.to_numpy("datetime64[D]"), from_pandas=True).cast(pa.string())
    text = column.astype(str).where(column.notna())
    if pd.api.types.is_string_dtype(column):
        text = text.where(text.str.fullmatch(_PLAIN_NUMBER, na=False), without_formulas(text))
    return _quoted(pa.array(text.to_numpy(object), pa.string(), from_pandas=True))


def _decimals(values: np.ndarray) -> pa.Array:
    text, size = pa.array(values, from_pandas=True).cast(pa.string()), np.abs(values)
    text = pc.if_else(values == np.floor(values), pc.binary_join_element_wise(text, ".0", ""), text)
    unusual = (size >= _WITHOUT_EXPONENT[1]) | ((size > 0) & (size < _WITHOUT_EXPONENT[0]))
    return pc.replace_with_mask(text, unusual, pa.array(map(repr, values[unusual].tolist()), pa.string()))


def _quoted(text: pa.Array) -> pa.Array:
    enclosed = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, '[",\r\n]'), enclosed, text)
