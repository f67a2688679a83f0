"""Finding a grid's header among titles and notes, and a column by what the user called it."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.grid import Grid
from atm_pipeline.ingest.values.date_forms import NO_DAY, date_form
from atm_pipeline.ingest.vocabulary import is_summary, squeezed
from atm_pipeline.ingest.wording import NoRows, listed, quoted, setting

_SEARCHED_ROWS, _SEARCHED_COLUMNS = 100, 40
_FIGURE = re.compile(r"[^\w]{0,3}\d[\d.,\s']*([eE][-+]?\d+)?[^\w]{0,3}")
_DATE_SHAPED = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?![\d.,])")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")

Role = Callable[[str], str | None]  # what a header stands for, if it is a known one


def with_header(grid: Grid, role: Role) -> Grid:
    """The rows below the header, with their names. Without a header, all the names are empty."""
    if not len(grid) or not grid.columns:
        raise NoRows(f"{grid.label} has no rows. Export it again.")
    if grid.names:
        return grid
    top = grid.rows(np.arange(min(len(grid), _SEARCHED_ROWS)), _SEARCHED_COLUMNS)
    row = _header_row(top, role)
    if row is None:
        grid.detected["header"] = "none"
        return replace(grid, names=("",) * len(grid.columns))
    grid.detected["header"] = f"line {grid.lines[row]}"
    names = tuple(" ".join(name.split()) for name in grid.rows(np.array([row]))[0])
    body = replace(
        grid, columns=[column[row + 1 :] for column in grid.columns], lines=grid.lines[row + 1 :], names=names
    )
    if not len(body):
        raise NoRows(f"{grid.label} has no rows below its header, {listed(filter(None, names))}.")
    if grid.widths is None:
        return body
    if (grid.widths[row + 1 :] == grid.widths[row] + 1).all() and _counts_rows(body):
        return replace(body, names=("", *names[:-1]), widths=None)  # R leaves its row numbers unnamed
    # An unquoted 1,234 makes a row too long, and would otherwise be read as 1.
    unnamed = range(max(column for column, name in enumerate(names) if name) + 1, len(names))
    spilt = np.zeros(len(body), bool)
    for cells in map(body.cells, unnamed):
        spilt |= ~cells.empty[cells.codes]
    return replace(body, widths=None, overfull=spilt & (grid.widths[row + 1 :] > grid.widths[row]))


def _counts_rows(body: Grid) -> bool:
    firsts = [row[0] for row in body.rows(np.arange(min(len(body), 10)), 1)]
    return firsts in ([str(number + start) for number in range(10)] for start in (0, 1))


def _header_row(top: list[list[str]], role: Role) -> int | None:
    rows = {index: cells for index, row in enumerate(top) if (cells := [cell for cell in row if cell])}
    if not rows:
        return None
    usual = np.percentile([len(cells) for cells in rows.values()], 75)
    merits: dict[int, tuple[int, ...]] = {}
    records = 0
    for index, cells in rows.items():
        dates = [cell for cell in cells if _is_date(cell)]
        figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in cells if cell not in dates)
        roles = len({role(cell) for cell in cells} - {None})
        if not roles and len(compact := [cell for cell in cells if _COMPACT_DATE.fullmatch(cell)]) == 1:
            dates += compact
        full = len(cells) >= max(min(2, usual), usual / 2)
        if dates and (figures or not roles) and len(dates) <= max(2, len(cells) / 2) - (len(cells) == 2):
            records += full
            if records == 5:
                break
        elif (full or roles > 1) and (roles or not is_summary(cells[0])):
            records = 0
            worded = bool(roles) or figures <= len(cells) / 2 or not merits
            varied = len(cells) < 3 or len(set(cells[1:])) > 1  # not "Amount" under each ATM
            merits[index] = (varied, roles, worded, len(dates) not in (1, 2), len(set(cells)))
    return max(merits, key=merits.__getitem__, default=None)


def _is_date(text: str) -> bool:
    if _DATE_SHAPED.match(text):
        return True
    return not _FIGURE.fullmatch(text) and max(date_form(text).days) != NO_DAY


def find_column(grid: Grid, wanted: str) -> list[int]:
    """The columns of that header, of that header loosely spelt, or at that position (`#3`)."""
    wanted = " ".join(wanted.split())
    for spelling in (str, squeezed):
        found = [c for c, name in enumerate(grid.names) if spelling(name) == spelling(wanted) != ""]
        if found:
            return found
    position = re.fullmatch(r"#([1-9]\d*)", wanted)
    return [int(position[1]) - 1] if position and int(position[1]) <= len(grid.names) else []


def named_column(grid: Grid, wanted: str, key: str) -> int:
    """The one column that a reading key names."""
    found = find_column(grid, wanted)
    if len(found) == 1:
        return found[0]
    if found:
        positions = [f"#{column + 1}" for column in found]
        raise UserError(f"{grid.label} has several columns {quoted(wanted)}. Set {setting(key, *positions)}.")
    raise UserError(
        f"{grid.label} has no column {quoted(wanted)}. {columns_of(grid)} Correct {setting(key, wanted)}."
    )


def columns_of(grid: Grid) -> str:
    return f"Its columns are {listed(map(grid.title, range(len(grid.names))), 20)}."
