"""What the register, the places and the planner's files share: named columns, parsed strictly."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.fields import Rank, likeliest, with_fields
from atm_pipeline.ingest.files.cells import encoded, flags, matching
from atm_pipeline.ingest.files.formats import read_grids
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.typed import frame_grid
from atm_pipeline.ingest.merged import filled_down
from atm_pipeline.ingest.sources import configured_file, label_of
from atm_pipeline.ingest.values.amounts import parse_amounts
from atm_pipeline.ingest.values.date_forms import NO_DAY
from atm_pipeline.ingest.values.dates import as_datetimes, parse_dates
from atm_pipeline.ingest.values.ids import Labels, likeness, parse_ids
from atm_pipeline.ingest.values.numbers import parse_numbers
from atm_pipeline.ingest.values.zones import on_banks_clock
from atm_pipeline.ingest.wording import NoRows, NoTable, counted, listed, quoted
from atm_pipeline.settings.inputs import InputSettings

Frames = Mapping[str, pd.DataFrame]  # in place of files, by their keys under [input]

_NOTE = r"(?i): |^[#*`]|\b(printed|generated|exported|prepared|report|page|source|rows)\b"


class SideTable:
    """The file, or its one sheet, that has the `required` ones of `fields`."""

    def __init__(
        self,
        label: str,
        grids: list[CellGrid],
        settings: InputSettings,
        fields: dict[str, Rank],
        required: list[str],
    ) -> None:
        self._settings = settings
        self._order: str | None = None  # of day and month, as an earlier column has shown it
        self.excused: dict[str, list[tuple[np.ndarray, str]]] = {}  # fields whose faults are only collected
        found, faults = [], []
        for grid in grids:
            try:
                found.append(with_fields(grid, fields, required))
            except NoTable as error:
                faults.append(error)
        if not found:
            faults.sort(key=lambda error: isinstance(error, NoRows))
            raise faults[0] if faults else NoRows(f"{label} has no rows.")
        self.grid, self.columns = max(found, key=lambda pair: len(pair[1]))
        if sum(len(columns) == len(self.columns) for _, columns in found) > 1:
            sheets = listed(str(grid.sheet) for grid, _ in found)
            raise UserError(
                f"{label} has several sheets that may be the table: {sheets}. Keep or show only one."
            )
        if others := [str(grid.sheet) for grid, _ in found if grid.sheet != self.grid.sheet]:
            self.grid.notices.append(f"Only this sheet was read, not {listed(others)}.")
        if "atm_id" in self.columns and "date" in self.columns:
            self.grid = filled_down(self.grid, self.columns["atm_id"], self.columns["date"])
        self._drop_frame()
        if self.grid.overfull is not None:
            self.refuse(
                self.grid.overfull, "it has more cells than the header. Quote values that hold a separator."
            )

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(f"{self.grid.label}: {notice}" for notice in self.grid.notices)

    def claim(self, field: str, rank: Rank) -> bool:
        """Takes the likeliest column that is still free as `field`, if there is one."""
        best = likeliest(self.grid, rank, self.columns)
        if best:
            self.columns[field] = best[0]
        return bool(best)

    def ids(self, field: str) -> Labels:
        return parse_ids(self.grid.cells(self.columns[field]))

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
                f"In {self._title(field)}, these were taken as other spellings of a value: {listed(others)}."
            )
        return Labels([usual[likeness(name)] for name in ids.names], ids.codes).texts()

    def numbers(self, field: str, hint: str | None = None, signed: bool = False) -> np.ndarray:
        title = self._title(field)
        hint = self._settings.decimal or hint
        if field == "amount":
            numbers = parse_amounts(self.grid, [self.columns[field]], title, hint=hint)
        else:  # a limit or a time holds for each row that it is merged over
            numbers = parse_numbers(self.grid.cells(self.columns[field]), self.grid, title, hint=hint)
        self.refuse(numbers.faulty, "is not a number. Correct it.", field)
        self.refuse((numbers.values < 0) & (not signed), "is below zero. Correct it.", field)
        return numbers.values

    def dates(self, field: str, no_date: str = "") -> np.ndarray:
        """`no_date` is a pattern for what a system writes in place of a blank."""
        cells = self.grid.cells(self.columns[field])
        dates = parse_dates(
            cells, self.grid, self._title(field), hint=self._order or self._settings.date_order
        )
        self._order = dates.order or self._order
        faulty = (dates.days == NO_DAY) & ~dates.blank
        if no_date:
            faulty &= ~matching(cells.values, no_date)[cells.codes]
        if faulty.any():
            self.refuse(faulty, f"is {dates.cause(int(np.argmax(faulty)))}. Write it as YYYY-MM-DD.", field)
        on_banks_clock(
            dates.days, cells, self.grid, self.grid.title(self.columns[field]), self._settings.timezone
        )
        return as_datetimes(dates.days)

    def refuse(self, rows: np.ndarray, fault: str, field: str | None = None) -> None:
        """Stops at the first of the rows marked, if there is one."""
        if not rows.any():
            return
        row, others = int(np.argmax(rows)), np.count_nonzero(rows) - 1
        if field:
            fault = f"{self.grid.quote(row, self.columns[field])} in {self._title(field)} {fault}"
        message = f"{self.grid.place(row)}: {fault}" + f" Rows with the same fault: {others:,} more." * bool(
            others
        )
        if field not in self.excused:
            raise UserError(message)
        self.excused[field].append((rows, message))

    def _title(self, field: str) -> str:
        return quoted(self.grid.title(self.columns[field]))

    def _drop_frame(self) -> None:
        """Blank rows, repeated headers, totals and notes. A row with a figure to lose is never a note."""
        # Amounts are left as they are, since many that all differ are converted without a dictionary.
        again = {column for field, column in self.columns.items() if field != "amount"}
        columns = [
            encoded(cells) if place in again else cells for place, cells in enumerate(self.grid.columns)
        ]
        grid = replace(self.grid, columns=columns)
        filled, figures = np.zeros((2, len(grid)), np.uint8)
        heading, total = np.ones(len(grid), bool), np.zeros(len(grid), bool)
        for field, column in self.columns.items():
            cells = grid.cells(column)
            filled += ~cells.empty[cells.codes]
            figures += matching(cells.values, r"\d")[cells.codes]
            heading &= flags(pc.equal(cells.values, grid.names[column]))[cells.codes]
            if field in ("atm_id", "date", "from", "to"):
                total |= np.array(list(map(known.is_summary, cells.values.to_pylist())), bool)[cells.codes]
        keep = (filled > 0) & ~heading & ~total
        if (records := keep & (figures > 0) & (filled > 1)).any():
            keep[0] &= figures[0] > 0 or not self._is_units_row()
            if below := int(np.argmax(records[::-1])):
                last = np.arange(len(grid) - below, len(grid))
                cells = grid.take(last, 1).cells(0)
                keep[last] &= (filled[last] > 1) | ~matching(cells.values, _NOTE)[cells.codes]
        self.grid = grid if keep.all() else grid.take(np.flatnonzero(keep))
        if not len(self.grid):
            raise NoRows(f"{grid.label} has no rows below its header.")

    def _is_units_row(self) -> bool:
        """Its cells are in brackets, or as short as TRY or $."""
        first = self.grid.rows(np.array([0]))[0]
        named = "atm_id" in self.columns and first[self.columns["atm_id"]][:1].isalnum()
        return not named and all(len(cell) <= 4 or cell[0] in "([" for cell in first)


def open_table(
    folder: Path,
    settings: InputSettings,
    key: str,
    fields: dict[str, Rank],
    required: list[str],
    frames: Frames | None = None,
) -> SideTable | None:
    """The table that `key` names, if it names one."""
    if frames and key in frames:
        label = f"The {key} DataFrame"
        return SideTable(label, [frame_grid(frames[key], label)], settings, fields, required)
    if path := configured_file(folder, settings, key):
        label = label_of(path, folder)
        return SideTable(label, read_grids(path, label, settings.encoding), settings, fields, required)
    return None
