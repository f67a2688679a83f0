"""Stored tables: one Parquet file for each table and period, whose header says what it was made from."""

import json
import os
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.digests import DaySums
from atm_pipeline.storage.atomic import replacing_file
from atm_pipeline.storage.columns import read_rows, write_rows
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
        header = Header(made_from, len(frame), facts, list(result.notices))
        about = {_KEY: json.dumps({"format_version": FORMAT_VERSION} | asdict(header))}
        if period is None and "date" in frame:
            about[_SUMS_KEY] = DaySums.of(frame, "date").to_json()
        with replacing_file(self.path(table, period)) as draft:
            write_rows(draft, table, period, frame, about)
        return Result(frame, facts, result.notices)

    def header(self, table: Table, period: pd.Period | None = None) -> Header | None:
        """None if the table is absent or damaged, and so has to be made again."""
        try:
            return _header(self.path(table, period), parquet.read_metadata(self.path(table, period)))
        except (FileNotFoundError, pa.ArrowInvalid, KeyError):
            return None

    def read(self, table: Table, period: pd.Period | None = None) -> tuple[Header, Result]:
        path = self.path(table, period)
        with pa.OSFile(str(path)) as file:  # opened once, in case another run replaces it
            header, rows = _header(path, parquet.read_metadata(file)), read_rows(file, table, period)
        return header, Result(rows, header.facts, tuple(header.notices))

    def day_sums(self, table: Table) -> DaySums | None:
        """Of an input with dates, so that a month can be found current without loading it."""
        text = parquet.read_metadata(self.path(table)).metadata.get(_SUMS_KEY)
        return DaySums.from_json(text) if text else None

    def discard(self, table: Table, period: pd.Period | None = None) -> None:
        self.header(table, period)  # never a newer format
        self.path(table, period).unlink(missing_ok=True)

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
