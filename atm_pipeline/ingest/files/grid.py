"""The one form that every source takes: columns of text, with the line that each row came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# Put before a number that the source stored as a number, so that its point is never in doubt.
EXACT = "\ue000"
ENCODED = pa.dictionary(pa.int32(), pa.string())  # a grid's column is this or plain text
_PADDING = EXACT + " \t\r\n\0\x1a\xa0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(frozen=True)
class Cells:
    """Cells as their distinct texts and a code for each cell, so that a text is parsed only once."""

    values: pa.Array
    codes: np.ndarray
    exact: np.ndarray  # for each value, whether the source stored it as a number

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> Self:
        if not len(column):
            return cls.from_texts([], np.zeros(0, np.int32))
        encoded = pa.types.is_dictionary(column.type)
        chunks = (column.unify_dictionaries() if encoded else column.dictionary_encode()).chunks
        raw = chunks[0].dictionary
        codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
        return cls(pc.utf8_trim(raw, _PADDING), codes, flags(pc.starts_with(raw, EXACT)))

    @classmethod
    def from_texts(cls, texts: Sequence[str], codes: np.ndarray) -> Self:
        return cls(pa.array(texts, pa.string()), codes, np.zeros(len(texts), bool))

    @cached_property
    def counts(self) -> np.ndarray:
        """How many cells hold each value. It is 0 for one that stood only in a title or the header."""
        return np.bincount(self.codes, minlength=len(self.values))

    @cached_property
    def empty(self) -> np.ndarray:
        return flags(pc.equal(self.values, ""))

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, codes=self.codes[rows])

    def text(self, row: int) -> str:
        return self.values[int(self.codes[row])].as_py()

    def used(self) -> dict[int, str]:
        """Each text that is in some cell and is not empty, by its code."""
        codes = np.flatnonzero((self.counts > 0) & ~self.empty)
        return dict(zip(codes.tolist(), self.values.take(codes).to_pylist(), strict=True))

    def example(self, among: np.ndarray) -> str:
        """The first text in use of those that `among` marks."""
        return self.values[int(np.argmax(among & (self.counts > 0)))].as_py()


@dataclass(frozen=True)
class Grid:
    """A file, a sheet or a query's result. `detected` and `notices` grow as it is interpreted."""

    file: str
    columns: list[pa.ChunkedArray]
    lines: np.ndarray
    names: tuple[str, ...] = ()  # empty until the header is found
    sheet: str | None = None
    delimiter: str | None = None
    widths: np.ndarray | None = None  # cells on each line, where lines differ
    overfull: np.ndarray | None = None  # rows with more cells than the header
    detected: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def label(self) -> str:
        return self.file if self.sheet is None else f'{self.file}, sheet "{self.sheet}"'

    def place(self, row: int) -> str:
        return f"{self.label}, line {self.lines[row]}"

    def title(self, column: int) -> str:
        """The column's header, or its position if it has none of its own."""
        name = self.names[column]
        return name if name and self._namesakes[name] == 1 else f"#{column + 1}"

    @cached_property
    def _namesakes(self) -> Counter[str]:
        return Counter(self.names)

    def cells(self, *columns: int) -> Cells:
        """One column, or several laid end to end."""
        chunks = [chunk for column in columns for chunk in self.columns[column].chunks]
        if len({self.columns[column].type for column in columns}) > 1:
            chunks = [chunk.cast(pa.string()) for chunk in chunks]
        return Cells.of(pa.chunked_array(chunks, chunks[0].type if chunks else pa.string()))

    def take(self, rows: np.ndarray, columns: int | None = None) -> Self:
        """Some rows, of all columns or of the first few."""
        return replace(
            self,
            columns=[_take(column, rows) for column in self.columns[:columns]],
            lines=self.lines[rows],
            widths=None if self.widths is None else self.widths[rows],
            overfull=None if self.overfull is None else self.overfull[rows],
        )

    def rows(self, rows: np.ndarray, columns: int | None = None) -> list[list[str]]:
        part = self.take(rows, columns)
        cells = part.cells(*range(len(part.columns)))
        texts = np.array(cells.values.to_pylist(), object)[cells.codes]
        return texts.reshape(len(part.columns), len(rows)).T.tolist()

    def row_texts(self, rows: np.ndarray) -> pa.ChunkedArray:
        """What some rows said, for showing to the user."""
        columns = [column.cast(pa.string()) for column in self.take(rows, 30).columns]
        joined = pc.replace_substring(pc.binary_join_element_wise(*columns, " | "), EXACT, "")
        return pc.utf8_slice_codeunits(pc.utf8_rtrim(joined, " |"), 0, 300)


def flags(mask: pa.Array) -> np.ndarray:
    return mask.to_numpy(zero_copy_only=False)


def matching(values: pa.Array, pattern: str) -> np.ndarray:
    return flags(pc.match_substring_regex(values, pattern))


def _take(column: pa.ChunkedArray, rows: np.ndarray) -> pa.ChunkedArray:
    """Rows in rising order, chunk by chunk: Arrow's own take would first join the whole column."""
    if column.num_chunks < 2:
        return column.take(rows)
    parts, start = [], 0
    for chunk in column.chunks:
        first, last = np.searchsorted(rows, [start, start + len(chunk)])
        if last > first:
            part = chunk.take(rows[first:last] - start)
            few = pa.types.is_dictionary(part.type) and len(part) < len(part.dictionary)
            parts.append(part.dictionary_decode().dictionary_encode() if few else part)
        start += len(chunk)
    return pa.chunked_array(parts, column.type)
