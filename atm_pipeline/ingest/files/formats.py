"""Opening a file of any supported format, which is told from its content and not its name."""

from pathlib import Path

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.delimited import read_delimited
from atm_pipeline.ingest.files.grid import Grid
from atm_pipeline.ingest.files.limits import unpacked
from atm_pipeline.ingest.files.typed import read_parquet
from atm_pipeline.ingest.files.workbooks import read_workbook

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grids(path: Path, label: str, encoding: str | None, sheet: str | None = None) -> list[Grid]:
    """One grid, or one for each sheet of a workbook. `label` is the file's name in messages."""
    try:
        data = unpacked(path, label)
    except OSError as error:
        raise UserError(f"{label} cannot be read: {error.strerror}.") from None
    if data.startswith(_WORKBOOK):
        return read_workbook(data, label, sheet)
    if data.startswith(b"PAR1"):
        return [read_parquet(data, path, label)]
    start = data[:2000]
    if sum(start.count(byte) for byte in range(14, 26)) > 20 and not start.startswith(
        (b"\xff\xfe", b"\xfe\xff")
    ):
        raise UserError(f"{label} is not a table in a known format. Give CSV, TSV, xlsx, xls or Parquet.")
    return [read_delimited(data, label, encoding)]
