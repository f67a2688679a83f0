"""How a table is declared, and what a stage returns.

Each package declares its tables once, in its own `tables.py`. Storage, the Dagster UI and
docs/tables.md all read those declarations.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

Kind = Literal["text", "date", "float", "int", "bool"]
Fact = float | int | str

ARROW_TYPES: dict[Kind, pa.DataType] = {
    "text": pa.large_string(),
    "date": pa.date32(),
    "float": pa.float64(),
    "int": pa.int64(),
    "bool": pa.bool_(),
}
TEXT = pd.StringDtype("pyarrow", na_value=float("nan"))
DATE = "datetime64[s]"
_DTYPES: dict[Kind, object] = {"text": TEXT, "date": DATE, "float": "float64", "int": "int64", "bool": "bool"}
_PLAIN = ("float64", "int64", "bool", "category")


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    description: str
    optional: bool = False  # a stage may leave it out, and it is then empty; not for int or bool
    coded: bool = False  # text held in memory as sorted categories, which takes a quarter of the memory


@dataclass(frozen=True)
class Table:
    name: str
    description: str
    columns: tuple[Column, ...]
    further: str = ""  # what any columns after the declared ones hold; if empty, there are none

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def to_arrow(self, frame: pd.DataFrame) -> pa.Table:
        """The frame with exactly the declared columns and types, then any further ones."""
        arrays = {column.name: self._declared(frame, column) for column in self.columns}
        return pa.table(
            arrays | {name: pa.array(frame[name], from_pandas=True) for name in self._further(frame)}
        )

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame as if it had been stored and read back. Columns that are so already are shared."""
        further = self._further(frame)
        right = {c.name for c in self.columns if c.name in frame and _is_right(frame[c.name], c)}
        right |= {name for name in further if frame[name].dtype.name in _PLAIN}
        others = {c.name: self._declared(frame, c) for c in self.columns if c.name not in right}
        converted = to_frame(pa.table(others | {n: _array(frame[n]) for n in further if n not in right}))
        columns = {name: (frame if name in right else converted)[name].array for name in self.names + further}
        columns |= {c.name: coded(columns[c.name]) for c in self.columns if c.coded and c.name not in right}
        return pd.DataFrame(columns, copy=False)

    def _declared(self, frame: pd.DataFrame, column: Column) -> pa.Array | pa.ChunkedArray:
        kind = ARROW_TYPES[column.kind]
        if column.name in frame and len(frame):
            if column.coded and _is_right(frame[column.name], column):
                return pa.array(frame[column.name])  # Parquet stores text as codes anyway
            return _array(frame[column.name]).cast(kind)
        if column.optional or not len(frame):
            return pa.nulls(len(frame), kind)
        raise KeyError(f"{self.name} lacks its column {column.name}")

    def _further(self, frame: pd.DataFrame) -> list[str]:
        names = set(self.names)
        return [name for name in frame if name not in names] if self.further else []

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.conform(pd.DataFrame())


@dataclass(frozen=True)
class Result:
    """A stage's table, its key numbers, and what the user should be told about it."""

    table: pd.DataFrame
    facts: dict[str, Fact] = field(default_factory=dict)
    notices: tuple[str, ...] = ()


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Text becomes `TEXT` and dates `DATE`."""
    schema = pa.schema(f.with_type(pa.timestamp("s")) if f.type == pa.date32() else f for f in table.schema)
    text = {pa.string(): TEXT, pa.large_string(): TEXT}
    return table.cast(schema).to_pandas(types_mapper=text.get, split_blocks=True)


def coded(values: ArrayLike) -> pd.Categorical:
    codes, texts = pd.factorize(values, sort=True)
    return pd.Categorical.from_codes(codes, pd.Index(texts, TEXT), validate=False)


def plain(frame: pd.DataFrame) -> pd.DataFrame:
    """With categories spelt out, so that it merges and groups like any other table."""
    kinds = {name: kind for name, kind in frame.dtypes.items() if isinstance(kind, pd.CategoricalDtype)}
    return frame.assign(**{name: spelt_out(frame[name]) for name in kinds}) if kinds else frame


def spelt_out(values: pd.Series) -> pd.Series:
    if not isinstance(values.dtype, pd.CategoricalDtype):
        return values
    taken = values.cat.categories.array.take(values.array.codes, allow_fill=True)
    return pd.Series(taken, values.index, name=values.name)


def _is_right(values: pd.Series, column: Column) -> bool:
    if not column.coded:
        return bool(values.dtype == _DTYPES[column.kind])
    texts = values.dtype.categories if isinstance(values.dtype, pd.CategoricalDtype) else None
    return texts is not None and texts.dtype == TEXT and texts.is_monotonic_increasing


def _array(values: pd.Series) -> pa.Array | pa.ChunkedArray:
    return pa.array(spelt_out(values), from_pandas=True)
