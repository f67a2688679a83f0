"""The sheets of an Excel or OpenDocument workbook to grids."""

import io
import re
import zipfile
from typing import Any

import pandas as pd
import pyarrow as pa

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files import limits
from atm_pipeline.ingest.files.cells import ECHO
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.typed import cell_text
from atm_pipeline.ingest.wording import NoRows, listed, quoted, setting

ALL_SHEETS = "*"
_DAYS_1900_TO_1904 = 1462
# Where each format says that its serials count from 1904: xlsx and ods.
_FROM_1904 = {
    "xl/workbook.xml": re.compile(rb"""date1904=["'](1|true)"""),
    "content.xml": re.compile(rb"""null-date [^>]*date-value=["']1904"""),
}
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,3})(\d{1,7})["'][^>]{0,200}(?<!/)>""")


def read_workbook(data: bytes, label: str, wanted: str | None) -> list[CellGrid]:
    """The sheet named, or else every visible one."""
    import python_calamine as calamine

    try:
        if data.startswith(b"PK"):
            _check_size(data, label)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == calamine.SheetVisibleEnum.Visible]
        if wanted not in (None, ALL_SHEETS):
            names = [_named(str(wanted), [sheet.name for sheet in sheets], label)]
        if not names:
            raise NoRows(f"{label} has no visible sheet. Name one with {setting('sheet', 'NAME')}.")
        shift = _DAYS_1900_TO_1904 * _counts_from_1904(data)
        return [_grid(book.get_sheet_by_name(name), label, len(sheets) > 1, shift) for name in names]
    except (calamine.CalamineError, *limits.DAMAGED):
        raise UserError(
            f"{label} cannot be opened as a workbook. Save it again, without a password if it has one."
        ) from None


def _named(wanted: str, names: list[str], label: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    raise UserError(
        f"{label} has no sheet {quoted(wanted)}. It has {listed(names)}. Correct {setting('sheet', 'NAME')}."
    )


def _check_size(data: bytes, label: str) -> None:
    """A sheet is held as a full rectangle, so one cell in its far corner would exhaust the memory."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(label, size, len(data), limits.MAX_WORKBOOK_BYTES)
    for name in archive.namelist():
        if "worksheets/" in name and name.endswith(".xml"):
            rows = columns = 0
            with archive.open(name) as stream:
                for block in limits.blocks(stream):
                    cells = _FILLED_CELL.findall(block)
                    rows = max(rows, int(cells[-1][1]) if cells else 0)
                    columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                    limits.check_shape(label, rows, columns, limits.MAX_SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _counts_from_1904(data: bytes) -> bool:
    if not data.startswith(b"PK"):  # in xls, the record DATEMODE among those that follow the first BOF
        start = data.find(b"\x09\x08\x10\x00\x00\x06\x05\x00")
        return b"\x22\x00\x02\x00\x01\x00" in data[start : start + 4096]
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = _FROM_1904.keys() & archive.namelist()
    return any(_FROM_1904[part].search(archive.open(part).read(limits.MIB)) for part in parts)


def _grid(sheet: Any, label: str, one_of_several: bool, serial_shift: int) -> CellGrid:
    last_row, last_column = sheet.end or (0, 0)
    limits.check_shape(label, last_row + 1, last_column + 1, limits.MAX_SHEET_CELLS)
    cells = [
        list(map(cell_text, column)) for column in zip(*sheet.to_python(skip_empty_area=False), strict=True)
    ]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top <= last_row and left < len(cells) and (text := cells[left][top]):
            below = min(bottom, last_row) - top
            cells[left][top + 1 : top + 1 + below] = [text + ECHO] * below
    return CellGrid(
        label,
        [pa.chunked_array([pa.array(column, pa.string())]) for column in cells],
        pd.RangeIndex(1, len(cells[0]) + 1 if cells else 1),
        sheet=sheet.name if one_of_several else None,
        serial_shift=serial_shift,
        detected={"format": "workbook"},
    )
