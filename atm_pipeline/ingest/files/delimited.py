"""CSV and its kin to a grid."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.cells import ENCODED, compacted
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.limits import MAX_LINE_BYTES, MIB, check_shape
from atm_pipeline.ingest.files.text import LONG_BYTES, Text, long_line, open_text
from atm_pipeline.ingest.vocabulary import role
from atm_pipeline.ingest.wording import NoRows

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}  # in order of preference
_NO_TABLE = re.compile(r'(?i)\s*(<[!?]|<(html|head|meta|style|body|div|table)\b|\{\s*"|\[\s*[\[{]|%PDF)')
_SAMPLE_ROWS = 200
_MANY_COLUMNS = 200  # past this, a dictionary for each column costs more than it saves
_MAX_LINES_IN_CELL = 20
_UNCLOSED = "a quotation mark opens here and swallows the lines after it. Close or remove it."


def read_delimited(source: pa.NativeFile, label: str, encoding: str | None) -> CellGrid:
    text, encoding, notice = open_text(source, label, encoding)
    sample = _sample(text, label)
    if _is_quoted_whole(sample):  # as Excel saves a CSV that it had opened into one column
        text = Text.of_bytes(
            re.sub(rb'(?m)^"(.*)"(\r?)$', rb"\1\2", text.whole()).replace(b'""', b'"'), label
        )
        sample = _sample(text, label)
    delimiter = _delimiter(sample)
    if f'{delimiter} "' in sample:  # Arrow honours a quotation mark only at the very start of a cell
        text = Text.of_bytes(text.whole().replace(f'{delimiter} "'.encode(), f'{delimiter}"'.encode()), label)
    usual = Counter(len(row) for row in _rows(sample, delimiter) if any(row))
    width = max(usual, key=lambda cells: (cells > 1, usual[cells], cells), default=1)
    check_shape(label, text.lines, width)

    columns, ragged = _parse(text, label, delimiter, _storage(text, label, delimiter, width))
    columns, widths = _with_ragged_rows(columns, ragged, label, delimiter)
    columns = compacted(columns)
    return CellGrid(
        label,
        columns,
        _line_numbers(columns, text, label),
        delimiter=delimiter,
        widths=widths,
        ragged=None if widths is None else widths != width,
        detected={"format": f"text in {encoding}, separated by {_DELIMITERS[delimiter]}"},
        notices=[notice] if notice else [],
    )


def _sample(source: Text, label: str) -> str:
    """The first lines, once it is clear that they are a table in text."""
    lines = source.start(64 * 1024).splitlines(keepends=True)
    if len(lines) < 30:
        lines = source.start(MAX_LINE_BYTES + 2).splitlines(keepends=True)
    whole = len(lines) == 1 or sum(map(len, lines)) == source.size
    text = b"".join((lines if whole else lines[:-1])[:_SAMPLE_ROWS]).decode()
    if not text.strip():
        raise NoRows(f"{label} is empty. Export it again.")
    if _NO_TABLE.match(text):
        raise UserError(f"{label} is HTML, XML, JSON or PDF, whatever its name. Save it as CSV or xlsx.")
    return text


def _is_quoted_whole(sample: str) -> bool:
    lines = sample.strip().splitlines()
    quoted = all(re.fullmatch(r'"([^"]|"")*"', line) for line in lines)
    return quoted and any(mark in lines[0] for mark in _DELIMITERS)


def _rows(text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        return list(islice(reader, _SAMPLE_ROWS))
    except csv.Error:  # a cell of over 128 KiB, as the wrong delimiter makes of a very wide row
        return []


def _delimiter(sample: str) -> str:
    if declared := re.match(r'"?sep=([\t;|,])"?[\r\n]', sample):
        return declared[1]
    parsed = {mark: _rows(sample, mark) for mark in _DELIMITERS if mark in sample}
    split = {mark: sum(len(row) > 1 for row in rows) for mark, rows in parsed.items()}

    def merit(mark: str) -> tuple[bool, bool]:
        named = any(len({role(cell) for cell in row[:20]} - {None}) > 1 for row in parsed[mark][:20])
        return named and split[mark] > 1, split[mark] >= 0.7 * max(split.values())

    return max(parsed, key=merit, default=",")


def _storage(text: Text, label: str, delimiter: str, width: int) -> list[pa.DataType]:
    """A long file's columns are dictionary-encoded as they are read, unless their cells hardly repeat."""
    plain = [pa.string()] * width
    if width > _MANY_COLUMNS or text.size < LONG_BYTES:
        return plain
    start = Text.of_bytes(text.start(4 * MIB).decode(errors="ignore").encode(), label)
    columns, _ = _parse(start, label, delimiter, plain)
    return [pa.string() if len(column.unique()) > 0.7 * len(column) else ENCODED for column in columns]


