"""The one form that every source takes: columns of text, with the line that each row came from."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.ingest.files.cells import ECHO, ENCODED, EXACT, Cells
from atm_pipeline.ingest.privacy import LONG_NUMBER, is_personal, may_identify
from atm_pipeline.ingest.wording import HIDDEN, quoted


@dataclass(frozen=True)
class CellGrid:
    """A file, a sheet or a query's result. `detected` and `notices` grow as it is interpreted."""

    file: str
    columns: list[pa.ChunkedArray]
    lines: pd.Index
    names: tuple[str, ...] = ()  # empty until the header is found
    labels: tuple[tuple[str, ...], ...] = ()  # of a header of several rows: each column's, from the top
    doubtful_header: bool = False  # it may be a record, so it is never quoted
    unit: str = "line"
    serial_shift: int = 0  # days to add to a date that is written as a spreadsheet's serial
    sheet: str | None = None
    delimiter: str | None = None
    widths: np.ndarray | None = None  # cells on each line, where lines differ
    ragged: np.ndarray | None = None  # rows of an unusual width, whose cells may be in the wrong columns
    overfull: np.ndarray | None = None  # rows with more cells than the header
    detected: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def label(self) -> str:
        return self.file if self.sheet is None else f'{self.file}, sheet "{self.sheet}"'

    def place(self, row: int) -> str:
        return f"{self.label}, {self.unit} {self.lines[row]}"

    def fault_at(self, rows: np.ndarray, fault: str) -> str:
        """A message about the first of some rows."""
        more = f" Rows with a fault: {len(rows) - 1:,} more." if len(rows) > 1 else ""
        return f"{self.place(rows[0])}: {fault}{more}"

    def title(self, column: int) -> str:
        """The column's header, or its position if it has none of its own."""
        name = self.names[column]
        return name if name and self._namesakes[name] == 1 and not self.doubtful_header else f"#{column + 1}"

    @cached_property
    def _namesakes(self) -> Counter[str]:
        return Counter(self.names)

    def cells(self, *columns: int) -> Cells:
        """One column, or several laid end to end."""
        chunks = [chunk for column in columns for chunk in self.columns[column].chunks]
        if len(columns) > 1 and {self.columns[column].type for column in columns} != {ENCODED}:
            chunks = [chunk.cast(pa.string()) for chunk in chunks]
        return Cells.of(pa.chunked_array(chunks, chunks[0].type if chunks else pa.string()))

    def take(self, rows: np.ndarray, columns: int | None = None) -> Self:
        """Some rows, of all columns or of the first few."""
        return replace(
            self,
            columns=[_take(column, rows) for column in self.columns[:columns]],
            lines=self.lines.take(rows),
            widths=None if self.widths is None else self.widths[rows],
            ragged=None if self.ragged is None else self.ragged[rows],
            overfull=None if self.overfull is None else self.overfull[rows],
        )

    def sample(self, most: int) -> np.ndarray:
        """Some rows in order. They are drawn at random, as evenly spaced ones may all be one ATM's."""
        return np.sort(np.random.default_rng(0).choice(len(self), min(len(self), most), replace=False))

    def rows(self, rows: np.ndarray, columns: int | None = None) -> list[list[str]]:
        part = self.take(rows, columns)
        cells = part.cells(*range(len(part.columns)))
        texts = np.array(cells.values.to_pylist(), object)[cells.codes]
        return texts.reshape(len(part.columns), len(rows)).T.tolist()

    def quote(self, row: int, column: int) -> str:
        """A cell of a column that is in use, for a message."""
        text = self.cells(column).text(row)
        private = (
            any(is_personal(name, ()) for name in self.names) and may_identify(pa.array([text]))[0].as_py()
        )
        return "the cell" if private or (self.ragged is not None and self.ragged[row]) else quoted(text)

    def row_texts(self, rows: np.ndarray, fitting: Mapping[int, np.ndarray]) -> pa.ChunkedArray:
        """What some rows said in the columns that are in use, given which of those cells fit their column.

        The other columns may hold customers' data, and so may a cell that has slid in from one of them.
        """
        columns = []
        for column in sorted(fitting)[:30]:
            cells = _take(self.columns[column], rows).cast(pa.string())
            cells = pc.replace_substring_regex(cells, f"[{EXACT}{ECHO}]", "")
            if len(fitting) < len(self.columns) and not fitting[column].all():
                cells = pc.if_else(pc.and_not(may_identify(cells), fitting[column]), "[not shown]", cells)
            columns.append(cells)
        joined = pc.utf8_rtrim(pc.binary_join_element_wise(*columns, " | "), " |")
        texts = pc.replace_substring_regex(joined, LONG_NUMBER, HIDDEN)
        texts = pc.utf8_slice_codeunits(texts, 0, 300)
        return texts if self.ragged is None else pc.if_else(self.ragged[rows], "", texts)


def _take(column: pa.ChunkedArray, rows: np.ndarray) -> pa.ChunkedArray:
    """Rows in rising order, chunk by chunk: Arrow's own take would first join the whole column."""
    if column.num_chunks < 2:
        return column.take(rows)
    parts, start = [], 0
    for chunk in column.chunks:
        first, last = np.searchsorted(rows, [start, start + len(chunk)])
        if last > first:
            parts.append(chunk.take(rows[first:last] - start))
        start += len(chunk)
    return pa.chunked_array(parts, column.type)
