"""Columns of text as their distinct values and a code for each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# Put before a number that the source stored as a number, so that its point is never in doubt.
EXACT = "\ue000"
# Put after a value that stands in a cell only because the cell is merged with the one above.
ECHO = "\ue001"
ENCODED = pa.dictionary(pa.int32(), pa.string())  # a grid's column is this or plain text
_PADDING = EXACT + ECHO + " \t\r\n\0\x1a\xa0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"
_BLOCK_ROWS = 1 << 20


@dataclass(frozen=True)
class Cells:
    """Cells as their distinct texts and a code for each cell, so that a text is parsed only once."""

    values: pa.Array
    codes: np.ndarray
    exact: np.ndarray  # for each value, whether the source stored it as a number
    echo: np.ndarray  # for each value, whether it comes from a merged cell above

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> Self:
        if not len(column):
            return cls.from_texts([], np.zeros(0, np.int32))
        whole = _joined(column)
        raw = whole.dictionary
        marks = flags(pc.starts_with(raw, EXACT)), flags(pc.ends_with(raw, ECHO))
        return cls(pc.utf8_trim(raw, _PADDING), whole.indices.to_numpy(), *marks)

    @classmethod
    def from_texts(cls, texts: Sequence[str], codes: np.ndarray) -> Self:
        return cls(pa.array(texts, pa.string()), codes, *np.zeros((2, len(texts)), bool))

    @cached_property
    def counts(self) -> np.ndarray:
        """How many cells hold each value. It is 0 for one that stood only in a title or the header."""
        return tally(self.codes, len(self.values))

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


def compacted(columns: list[pa.ChunkedArray]) -> list[pa.ChunkedArray]:
    """Each encoded column in one piece, which its `Cells` then share. The list is changed in place."""
    for index, column in enumerate(columns):
        if column.type == ENCODED and len(column):
            columns[index] = pa.chunked_array([_joined(column)])
    return columns


def _joined(column: pa.ChunkedArray) -> pa.DictionaryArray:
    """With codes of 16 bits where those will do, as they are most of a long file's memory."""
    encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    whole = encoded.combine_chunks() if encoded.num_chunks > 1 else encoded.chunk(0)
    width = pa.uint16() if len(whole.dictionary) < 1 << 16 else pa.uint32()
    return pa.DictionaryArray.from_arrays(whole.indices.cast(width), whole.dictionary, safe=False)


def in_blocks(length: int) -> Iterator[slice]:
    """For steps whose working arrays would otherwise be as long as the file."""
    return (slice(start, start + _BLOCK_ROWS) for start in range(0, length, _BLOCK_ROWS))


def tally(
    codes: np.ndarray, size: int, weights: np.ndarray | None = None, where: np.ndarray | None = None
) -> np.ndarray:
    """`np.bincount`, which on its own would first copy all the codes to 64 bits."""
    counts = np.zeros(size, int if weights is None else float)
    for block in in_blocks(len(codes)):
        part = slice(None) if where is None or where[block].all() else where[block]
        counts += np.bincount(codes[block][part], None if weights is None else weights[block][part], size)
    return counts


def flags(mask: pa.Array) -> np.ndarray:
    return mask.to_numpy(zero_copy_only=False)


def matching(values: pa.Array, pattern: str) -> np.ndarray:
    return flags(pc.match_substring_regex(values, pattern))
