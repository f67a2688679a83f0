"""Opening a file of any supported format, which is told from its content and not its name."""

from pathlib import Path

import pyarrow as pa

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.delimited import read_delimited
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.limits import unpacked
from atm_pipeline.ingest.files.typed import read_parquet
from atm_pipeline.ingest.files.workbooks import read_workbook

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grids(path: Path, label: str, encoding: str | None, sheet: str | None = None) -> list[CellGrid]:
    """One grid, or one for each sheet of a workbook. `label` is the file's name in messages."""
    try:
        with unpacked(path, label) as source:
            return _grids(source, path, label, encoding, sheet)
    except OSError as error:
        fault = UserError(f"{label} cannot be read: {error.strerror}.")
    except UserError as error:
        fault = error
    fault.__context__ = None  # a parser's own exception quotes the file, and a log would show it
    raise fault


def _grids(
    source: pa.NativeFile, path: Path, label: str, encoding: str | None, sheet: str | None
) -> list[CellGrid]:
    start = source.read(2000)
    source.seek(0)
    if start.startswith(_WORKBOOK):
        return read_workbook(source.read(), label, sheet)
    if start.startswith(b"PAR1"):
        return [read_parquet(source, path, label)]
    if sum(start.count(byte) for byte in range(14, 26)) > 20 and not start.startswith(
        (b"\xff\xfe", b"\xfe\xff")
    ):
        raise UserError(f"{label} is not a table in a known format. Give CSV, TSV, xlsx, xls or Parquet.")
    return [read_delimited(source, label, encoding)]
