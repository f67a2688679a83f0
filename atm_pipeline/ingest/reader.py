"""The one way into every input: its file, its sheet and its header.

From there, `rows.entries` reads a table of ATMs and dates in any layout, and `columns` reads any other.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.files.cells import Cells
from atm_pipeline.ingest.files.formats import read_grids
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.header import with_header
from atm_pipeline.ingest.sources import configured_file, label_of
from atm_pipeline.ingest.values.dates import Dates, parse_dates
from atm_pipeline.ingest.wording import NoRows, NoTable, listed, readdressed, setting
from atm_pipeline.settings.inputs import READING_KEYS, InputSettings
from atm_pipeline.tables import Result


class InputTable(NamedTuple):
    """A file's cells, and how to read them."""

    grid: CellGrid
    declaration: Declaration
    settings: InputSettings
    hints: dict[str, str]  # reading keys that settle only what the content leaves open

    def dates(self, cells: Cells, what: str) -> Dates:
        return parse_dates(cells, self.grid, what, self.settings.date_order, self.hints.get("date_order"))


@dataclass(frozen=True)
class FileResult(Result):
    detected: dict[str, str] = field(default_factory=dict)  # how the file was read, for people


def read_input(
    folder: Path,
    settings: InputSettings,
    declaration: Declaration,
    tidy: Callable[[InputTable], pd.DataFrame],
    reshape: Callable[[CellGrid], CellGrid] = lambda grid: grid,
) -> FileResult | None:
    """The file that the declaration's key names, if it names one, under that file's own keys."""
    if not (path := configured_file(folder, settings, declaration.key)):
        return None
    own = settings.for_file(declaration.key)
    declaration = with_choices(declaration, settings.keys_of(declaration.key))
    try:
        sheets = list(map(reshape, read_grids(path, label_of(path, folder), own.encoding, own.sheet)))
        hints = settings.model_dump(include={"date_order", "decimal"}, exclude_none=True)
        table = below_header(_likeliest_sheet([InputTable(grid, declaration, own, hints) for grid in sheets]))
        grid, rows = table.grid, tidy(table)
    except UserError as error:
        raise type(error)(readdressed(str(error), declaration.key)) from None
    notices = (readdressed(f"{grid.label}: {notice}", declaration.key) for notice in grid.notices)
    return FileResult(rows, {declaration.key: len(rows)}, tuple(notices), grid.detected)


def below_header(table: InputTable) -> InputTable:
    """A header is told by the names that the declaration knows, and by those that the user gives."""
    grid, declaration, settings, _ = table
    headers = (settings.atm_id, settings.date, settings.amount, *declaration.chosen.values())
    named = {known.squeezed(part) for name in headers if name for part in (name, *re.split("[,+]", name))}

    def role(name: str) -> str | None:
        if known.squeezed(name) and known.squeezed(name) in named:
            return name
        usual = known.role(name) if "date" in declaration.keys else None
        return usual or (declaration.field_of(name) if len(known.words(name)) <= known.HEADER_WORDS else None)

    try:
        return table._replace(grid=with_header(grid, role))
    except NoRows as error:
        # A lone record without a header must not pass for a header without records.
        lines = grid.rows(np.arange(min(len(grid), 100)), 100) if grid.columns and not grid.names else []
        has_header = any(len(set(map(role, line)) - {None}) > 1 for line in lines)
        if declaration.planned and any(map(any, lines)) and not has_header:
            raise NoTable(f"{error} It needs a header with {listed(declaration.keys)}.") from None
        raise


def with_choices(declaration: Declaration, keys: dict[str, str]) -> Declaration:
    names = [*READING_KEYS, *declaration.fields, *declaration.kinds]
    for key in sorted(keys.keys() - names):
        nearest = get_close_matches(key, names, n=1, cutoff=0)[0]
        raise UserError(f'[input.reading.{declaration.key}]: unknown key "{key}". Did you mean "{nearest}"?')
    main = {name: keys["amount"] for name in list(declaration.measures)[:1] if "amount" in keys}
    return replace(declaration, chosen=keys | main)


def _likeliest_sheet(sheets: list[InputTable]) -> InputTable:
    """The one that is called after the input, or else the one with its measure and most of its columns."""
    if len(sheets) == 1:
        return sheets[0]
    merits = list(map(_merit, sheets))
    best = [sheet for sheet, merit in zip(sheets, merits, strict=True) if merit == max(merits)]
    if len(best) > 1:
        what, names = best[0].declaration.what, listed(str(sheet.grid.sheet) for sheet in best)
        raise UserError(f"Several sheets may hold {what}: {names}. Set {setting('sheet', 'NAME')}.")
    if others := [str(sheet.grid.sheet) for sheet in sheets if len(sheet.grid) and sheet is not best[0]]:
        best[0].grid.notices.append(f"Only this sheet was read, not {listed(others)}.")
    return best[0]


def _merit(sheet: InputTable) -> tuple[bool, bool, int]:
    declaration, fields = sheet.declaration, set()
    with suppress(NoTable):
        fields = set(map(declaration.field_of, below_header(sheet).grid.names))
    is_called_so = known.squeezed(declaration.key)[:5] in known.squeezed(str(sheet.grid.sheet))
    return is_called_so, not fields.isdisjoint(declaration.measures), len(fields - {None})
