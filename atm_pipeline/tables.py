"""How a table is declared, and what a stage returns.

Each package declares its tables once, in its own `tables.py`. Storage, the Dagster UI and
docs/tables.md all read those declarations.
"""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
import pyarrow as pa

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


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    description: str
    optional: bool = False  # a stage may leave it out, and it is then empty; not for int or bool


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
        arrays = {}
        for column in self.columns:
            kind = ARROW_TYPES[column.kind]
            if column.name in frame and len(frame):
                arrays[column.name] = _array(frame[column.name]).cast(kind)
            elif column.optional or not len(frame):
                arrays[column.name] = pa.nulls(len(frame), kind)
            else:
                raise KeyError(f"{self.name} lacks its column {column.name}")
        if self.further:
            arrays |= {name: _array(frame[name]) for name in frame if name not in arrays}
        return pa.table(arrays)

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame as it would be after being stored and read back."""
        return to_frame(self.to_arrow(frame))

    def empty(self) -> pd.DataFrame:
        return self.conform(pd.DataFrame())


@dataclass(frozen=True)
class Result:
    """A stage's table, its key numbers, and what the user should be told about it."""

    table: pd.DataFrame
    facts: dict[str, Fact] = field(default_factory=dict)
    notices: tuple[str, ...] = ()


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Text becomes `TEXT` and dates `DATE`, whichever version of pandas is installed."""
    schema = pa.schema(f.with_type(pa.timestamp("s")) if f.type == pa.date32() else f for f in table.schema)
    text = {pa.string(): TEXT, pa.large_string(): TEXT}
    return table.cast(schema).to_pandas(types_mapper=text.get, split_blocks=True)


def _array(values: pd.Series) -> pa.Array | pa.ChunkedArray:
    return pa.array(values, from_pandas=True)
