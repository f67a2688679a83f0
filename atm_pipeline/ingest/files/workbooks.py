"""The sheets of an Excel or OpenDocument workbook to grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files import limits
from atm_pipeline.ingest.files.grid import Grid
from atm_pipeline.ingest.files.typed import cell_text
from atm_pipeline.ingest.wording import listed, quoted, setting

ALL_SHEETS = "*"
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,3})(\d{1,7})["'][^>]{0,200}(?<!/)>""")


def read_workbook(data: bytes, label: str, wanted: str | None) -> list[Grid]:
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
        return [_grid(book.get_sheet_by_name(name), label, len(sheets) > 1) for name in names]
    except (calamine.CalamineError, *limits.DAMAGED) as error:
        raise UserError(
            f"{label} cannot be opened as a workbook ({error}). If it has a password, save it without one."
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


def _grid(sheet: Any, label: str, one_of_several: bool) -> Grid:
    rows = sheet.to_python(skip_empty_area=False)
    for row, column, value in _merged_down(sheet, rows):
        rows[row][column] = value
    columns = [
        pa.chunked_array([pa.array(map(cell_text, cells), pa.string())]) for cells in zip(*rows, strict=True)
    ]
    lines = np.arange(1, len(rows) + 1, dtype=np.int32)
    name = sheet.name if one_of_several else None
    return Grid(label, columns, lines, sheet=name, detected={"format": "workbook"})


def _merged_down(sheet: Any, rows: list[list[Any]]) -> Iterator[tuple[int, int, Any]]:
    """An ATM or a date merged over several rows holds for each. An amount must not count twice."""
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            value = rows[top][left]
            if left == sheet.start[1] or not isinstance(value, float | int):
                yield from ((row, left, value) for row in range(top + 1, min(bottom + 1, len(rows))))