def _parse(
    text: Text, label: str, delimiter: str, kinds: list[pa.DataType]
) -> tuple[list[pa.ChunkedArray], dict[int, str]]:
    """The rows of the usual width, and the text of the others by their position among all rows."""
    ragged: dict[int, str] = {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    def read(threads: bool) -> list[pa.ChunkedArray]:
        # Threads read several blocks ahead. Only the last try must have room for the longest row.
        block = (512 if len(kinds) > _MANY_COLUMNS else 4 if threads else 16) * MIB
        return pyarrow.csv.read_csv(
            text.source.get_stream(0, text.size),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=threads, block_size=block),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                quote_char='"' if text.quotes else False,
                newlines_in_values=text.quotes > 0,
                ignore_empty_lines=False,
                invalid_row_handler=None if threads else keep,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict(zip(names, kinds, strict=True)), check_utf8=False),
        ).columns

    names = [str(column) for column in range(len(kinds))]
    # Rows of another width are numbered only when one thread reads them.
    if text.size >= LONG_BYTES and text.has_even_ends(delimiter, len(kinds) - 1):
        with suppress(pa.ArrowInvalid):
            return read(threads=True), ragged
    try:
        return read(threads=False), ragged
    except pa.ArrowInvalid:
        raise long_line(label) from None


def _with_ragged_rows(
    columns: list[pa.ChunkedArray], ragged: dict[int, str], label: str, delimiter: str
) -> tuple[list[pa.ChunkedArray], np.ndarray | None]:
    """Puts titles, notes and short or long rows back in their places, and gives each row's width."""
    if not ragged:
        return columns, None
    rows = [(_rows(text, delimiter) or [[text]])[0] for text in ragged.values()]
    positions, count = np.fromiter(ragged, np.int64), len(columns[0])
    widths = np.full(count + len(rows), len(columns), np.int32)
    widths[positions] = [len(row) for row in rows]
    # A header may be wider than the rows below it. What later rows hold beyond it shares one column.
    width = min(int(widths.max()), max(len(columns), int(widths[:_SAMPLE_ROWS].max())) + 1)
    check_shape(label, len(widths), width)
    check_shape(label, 1, int(widths.max()))
    padded = ([*row[: width - 1], *[""] * (width - 1 - len(row)), "".join(row[width - 1 :])] for row in rows)

    regular = np.ones(len(widths), bool)
    regular[positions] = False
    joined = []
    for texts in zip(*padded, strict=True):
        usual = columns.pop(0) if columns else pa.chunked_array([_blanks(count)])
        joined.append(_interleaved(usual, pa.array(texts, usual.type), regular))
    return joined, widths


def _blanks(count: int) -> pa.Array:
    return pa.DictionaryArray.from_arrays(np.zeros(count, np.int32), pa.array([""]))


def _interleaved(usual: pa.ChunkedArray, odd: pa.Array, regular: np.ndarray) -> pa.ChunkedArray:
    stretches = np.split(regular, np.flatnonzero(np.diff(regular))[:20] + 1)
    if len(stretches) > 20:
        places = np.where(regular, np.cumsum(regular), len(usual) + np.cumsum(~regular)) - 1
        return pa.chunked_array([*usual.chunks, odd]).take(places)
    chunks = []  # a title and a footer cost no copy
    for stretch in stretches:
        if stretch[0]:
            chunks += usual[: len(stretch)].chunks
            usual = usual[len(stretch) :]
        else:
            chunks.append(odd[: len(stretch)])
            odd = odd[len(stretch) :]
    return pa.chunked_array(chunks)


def _line_numbers(columns: list[pa.ChunkedArray], text: Text, label: str) -> pd.Index:
    """Where each row starts, allowing for line breaks inside quoted cells."""
    lines = pd.RangeIndex(1, len(columns[0]) + 1)
    if not text.quotes or (text.lines == len(lines) and text.quotes % 2 == 0):
        return lines
    breaks = np.zeros(len(lines), np.int32)
    for column in columns:
        start = 0
        for chunk in column.chunks:
            encoded = pa.types.is_dictionary(chunk.type)
            found = pc.count_substring(chunk.dictionary if encoded else chunk, text.line_end).to_numpy()
            if found.any():
                breaks[start : start + len(chunk)] += found[chunk.indices.to_numpy()] if encoded else found
            start += len(chunk)
    starts = np.cumsum(breaks + 1, dtype=np.int32) - breaks
    allowed = 0 if breaks.any() and text.quotes % 2 else _MAX_LINES_IN_CELL
    if (breaks > allowed).any():
        raise UserError(f"{label}, line {starts[np.argmax(breaks)]}: {_UNCLOSED}")
    return pd.Index(starts)
