"""Stored tables: one Parquet file for each table and period, whose header says what it was made from."""

import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.digests import DaySums
from atm_pipeline.pipeline.rows import Span
from atm_pipeline.storage.atomic import replacing_file
from atm_pipeline.storage.columns import opened, rows_of, written
from atm_pipeline.tables import Fact, Result, Table

FORMAT_VERSION = 1
_KEY, _SUMS_KEY = b"atm_pipeline", b"atm_pipeline_day_sums"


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
        about = {_KEY: json.dumps({"format_version": FORMAT_VERSION} | asdict(header))}
        with ThreadPoolExecutor(1) as beside:
            sums = beside.submit(DaySums.of, frame, "date") if period is None and "date" in frame else None
            with (
                replacing_file(self.path(table, period)) as draft,
                written(draft, table, period, frame) as file,
            ):
                file.add_key_value_metadata(about | ({_SUMS_KEY: sums.result().to_json()} if sums else {}))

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
        with opened(path, table) as file:  # once, in case another run replaces it
            header, names = _header(path, file.metadata), file.schema_arrow.names
            rows = rows_of(file, table, names[:-1] if period else names, span)
        return header, Result(rows, header.facts, tuple(header.notices))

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


def _header(path: Path, metadata: parquet.FileMetaData) -> Header:
    fields = json.loads((metadata.metadata or {})[_KEY])
    refuse_newer_format(path, fields.pop("format_version"))
    return Header(**fields)
