"""Finding a grid's header among titles and notes, and a column by what the user called it."""

import re
from dataclasses import replace

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.header_levels import Role, column_labels, column_names, header_rows
from atm_pipeline.ingest.privacy import LONG_NUMBER
from atm_pipeline.ingest.values.date_forms import NO_DAY, date_form
from atm_pipeline.ingest.vocabulary import id_rank, is_summary, squeezed
from atm_pipeline.ingest.wording import NoRows, listed, quoted, setting

_SEARCHED_ROWS, _SEARCHED_COLUMNS = 100, 40
_FIGURE = re.compile(r"[^\w]{0,3}\d[\d.,\s']*([eE][-+]?\d+)?[^\w]{0,3}")
_DATE_SHAPED = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?![\d.,])")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")


def with_header(grid: CellGrid, role: Role) -> CellGrid:
    """The rows below the header, with their names. Without a header, all the names are empty."""
    if not len(grid) or not grid.columns:
        raise NoRows(f"{grid.label} has no rows. Export it again.")
    if grid.names:
        return grid
    top = grid.rows(np.arange(min(len(grid), _SEARCHED_ROWS)), _SEARCHED_COLUMNS)
    row = _header_row(top, role)
    if row is None:
        grid.detected["header"] = "none"
        return replace(grid, names=("",) * len(grid.columns), widths=None)
    levels = header_rows(top, row)
    grid.detected["header"] = "line " + " and ".join(str(grid.lines[level]) for level in levels)
    labels = column_labels(
        [[" ".join(name.split()) for name in cells] for cells in grid.rows(np.array(levels))]
    )
    names, start = column_names(labels, role), levels[-1] + 1
    body = replace(
        grid,
        columns=[column[start:] for column in grid.columns],
        lines=grid.lines[start:],
        ragged=None if grid.ragged is None else grid.ragged[start:],
        names=names,
        labels=tuple(labels) if len(levels) > 1 else (),
        doubtful_header=not _is_surely_header(names, top[start:], role),
    )
    if not len(body):
        raise NoRows(f"{grid.label} has no rows below its header. {columns_of(body)}")
    if grid.widths is None:
        return body
    width = grid.widths[levels].max()
    if (grid.widths[start:] == width + 1).all() and _counts_rows(body):
        return replace(
            body, names=("", *names[:-1]), labels=(), widths=None
        )  # R leaves its row numbers unnamed
    # An unquoted 1,234 makes a row too long, and would otherwise be read as 1.
    unnamed = range(max(column for column, name in enumerate(names) if name) + 1, len(names))
    spilt = np.zeros(len(body), bool)
    for cells in map(body.cells, unnamed):
        spilt |= ~cells.empty[cells.codes]
    return replace(body, widths=None, overfull=spilt & (grid.widths[start:] > width))


def _is_surely_header(names: tuple[str, ...], below: list[list[str]], role: Role) -> bool:
    """Whether it is safe to quote: the first record of a file without a header holds customers' data."""
    if any(id_rank(name) in (0, 1) for name in names[:_SEARCHED_COLUMNS]):
        return True
    if _is_like_the_rest([list(names[:_SEARCHED_COLUMNS]), *below], 0):
        return False
    figures = [
        name
        for name, cells in zip(names, zip(*below, strict=True), strict=False)
        if 2 * sum(bool(re.search(r"\d", cell)) for cell in cells) > sum(map(bool, cells))
    ]
    worded = [name for name in figures if not re.search(r"\d", name)]
    if any(map(role, worded)) or (len(figures) > 1 and worded == figures and all(worded[1:])):
        return True
    return len({role(name) for name in names[:_SEARCHED_COLUMNS]} - {None}) > 1 and worded == figures


def _counts_rows(body: CellGrid) -> bool:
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
        dated = dates and (figures or not roles) and len(dates) <= max(2, len(cells) / 2) - (len(cells) == 2)
        if dated or (not roles and _is_like_the_rest(top, index)):
            records += full
            if records == 5:
                break
        elif (full or roles > 1) and (roles or not is_summary(cells[0])):
            records = 0
            worded = bool(roles) or figures <= len(cells) / 2 or not merits
            varied = len(cells) < 3 or len(set(cells[1:])) > 1  # not "Amount" under each ATM
            merits[index] = (varied, roles, worded, len(dates) not in (1, 2), len(set(cells)))
    return max(merits, key=merits.__getitem__, default=None)


def _is_like_the_rest(top: list[list[str]], row: int) -> bool:
    """A record whose date is faulty still has a card's number, or a word that its column has again."""
    others = [cells for cells in top[row + 1 :] if cells != top[row]]
    return any(
        re.fullmatch(LONG_NUMBER, cell) or sum(cells[column] == cell for cells in others) > 1
        for column, cell in enumerate(top[row])
        if re.search(r"[^\W\d]", cell) or re.fullmatch(LONG_NUMBER, cell)
    )


def _is_date(text: str) -> bool:
    if _DATE_SHAPED.match(text):
        return True
    return not _FIGURE.fullmatch(text) and max(date_form(text).days) != NO_DAY


def find_column(grid: CellGrid, wanted: str) -> list[int]:
    """The columns of that header, of it loosely spelt, under it in a row above, or at a position (`#3`)."""
    wanted = " ".join(wanted.split())
    for spelling in (str, squeezed):
        found = [c for c, name in enumerate(grid.names) if spelling(name) == spelling(wanted) != ""]
        if found:
            return found
    if found := [
        c for c, labels in enumerate(grid.labels) if squeezed(wanted) in set(map(squeezed, labels)) - {""}
    ]:
        return found
    position = re.fullmatch(r"#([1-9]\d*)", wanted)
    return [int(position[1]) - 1] if position and int(position[1]) <= len(grid.names) else []


def named_column(grid: CellGrid, wanted: str, key: str) -> int:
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


def columns_of(grid: CellGrid) -> str:
    return f"Its columns are {listed(map(grid.title, range(len(grid.names))), 20)}."


def several_columns(grid: CellGrid, what: str, columns: list[int], key: str, advice: str = "") -> UserError:
    titles = list(map(grid.title, columns))
    choose = f"Set {setting(key, *titles[:2])}.{advice}"
    return UserError(f"{grid.label} has several {what}: {listed(titles)}. {choose}")


def tell_guess(grid: CellGrid, column: int, does: str, key: str) -> None:
    advice = f"If it does not, set {setting(key, 'COLUMN')}."
    grid.notices.append(f"The column {quoted(grid.title(column))} was taken to {does}. {advice}")
