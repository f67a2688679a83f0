"""Any layout to entries of ATM, day and amount."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.exports.banknotes import ByNote
from atm_pipeline.ingest.exports.date_column import date_and_time_cells
from atm_pipeline.ingest.exports.figures import read_figures
from atm_pipeline.ingest.exports.layout import Layout, find_layout
from atm_pipeline.ingest.exports.row_kinds import RowTraits, sort_rows
from atm_pipeline.ingest.files.cells import Cells, by_cell, matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.limits import MAX_ATMS, MAX_ROWS, check_shape
from atm_pipeline.ingest.merged import filled_down
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.values.date_forms import NO_DAY
from atm_pipeline.ingest.values.dates import Dates, date_share, parse_dates
from atm_pipeline.ingest.values.ids import Labels, parse_ids
from atm_pipeline.ingest.values.numbers import Numbers
from atm_pipeline.ingest.values.zones import on_banks_clock, seconds_of_day
from atm_pipeline.ingest.wording import counted, quoted, setting
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import TEXT

_SHAPES = {
    "long": "long",
    "atms_across": "wide, a column for each ATM",
    "days_across": "wide, a column for each day",
}
_TIME_OF_DAY = r"\d:\d\d|^\d{5}[.,]\d|^\d{10}|^\d{8}T"


@dataclass
class Entries:
    """One for each row of a long export, or each cell of a wide one. Later steps narrow `live`."""

    grid: CellGrid
    declaration: Declaration
    layout: Layout
    atms: Labels
    written: Cells  # the dates as written
    clock: Cells | None  # texts that differ where the time of day does
    dates: Dates
    numbers: Numbers  # of the main measure
    figures: dict[str, np.ndarray]  # the other declared ones
    by_note: ByNote
    kinds: dict[str, np.ndarray]  # for each declared kind that occurs, whether each row is of it
    live: np.ndarray
    reversal: np.ndarray
    shown: dict[str, str]  # the reading keys that the content itself proves
    aside: list[pd.DataFrame] = field(default_factory=list)
    unusable: int = 0

    @property
    def days(self) -> np.ndarray:
        return self.dates.days

    @property
    def amounts(self) -> np.ndarray:
        return self.numbers.values

    @cached_property
    def seconds(self) -> np.ndarray | None:
        """For each entry its time of day, or -1. None if no entry has one."""
        if self.clock is None:
            return None
        of_text = seconds_of_day(self.clock)
        return by_cell(of_text, self.clock.codes) if (of_text[self.clock.counts > 0] >= 0).any() else None

    def cells_of(self, label: str) -> Cells | None:
        """Each entry's cell in one of the declared columns, if the table has it."""
        if label not in self.layout.labels:
            return None
        cells = self.grid.cells(self.layout.labels[label])
        return replace(cells, codes=self.spread(cells.codes))

    def days_of(self, label: str) -> np.ndarray:
        """Those cells as days since 1970, or zeros."""
        cells = self.cells_of(label)
        if cells is None:
            return np.zeros(len(self.live), int)
        return parse_dates(cells, self.grid, quoted(label), hint=self.dates.order).days

    def of_kind(self, *kinds: str) -> np.ndarray:
        rows = (self.kinds[kind] for kind in kinds if kind in self.kinds)
        return self.spread(reduce(np.logical_or, rows, np.zeros(len(self.grid), bool)))

    def tell(self, which: np.ndarray, notice: str) -> None:
        """A notice about some entries, if there are any. {rows} in it stands for their number."""
        if count := np.count_nonzero(which):
            line = self.grid.lines[np.argmax(which) % len(self.grid)]
            self.grid.notices.append(
                f"{notice.format(rows=counted(count, 'row'))} The first is on {self.grid.unit} {line}."
            )

    def refuse(self, which: np.ndarray, fault: str) -> None:
        """Stops at the first of these entries that is live, if there is one."""
        if len(found := np.flatnonzero(which & self.live)):
            raise UserError(self.grid.fault_at(self.row_of(found), fault))

    def set_aside_rows(self) -> pd.DataFrame:
        return pd.concat(self.aside).sort_values("line", kind="stable")

    def row_of(self, entries: np.ndarray) -> np.ndarray:
        """Some entries' rows in the grid. A wide export is read column after column."""
        return entries % len(self.grid)

    def spread(self, by_row: np.ndarray) -> np.ndarray:
        """For each entry, its row's value."""
        return _tiled(by_row, len(self.live) // len(self.grid))

    def set_aside(self, which: np.ndarray, reason: str, *, fault: bool = True) -> None:
        """Takes entries out, keeping their lines. Only faults count towards the share that stops a run."""
        found = np.flatnonzero(which)
        found = found[self.live[found]]
        if not len(found):
            return
        self.live[found] = False
        self.unusable += len(found) * fault
        rows, first = np.unique(self.row_of(found), return_index=True)
        found = found[first]
        # A line that is no record, such as a footer, may say anything in any column.
        dated, paid = self.days[found] != NO_DAY, ~np.isnan(self.amounts[found])
        texts = self.grid.row_texts(rows, self._fitting(found, dated, paid))
        texts = pc.if_else(dated | (paid & fault), texts, "")
        if self.layout.shape != "long" and fault:  # the row may have a thousand cells, so name this one
            titles = pa.array([f"[{self.layout.across[place]}] " for place in found // len(self.grid)])
            texts = pc.binary_join_element_wise(titles, texts, "")
        self.aside.append(
            pd.DataFrame(
                {
                    "line": self.grid.lines.take(rows),
                    "reason": reason,
                    "text": pd.array(texts, TEXT),
                    "fault": fault,
                }
            )
        )

    def _fitting(self, found: np.ndarray, dated: np.ndarray, paid: np.ndarray) -> dict[int, np.ndarray]:
        """For each column in use, whether those entries' cells are surely what the column is for."""
        layout = self.layout
        fitting = dict.fromkeys(layout.amounts, dated & paid & (layout.shape == "long"))
        fitting |= dict.fromkeys(layout.date, dated)
        return (
            fitting if layout.atm is None else fitting | {layout.atm: self.recorded[self.atms.codes[found]]}
        )

    @cached_property
    def recorded(self) -> np.ndarray:
        """For each ATM, and last for a blank, whether some entry has both its date and its amount."""
        recorded = np.zeros(len(self.atms.names) + 1, bool)
        recorded[self.atms.codes[(self.days != NO_DAY) & ~np.isnan(self.amounts)]] = True
        return recorded


def read_entries(table: InputTable, lone_atm: str) -> Entries:
    """`lone_atm` names the ATM if no column does."""
    grid, declaration, settings, hints = table
    layout = find_layout(table)
    grid.detected.update({"layout": _SHAPES[layout.shape]} | column_keys(grid, layout))
    if layout.atm is not None and len(layout.date) == 1:
        grid = filled_down(grid, layout.atm, layout.date[0])
    width = 1 if layout.shape == "long" else len(layout.amounts)
    atm_cells, written, times = _unfolded(grid, layout, lone_atm, width)
    what = ", ".join(map(grid.title, layout.date))
    dates = parse_dates(
        written, grid, quoted(what) if what else "the header", settings.date_order, hints.get("date_order")
    )
    clock = _clock(table._replace(grid=grid), layout, width, dates, written, times)
    numbers, figures, by_note = read_figures(table._replace(grid=grid), layout)
    if np.count_nonzero(atm_cells.counts) > MAX_ATMS:
        raise UserError(
            f"{grid.label} has more different ATMs than the limit of {MAX_ATMS:,}. Is that column the id "
            f"of a card or a transaction? Set {setting('atm_id', 'COLUMN')}."
        )
    atms = parse_ids(atm_cells)

    kinds = sort_rows(
        grid, layout, settings.where, _rows(atms, dates, numbers, clock, width, settings), declaration
    )
    shown = {key: value for key, value in (("date_order", dates.order), ("decimal", numbers.mark)) if value}
    return Entries(
        grid,
        declaration,
        layout,
        atms,
        written,
        clock,
        dates,
        numbers,
        figures,
        by_note,
        kinds.declared,
        _tiled(kinds.wanted, width),
        _tiled(kinds.reversal, width),
        shown,
    )


def column_keys(grid: CellGrid, layout: Layout) -> dict[str, str]:
    """The reading keys that would name the columns in use."""
    keys = {} if layout.atm is None else {"atm_id": grid.title(layout.atm)}
    if layout.date:
        keys["date"] = ",".join(map(grid.title, layout.date))
    figures = {layout.measure: layout.amounts} | layout.figures if layout.shape == "long" else {}
    keys |= {name: " + ".join(map(grid.title, columns)) for name, columns in figures.items()}
    return keys | {name: grid.title(column) for name, column in layout.labels.items()}


def _rows(
    atms: Labels, dates: Dates, numbers: Numbers, clock: Cells | None, width: int, settings: InputSettings
) -> RowTraits:
    def by_row(entries: np.ndarray) -> np.ndarray:
        return np.logical_or.reduce(entries.reshape(width, -1))

    def adding() -> np.ndarray:
        signed = {"positive": numbers.values > 0, "negative": numbers.values < 0}
        return by_row(signed[settings.sign] if settings.sign else max(signed.values(), key=np.count_nonzero))

    return RowTraits(
        cache(lambda: by_row((dates.days != NO_DAY) & (atms.codes >= 0) & ~numbers.faulty)),
        cache(adding),
        cache(
            lambda: len(pd.unique((atms.codes.astype(np.int64) << 32) + dates.days)) < 0.9 * len(dates.days)
        ),
        clock is not None
        and len({text[-8:] for text in clock.values.take(clock.codes[:1000]).to_pylist()}) > 1,
        clock is None and settings.amount is not None,
    )


def _tiled(by_row: np.ndarray, width: int) -> np.ndarray:
    return by_row if width == 1 else np.tile(by_row, width)


def _tiled_cells(cells: Cells, width: int) -> Cells:
    return replace(cells, codes=_tiled(cells.codes, width))


def _unfolded(grid: CellGrid, layout: Layout, lone_atm: str, width: int) -> tuple[Cells, Cells, Cells | None]:
    """Each entry's ATM, date and time."""
    if layout.atm is None:
        atms = Cells.from_texts([lone_atm], np.zeros(len(grid), np.int32))
    else:
        atms = grid.cells(layout.atm)
    if layout.shape == "long":
        return atms, *date_and_time_cells(grid, layout.date)
    check_shape(grid.label, len(grid), width, MAX_ROWS)
    across = Cells.from_texts(layout.across, np.repeat(np.arange(width, dtype=np.int32), len(grid)))
    if layout.shape == "days_across":
        return _tiled_cells(atms, width), across, None
    dates, times = date_and_time_cells(grid, layout.date)
    return across, _tiled_cells(dates, width), times and _tiled_cells(times, width)


def _clock(
    table: InputTable, layout: Layout, width: int, dates: Dates, written: Cells, times: Cells | None
) -> Cells | None:
    """The times of day, if there are any. Those in a zone are moved to the bank's, with their days."""
    grid, zone, each_counts = table.grid, table.settings.timezone, not table.declaration.flow
    title = ", ".join(map(grid.title, layout.date)) or "the header"
    # Even one reading's time counts, whereas times of flows serve only if most rows have one.
    some = written.values.take(written.codes[:: 1 + len(written.codes) // 1000])
    is_timed = (
        matching(written.values, _TIME_OF_DAY).any()
        if each_counts
        else matching(some, _TIME_OF_DAY).mean() > 0.5
    )
    stamps = times or (written if is_timed else None)
    if stamps and (moved := on_banks_clock(dates.days, stamps, grid, title, zone)):
        return moved
    if (column := layout.labels.get("time")) is None:
        return stamps
    clock = _tiled_cells(grid.cells(column), width)
    if stamps is None and matching(clock.values[:100], r"^\d\d?:").any():
        return on_banks_clock(dates.days, clock, grid, grid.title(column), zone) or clock
    # A whole timestamp beside a business date says nothing of that date, unless it falls on it.
    if each_counts and date_share(list(clock.used().values())[:100]) > 0.5:
        days = parse_dates(clock, grid, quoted(grid.title(column)), hint=dates.order).days
        clock = on_banks_clock(days, clock, grid, grid.title(column), zone) or clock
        on_its_day = (days == dates.days) | (days == NO_DAY)
        texts = [*clock.values.to_pylist(), "another day"]
        return Cells.from_texts(texts, np.where(on_its_day, clock.codes, len(texts) - 1))
    return clock
