"""CSV and its kin to a grid."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.decoding import to_utf8
from atm_pipeline.ingest.files.grid import ENCODED, Grid
from atm_pipeline.ingest.files.limits import MAX_LINE_BYTES, MIB, check_shape
from atm_pipeline.ingest.vocabulary import role
from atm_pipeline.ingest.wording import NoRows

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}  # in order of preference
_NO_TABLE = re.compile(r'(?i)\s*(<[!?]|<(html|head|meta|style|body|div|table)\b|\{\s*"|\[\s*[\[{]|%PDF)')
_SAMPLE_ROWS = 200
_MANY_COLUMNS = 200  # past this, a dictionary for each column costs more than it saves
_MAX_LINES_IN_CELL = 20
_UNCLOSED = "a quotation mark opens here and swallows the lines after it. Close or remove it."


def read_delimited(data: bytes, label: str, encoding: str | None) -> Grid:
    data, encoding, notice = to_utf8(data, label, encoding)
    sample = _sample(data, label)
    if _is_quoted_whole(sample):  # as Excel saves a CSV that it had opened into one column
        data = re.sub(rb'(?m)^"(.*)"(\r?)$', rb"\1\2", data).replace(b'""', b'"')
        sample = _sample(data, label)
    delimiter = _delimiter(sample)
    if f'{delimiter} "' in sample:  # Arrow honours a quotation mark only at the very start of a cell
        data = data.replace(f'{delimiter} "'.encode(), f'{delimiter}"'.encode())
    widths = Counter(len(row) for row in _rows(sample, delimiter) if any(row))
    width = max(widths, key=lambda cells: (cells > 1, widths[cells], cells), default=1)
    check_shape(label, data.count(b"\n"), width)

    table, ragged = _parse(data, label, delimiter, _storage(data, label, delimiter, width))
    table, row_widths = _with_ragged_rows(table, ragged, label, delimiter)
    return Grid(
        label,
        table.columns,
        _line_numbers(table, data, label),
        delimiter=delimiter,
        widths=row_widths,
        detected={"format": f"text in {encoding}, separated by {_DELIMITERS[delimiter]}"},
        notices=[notice] if notice else [],
    )


def _sample(data: bytes, label: str) -> str:
    """The first lines, once it is clear that they are a table in text."""
    lines = data[: 64 * 1024].splitlines(keepends=True)
    if len(lines) < 30:
        lines = data[: MAX_LINE_BYTES + 1].splitlines(keepends=True)
    if lines and len(lines[0]) > MAX_LINE_BYTES:
        raise _long_line(label)
    whole = len(lines) == 1 or sum(map(len, lines)) == len(data)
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


def _long_line(label: str) -> UserError:
    return UserError(
        f"{label} has a line longer than the limit of {MAX_LINE_BYTES // MIB} MiB, or a quotation mark "
        "that is never closed. Check that it is a table."
    )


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


def _storage(data: bytes, label: str, delimiter: str, width: int) -> list[pa.DataType]:
    """A long file's columns are dictionary-encoded as they are read, unless their cells hardly repeat."""
    plain = [pa.string()] * width
    if width > _MANY_COLUMNS or len(data) < 32 * MIB:
        return plain
    start, _ = _parse(data[: 8 * MIB].decode(errors="ignore").encode(), label, delimiter, plain)
    return [pa.string() if len(column.unique()) > 0.7 * len(column) else ENCODED for column in start.columns]


def _parse(
    data: bytes, label: str, delimiter: str, kinds: list[pa.DataType]
) -> tuple[pa.Table, dict[int, str]]:
    """The rows of the usual width, and the text of the others by their position among all rows."""
    ragged: dict[int, str] = {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    names = [str(column) for column in range(len(kinds))]
    narrow = len(kinds) <= _MANY_COLUMNS
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
            # Rows are numbered only when one thread reads them.
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=(16 if narrow else 512) * MIB
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=b'"' in data,
                ignore_empty_lines=False,
                invalid_row_handler=keep,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict(zip(names, kinds, strict=True)), check_utf8=False),
        )
    except pa.ArrowInvalid:
        raise _long_line(label) from None
    return table, ragged


def _with_ragged_rows(
    table: pa.Table, ragged: dict[int, str], label: str, delimiter: str
) -> tuple[pa.Table, np.ndarray | None]:
    """Puts titles, notes and short or long rows back in their places, and gives each row's width."""
    if not ragged:
        return table, None
    rows = [(_rows(text, delimiter) or [[text]])[0] for text in ragged.values()]
    positions = np.fromiter(ragged, np.int64)
    widths = np.full(len(table) + len(rows), table.num_columns, np.int32)
    widths[positions] = [len(row) for row in rows]
    # A header may be wider than the rows below it. What later rows hold beyond it shares one column.
    width = min(int(widths.max()), max(table.num_columns, int(widths[:_SAMPLE_ROWS].max())) + 1)
    check_shape(label, len(widths), width)
    padded = ([*row[: width - 1], *[""] * (width - 1 - len(row)), "".join(row[width - 1 :])] for row in rows)

    regular = np.ones(len(widths), bool)
    regular[positions] = False
    columns = {}
    for index, texts in enumerate(zip(*padded, strict=True)):
        blank = index >= table.num_columns
        usual = pa.chunked_array([_blanks(len(table))]) if blank else table.column(index)
        columns[str(index)] = _interleaved(usual, pa.array(texts, usual.type), regular)
    return pa.table(columns), widths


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


def _line_numbers(table: pa.Table, data: bytes, label: str) -> np.ndarray:
    """Where each row starts, allowing for line breaks inside quoted cells."""
    lines = np.arange(1, len(table) + 1, dtype=np.int32)
    if b'"' not in data:
        return lines
    end = "\n" if b"\n" in data else "\r"
    breaks = np.zeros(len(table), np.int32)
    for column in table.columns:
        start = 0
        for chunk in column.chunks:
            encoded = pa.types.is_dictionary(chunk.type)
            found = pc.count_substring(chunk.dictionary if encoded else chunk, end).to_numpy()
            if found.any():
                breaks[start : start + len(chunk)] += found[chunk.indices.to_numpy()] if encoded else found
            start += len(chunk)
    lines += np.cumsum(breaks, dtype=np.int32) - breaks
    allowed = 0 if breaks.any() and data.count(b'"') % 2 else _MAX_LINES_IN_CELL
    if (breaks > allowed).any():
        raise UserError(f"{label}, line {lines[np.argmax(breaks)]}: {_UNCLOSED}")
    return lines
