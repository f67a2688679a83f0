"""The declared columns of a table that has no dates, such as the register, parsed strictly."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import LOOSE, Declaration, Ranks, likeliest
from atm_pipeline.ingest.files.cells import flags, matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.header import columns_of, named_column, several_columns
from atm_pipeline.ingest.layout.profile import Profile
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.values.date_forms import NO_DAY
from atm_pipeline.ingest.values.dates import as_datetimes
from atm_pipeline.ingest.values.ids import Labels, likeness, parse_ids
from atm_pipeline.ingest.values.numbers import parse_numbers
from atm_pipeline.ingest.values.zones import on_banks_clock
from atm_pipeline.ingest.wording import NoRows, NoTable, counted, listed, quoted, setting


def find_fields(
    grid: CellGrid, profile: Profile, declaration: Declaration, fields: Ranks, columns: Iterable[int]
) -> dict[str, int]:
    """The column that the user names for each field, or else the likeliest of those that are still free."""
    chosen = {name: declaration.chosen[name] for name in fields if name in declaration.chosen}
    found = {name: named_column(grid, header, name) for name, header in chosen.items() if header}
    for name, rank in fields.items():
        free = [column for column in columns if column not in found.values() and name not in chosen]
        is_figure = name in declaration.measures or name in declaration.figures
        if is_figure:  # the header "Insurance company" is no limit
            free = [c for c in free if profile.numeric[c] or rank(grid.names[c]) != LOOSE]
        best = likeliest(grid.names, rank, free)
        if is_figure and len(best) > 1:
            raise several_columns(grid, f"columns that may be the {name}", best, name)
        if best:
            found[name] = best[0]
    return found


class Columns:
    def __init__(self, table: InputTable) -> None:
        self.grid, declaration, self._settings, self._hints = self._table = table
        self.excused: dict[str, list[tuple[np.ndarray, str]]] = {}  # fields whose faults are only collected
        grid = self.grid
        self.found = find_fields(grid, Profile(grid), declaration, declaration.fields, range(len(grid.names)))
        measures = [name for name in declaration.measures if name in self.found] or list(declaration.measures)
        for name in (*declaration.keys, *measures[:1]):
            if name not in self.found:
                raise NoTable(
                    f'{grid.label} has no column "{name}". {columns_of(grid)} Set {setting(name, "COLUMN")}.'
                )
        for name, column in self.found.items():
            grid.detected[name] = grid.title(column)
            is_optional = name not in (*declaration.keys, *measures, *declaration.chosen)
            if is_optional and declaration.fields[name](grid.names[column]) == LOOSE:
                grid.notices.append(f"The column {self.title(name)} was read as the {name}.")
        self._drop_frame(declaration)
        if self.grid.overfull is not None:
            self.refuse(
                self.grid.overfull, "it has more cells than the header. Quote values that hold a separator."
            )

    def ids(self, field: str) -> Labels:
        return parse_ids(self.grid.cells(self.found[field]))

    def repeats(self, rows: pd.DataFrame, among: np.ndarray | bool = True) -> np.ndarray:
        """The rows that only say an earlier one again."""
        repeats = rows.duplicated().to_numpy() & among
        if repeats.any():
            self.grid.notices.append(f"{counted(repeats.sum(), 'repeated row')} counted once.")
        return repeats

    def texts(self, field: str) -> np.ndarray:
        """Objects: text, or None where the cell is empty."""
        return self.ids(field).texts()

    def groups(self, field: str) -> np.ndarray:
        """Like `texts`, but North, NORTH and North. are one group, under its commonest spelling."""
        ids = self.ids(field)
        counts = np.bincount(ids.codes + 1, minlength=len(ids.names) + 1)[1:]
        usual: dict[str, str] = {}
        for place in np.lexsort((np.char.isupper(np.array(ids.names, str)), -counts)):
            usual.setdefault(likeness(ids.names[place]), ids.names[place])
        if others := [name for name in ids.names if usual[likeness(name)] != name]:
            self.grid.notices.append(
                f"In {self.title(field)}, these were taken as other spellings of a value: {listed(others)}."
            )
        return Labels([usual[likeness(name)] for name in ids.names], ids.codes).texts()

    def numbers(self, field: str, hint: str | None = None) -> np.ndarray:
        cells, hint = self.grid.cells(self.found[field]), self._hints.get("decimal", hint)
        numbers = parse_numbers(cells, self.grid, self.title(field), self._settings.decimal, hint)
        self.refuse(numbers.faulty, "is not a number. Correct it.", field)
        self.refuse(numbers.values < 0, "is below zero. Correct it.", field)
        return numbers.values

    def dates(self, field: str, no_date: str = "") -> np.ndarray:
        """`no_date` is a pattern for what a system writes in place of a blank."""
        cells = self.grid.cells(self.found[field])
        dates = self._table.dates(cells, self.title(field))
        if dates.order:  # one column shows it for the others
            self._hints["date_order"] = dates.order
        faulty = (dates.days == NO_DAY) & ~dates.blank
        if no_date:
            faulty &= ~matching(cells.values, no_date)[cells.codes]
        if faulty.any():
            self.refuse(faulty, f"is {dates.cause(int(np.argmax(faulty)))}. Write it as YYYY-MM-DD.", field)
        on_banks_clock(
            dates.days, cells, self.grid, self.grid.title(self.found[field]), self._settings.timezone
        )
        return as_datetimes(dates.days)

    def refuse(self, rows: np.ndarray, fault: str, field: str | None = None) -> None:
        """Stops at the first of the rows marked, if there is one."""
        if not rows.any():
            return
        if field:
            fault = (
                f"{self.grid.quote(int(np.argmax(rows)), self.found[field])} in {self.title(field)} {fault}"
            )
        message = self.grid.fault_at(np.flatnonzero(rows), fault)
        if field not in self.excused:
            raise UserError(message)
        self.excused[field].append((rows, message))

    def title(self, field: str) -> str:
        return quoted(self.grid.title(self.found[field]))

    def _drop_frame(self, declaration: Declaration) -> None:
        """Blank rows, repeated headers, totals and notes. A row with a figure to lose is never a note."""
        grid = self.grid
        filled, figures = np.zeros((2, len(grid)), np.uint8)
        heading, total = np.ones(len(grid), bool), np.zeros(len(grid), bool)
        for field, column in self.found.items():
            cells = grid.cells(column)
            filled += ~cells.empty[cells.codes]
            figures += matching(cells.values, r"\d")[cells.codes]
            heading &= flags(pc.equal(cells.values, grid.names[column]))[cells.codes]
            if field in declaration.keys:
                total |= np.array(list(map(known.is_summary, cells.values.to_pylist())), bool)[cells.codes]
        keep = (filled > 0) & ~heading & ~total
        if (records := keep & (figures > 0) & (filled > 1)).any():
            keep[0] &= figures[0] > 0 or not self._is_units_row()
            if below := int(np.argmax(records[::-1])):
                last = np.arange(len(grid) - below, len(grid))
                cells = grid.take(last, 1).cells(0)
                keep[last] &= (filled[last] > 1) | ~matching(cells.values, known.NOTE)[cells.codes]
        self.grid = grid if keep.all() else grid.take(np.flatnonzero(keep))
        if not len(self.grid):
            raise NoRows(f"{grid.label} has no rows below its header.")

    def _is_units_row(self) -> bool:
        """Its cells are in brackets, or as short as TRY or $."""
        first = self.grid.rows(np.array([0]))[0]
        named = "atm_id" in self.found and first[self.found["atm_id"]][:1].isalnum()
        return not named and all(len(cell) <= 4 or cell[0] in "([" for cell in first)
