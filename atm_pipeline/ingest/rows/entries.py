"""Any layout to entries of ATM, day and amount."""

from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.cells import Cells, matching
from atm_pipeline.ingest.files.limits import MAX_ATMS, MAX_ROWS, check_shape
from atm_pipeline.ingest.layout.date_column import date_and_time_cells
from atm_pipeline.ingest.layout.shape import Layout
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.rows.figures import read_figures
from atm_pipeline.ingest.rows.merged import filled_down
from atm_pipeline.ingest.tables import REJECTED_ROWS
from atm_pipeline.ingest.values.date_forms import NO_DAY
from atm_pipeline.ingest.values.dates import date_share, parse_dates
from atm_pipeline.ingest.values.ids import parse_ids
from atm_pipeline.ingest.values.zones import on_banks_clock, seconds_of_day
from atm_pipeline.ingest.wording import counted, quoted, setting
from atm_pipeline.tables import TEXT

DAY_BITS = 16  # an ATM-day's key is the ATM's number, shifted by this, plus the day
_NOTHING_ASIDE = REJECTED_ROWS.empty().assign(fault=False)
_SEARCHED_COLUMNS = 100
_TIME_OF_DAY = r"\d:\d\d|^\d{5}[.,]\d|^\d{10}|^\d{8}T"


