"""Stored tables: one Parquet file for each table and period, whose header says what it was made from."""

import json
import os
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.digests import DaySums
from atm_pipeline.pipeline.rows import Span, within
from atm_pipeline.storage.atomic import replacing_file
from atm_pipeline.tables import ARROW_TYPES, DATE, TEXT, Fact, Result, Table, to_frame

FORMAT_VERSION = 1
PERIOD_COLUMNS = {"M": "planning_month", "D": "morning"}
_ROW_GROUP = 1 << 20  # rows converted at a time, so that a large table is never in memory twice
_KEY, _SUMS_KEY = b"atm_pipeline", b"atm_pipeline_day_sums"
_WRITE_BATCH = 1 << 16  # rows; the default of 1,024 takes half as long again


@dataclass(frozen=True)
class Header:
    made_from: str  # the fingerprint of the inputs and settings
    rows: int
    facts: dict[str, Fact]
    notices: list[str]

    def summary(self, table: Table) -> Result:
        """The key numbers and the notices, without the rows."""
        return Result(table.empty(), self.facts, tuple(self.notices))


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, table: Table, period: pd.Period | None = None) -> Path:
        return self.root / table.name / f"{period or 'all'}.parquet"

    def write(self, table: Table, period: pd.Period | None, result: Result, made_from: str) -> Result:
        """Returns what `read` would."""
        self.header(table, period)  # never write over a newer format
        frame = table.conform(result.table)
        facts = {
            name: fact.item() if isinstance(fact, np.generic) else fact for name, fact in result.facts.items()
        }
        self._save(table, period, frame, Header(made_from, len(frame), facts, list(result.notices)))
        return Result(frame, facts, result.notices)

    def settle(self) -> None:
        """Wait until all that was written is on the disk. Here it always is."""

    def _save(self, table: Table, period: pd.Period | None, frame: pd.DataFrame, header: Header) -> None:
        def group(start: int) -> pa.Table:
            rows = table.to_arrow(frame.iloc[start : start + _ROW_GROUP])
            if period:
                named = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int8), [str(period)])
                rows = rows.append_column(PERIOD_COLUMNS[period.freqstr], named)
            return rows.cast(pa.schema(field.with_nullable(field.name not in full) for field in rows.schema))

        # Marking which cells are empty takes longer than writing these.
        full = {name for name, values in frame.items() if values.dtype.kind in "bi"}
        if period is None and len(frame) > _ROW_GROUP:
            full |= {name for name, values in frame.items() if not values.hasnans}
        first = group(0)
        texts = [field.name for field in first.schema if not pa.types.is_primitive(field.type)]
        # Figures shrink by half at best, and take five times as long to write and to read.
        packed = {field.name: "none" if field.type == pa.float64() else "snappy" for field in first.schema}
        # Without Arrow's own schema in the file, every reader takes coded text for text.
        options = {
            "use_dictionary": texts,
            "compression": packed,
            "write_statistics": False,
            "store_schema": False,
            "write_batch_size": _WRITE_BATCH,
        }
        about = {_KEY: json.dumps({"format_version": FORMAT_VERSION} | asdict(header))}
        if period is None and "date" in frame:
            about[_SUMS_KEY] = DaySums.of(frame, "date").to_json()
        with (
            replacing_file(self.path(table, period)) as draft,
            parquet.ParquetWriter(draft, first.schema, **options) as file,
        ):
            for start in range(0, max(len(frame), 1), _ROW_GROUP):
                file.write_table(group(start) if start else first)
            file.add_key_value_metadata(about)

    def header(self, table: Table, period: pd.Period | None = None) -> Header | None:
        """None if the table is absent or damaged, and so has to be made again."""
        try:
            return _header(self.path(table, period), parquet.read_metadata(self.path(table, period)))
        except (FileNotFoundError, pa.ArrowInvalid, KeyError):
            return None

    def read(
        self, table: Table, period: pd.Period | None = None, span: Span | None = None
    ) -> tuple[Header, Result]:
        """With `span`, only the rows whose `date` is in it."""
        path = self.path(table, period)
        codes = [column.name for column in table.columns if column.coded]
        # Opened once, in case another run replaces it.
        with parquet.ParquetFile(path, read_dictionary=codes, pre_buffer=False) as file:
            header = _header(path, file.metadata)
            names = file.schema_arrow.names
            kept = span and np.concatenate([within(dates, span) for dates in _groups(file, "date")])
            columns = {name: _column(file, name, kept) for name in (names[:-1] if period else names)}
        return header, Result(_with_newer_columns(table, columns), header.facts, tuple(header.notices))

    def day_sums(self, table: Table) -> DaySums | None:
        """Of an input with dates, so that a month can be found current without loading it."""
        text = parquet.read_metadata(self.path(table)).metadata.get(_SUMS_KEY)
        return DaySums.from_json(text) if text else None

    def discard(self, table: Table) -> None:
        self.header(table)  # never a newer format
        self.path(table).unlink(missing_ok=True)

    def periods(self, table: Table) -> list[pd.Period]:
        paths = sorted(self.path(table).parent.glob("[0-9]*.parquet"))
        return [pd.Period(path.stem) for path in paths]

    def take(self, other: "Store", table: Table, period: pd.Period) -> None:
        """Another store's file. A link will do, as files are replaced and never changed."""
        source = other.path(table, period)
        with replacing_file(self.path(table, period)) as draft:
            draft.unlink(missing_ok=True)
            try:
                os.link(source, draft)
            except OSError:
                shutil.copyfile(source, draft)


def refuse_newer_format(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format version {version}, and this release reads up to version {FORMAT_VERSION}. "
            "Upgrade atm-pipeline."
        )


def _groups(file: parquet.ParquetFile, name: str) -> Iterator[pd.Series]:
    return (to_frame(file.read_row_group(group, [name]))[name] for group in range(file.num_row_groups))


def _column(file: parquet.ParquetFile, name: str, kept: np.ndarray | None) -> pd.Series:
    """One at a time, and a long one in parts, so that a large table is never in memory twice."""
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


def _header(path: Path, metadata: parquet.FileMetaData) -> Header:
    fields = json.loads((metadata.metadata or {})[_KEY])
    refuse_newer_format(path, fields.pop("format_version"))
    return Header(**fields)
