"""The one way into every input: its file, its sheet and its header.

From there, `exports.entries` reads a table of ATMs and dates in any layout, and `columns` reads any other.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.files.formats import read_grids
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.header import with_header
from atm_pipeline.ingest.sources import configured_file, label_of
from atm_pipeline.ingest.wording import NoRows, NoTable, listed, readdressed, setting
from atm_pipeline.settings.inputs import READING_KEYS, InputSettings
from atm_pipeline.tables import Result


class InputTable(NamedTuple):
    """The rows below a header, and how to read them."""

    grid: CellGrid
    declaration: Declaration
    settings: InputSettings
    hints: dict[str, str]  # reading keys that settle only what the content leaves open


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
        grid = with_declared_header(_likeliest_sheet(sheets, declaration, own), declaration, own)
        hints = settings.model_dump(include={"date_order", "decimal"}, exclude_none=True)
        rows = tidy(InputTable(grid, declaration, own, hints))
    except UserError as error:
        raise type(error)(readdressed(str(error), declaration.key)) from None
    notices = (readdressed(f"{grid.label}: {notice}", declaration.key) for notice in grid.notices)
    return FileResult(rows, {declaration.key: len(rows)}, tuple(notices), grid.detected)


def with_declared_header(grid: CellGrid, declaration: Declaration, settings: InputSettings) -> CellGrid:
    headers = (settings.atm_id, settings.date, settings.amount, *declaration.chosen.values())
    named = {known.squeezed(part) for name in headers if name for part in (name, *re.split("[,+]", name))} - {
        ""
    }

    def role(name: str) -> str | None:
        if known.squeezed(name) in named:
            return name
        usual = known.role(name) if "date" in declaration.keys else None
        return usual or (declaration.field_of(name) if len(known.words(name)) <= known.HEADER_WORDS else None)

    try:
        return with_header(grid, role)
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


def _likeliest_sheet(sheets: list[CellGrid], declaration: Declaration, settings: InputSettings) -> CellGrid:
    """The one that is called after the input, or else the one with its measure and most of its columns."""

    def merit(sheet: CellGrid) -> tuple[bool, bool, int]:
        try:
            fields = set(map(declaration.field_of, with_declared_header(sheet, declaration, settings).names))
        except NoTable:
            fields = set()
        is_called_so = known.squeezed(declaration.key)[:5] in known.squeezed(str(sheet.sheet))
        return is_called_so, not fields.isdisjoint(declaration.measures), len(fields - {None})

    merits = list(map(merit, sheets)) if len(sheets) > 1 else [(True, True, 0)]
    best = [sheet for sheet, found in zip(sheets, merits, strict=False) if found == max(merits)]
    if len(best) != 1:
        names = listed(str(sheet.sheet) for sheet in best)
        raise UserError(
            f"Several sheets may hold {declaration.what}: {names}. Set {setting('sheet', 'NAME')}."
        )
    if others := [str(sheet.sheet) for sheet in sheets if len(sheet) and sheet is not best[0]]:
        best[0].notices.append(f"Only this sheet was read, not {listed(others)}.")
    return best[0]