class Entries:
    """One for each row of a long table, or each cell of a wide one. Later steps narrow `live`."""

    def __init__(self, table: InputTable, layout: Layout, lone_atm: str) -> None:
        """`lone_atm` names the ATM if no column does."""
        grid, self.declaration, self.settings, self.hints = table
        shape = f"wide, a column for each {'ATM' if layout.date else 'day'}" if layout.across else "long"
        grid.detected.update({"layout": shape} | layout.as_keys(grid))
        if layout.atm is not None and len(layout.date) == 1:
            grid = filled_down(grid, layout.atm, layout.date[0])
        self.grid, self.layout = grid, layout
        self.width = len(layout.across) or 1  # entries on each row
        check_shape(grid.label, len(grid), self.width, MAX_ROWS)

        atm_cells, self.written, times = self._unfolded(lone_atm)  # `written` are the dates as text
        title = ", ".join(map(grid.title, layout.date))
        self.dates = table.dates(self.written, quoted(title) if title else "the header")
        self.clock = self._clock(times, title or "the header")  # texts that differ where the time does
        # `numbers` are of the main measure, and `figures` of the other declared ones.
        self.numbers, self.figures, self.by_note = read_figures(table._replace(grid=grid), layout)
        if np.count_nonzero(atm_cells.counts) > MAX_ATMS:
            raise UserError(
                f"{grid.label} has more different ATMs than the limit of {MAX_ATMS:,}. Is that column the id "
                f"of a card or a transaction? Set {setting('atm_id', 'COLUMN')}."
            )
        self.atms = parse_ids(atm_cells)

        self.live = np.ones(len(self.days), bool)
        self.kinds: dict[str, np.ndarray] = {}  # for each kind that occurs, whether each row is of it
        self.chosen_in: set[int] = set()  # the columns that `where` names
        self.aside: list[pd.DataFrame] = []
        self.unusable = 0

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
        return of_text[self.clock.codes] if (of_text[self.clock.counts > 0] >= 0).any() else None

    @cached_property
    def is_record(self) -> np.ndarray:
        """For each row, whether it is one, and not a total or a note."""
        return self.by_row((self.days != NO_DAY) & (self.atms.codes >= 0) & ~self.numbers.faulty)

    @cached_property
    def share_days(self) -> bool:
        """Whether an ATM-day often has several entries."""
        return len(pd.unique(self.day_keys())) < 0.9 * len(self.days)

    def cells_of(self, label: str) -> Cells | None:
        """Each entry's cell in one of the declared columns, if the table has it."""
        column = self.layout.labels.get(label)
        return None if column is None else self._spread_cells(self.grid.cells(column))

    def days_of(self, label: str) -> np.ndarray:
        """Those cells as days since 1970, or zeros."""
        cells = self.cells_of(label)
        if cells is None:
            return np.zeros(len(self.live), int)
        return parse_dates(cells, self.grid, quoted(label), hint=self.dates.order).days

    @property
    def unused(self) -> list[int]:
        """The columns that may say something else of a row, such as its kind."""
        return sorted(set(range(min(len(self.grid.names), _SEARCHED_COLUMNS))) - self.layout.used)

    def mark(self, kind: str, rows: np.ndarray) -> None:
        if rows.any():
            self.kinds[kind] = self.kinds.get(kind, False) | rows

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
        """The columns of REJECTED_ROWS, and whether each row is a `fault`."""
        return pd.concat(self.aside).sort_values("line", kind="stable") if self.aside else _NOTHING_ASIDE

    def day_keys(self, which: slice | np.ndarray = np.s_[:]) -> np.ndarray:
        """For some entries, the number of their ATM-day."""
        return (self.atms.codes[which].astype(np.int64) << DAY_BITS) + self.days[which]

    def row_of(self, entries: np.ndarray) -> np.ndarray:
        """Some entries' rows in the grid. A wide export is read column after column."""
        return entries % len(self.grid)

    def spread(self, by_row: np.ndarray) -> np.ndarray:
        """For each entry, its row's value."""
        return by_row if self.width == 1 else np.tile(by_row, self.width)

    def by_row(self, which: np.ndarray) -> np.ndarray:
        """For each row, whether it has any of these entries."""
        return np.logical_or.reduce(which.reshape(self.width, -1))

    def marked(self, places: np.ndarray | pd.Index) -> np.ndarray:
        """For each entry, whether it is at one of these places."""
        marks = np.zeros(len(self.live), bool)
        marks[places] = True
        return marks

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
        if self.layout.across and fault:  # the row may have a thousand cells, so name this one
            titles = pa.array([f"[{self.layout.across[place]}] " for place in found // len(self.grid)])
            texts = pc.binary_join_element_wise(titles, texts, "")
        place = {"file": self.grid.label, "line": self.grid.lines.take(rows)}
        why = {"reason": reason, "text": pd.array(texts, TEXT), "fault": fault}
        self.aside.append(pd.DataFrame(place | why))

    def _fitting(self, found: np.ndarray, dated: np.ndarray, paid: np.ndarray) -> dict[int, np.ndarray]:
        """For each column in use, whether those entries' cells are surely what the column is for."""
        layout = self.layout
        fitting = dict.fromkeys(layout.amounts, dated & paid & (not layout.across))
        fitting |= dict.fromkeys(layout.date, dated)
        if layout.atm is not None:
            fitting[layout.atm] = self._recorded[self.atms.codes[found]]
        return fitting

    @cached_property
    def _recorded(self) -> np.ndarray:
        """For each ATM, and last for a blank, whether some entry has both its date and its amount."""
        recorded = np.zeros(len(self.atms.names) + 1, bool)
        recorded[self.atms.codes[(self.days != NO_DAY) & ~np.isnan(self.amounts)]] = True
        return recorded

    def _spread_cells(self, cells: Cells) -> Cells:
        return replace(cells, codes=self.spread(cells.codes))

    def _unfolded(self, lone_atm: str) -> tuple[Cells, Cells, Cells | None]:
        """Each entry's ATM, date and time."""
        grid, layout = self.grid, self.layout
        if layout.atm is None:  # the ATMs run across, or there is only one
            atms = self._across(layout.across or (lone_atm,))
        else:
            atms = self._spread_cells(grid.cells(layout.atm))
        if not layout.date:
            return atms, self._across(layout.across), None
        dates, times = date_and_time_cells(grid, layout.date)
        return atms, self._spread_cells(dates), times and self._spread_cells(times)

    def _across(self, headers: tuple[str, ...]) -> Cells:
        return Cells.from_texts(headers, np.repeat(np.arange(self.width, dtype=np.int32), len(self.grid)))

    def _clock(self, times: Cells | None, title: str) -> Cells | None:
        """The times of day, if there are any. Those in a zone are moved to the bank's, with their days."""
        grid, zone, written = self.grid, self.settings.timezone, self.written
        # Even one reading's time counts, whereas times of flows serve only if most rows have one.
        if self.declaration.flow:
            some = written.values.take(written.codes[:: 1 + len(written.codes) // 1000])
            is_timed = matching(some, _TIME_OF_DAY).mean() > 0.5
        else:
            is_timed = matching(written.values, _TIME_OF_DAY).any()
        stamps = times or (written if is_timed else None)
        if stamps and (moved := on_banks_clock(self.days, stamps, grid, title, zone)):
            return moved
        if not (clock := self.cells_of("time")):
            return stamps
        title = grid.title(self.layout.labels["time"])
        if stamps is None and matching(clock.values[:100], r"^\d\d?:").any():
            return on_banks_clock(self.days, clock, grid, title, zone) or clock
        # A whole timestamp beside a business date says nothing of that date, unless it falls on it.
        if not self.declaration.flow and date_share(list(clock.used().values())[:100]) > 0.5:
            days = parse_dates(clock, grid, quoted(title), hint=self.dates.order).days
            clock = on_banks_clock(days, clock, grid, title, zone) or clock
            on_its_day = (days == self.days) | (days == NO_DAY)
            texts = [*clock.values.to_pylist(), "another day"]
            return Cells.from_texts(texts, np.where(on_its_day, clock.codes, len(texts) - 1))
        return clock
