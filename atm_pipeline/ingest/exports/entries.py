"""Any layout to entries of ATM, day and amount."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.date_column import date_and_time_cells
from atm_pipeline.ingest.exports.layout import Layout
from atm_pipeline.ingest.exports.row_kinds import sort_rows
from atm_pipeline.ingest.files.grid import Cells, Grid, matching
from atm_pipeline.ingest.files.limits import MAX_ATMS, MAX_ROWS, check_shape
from atm_pipeline.ingest.values.date_forms import NO_DAY
from atm_pipeline.ingest.values.dates import Dates, parse_dates
from atm_pipeline.ingest.values.ids import Labels, parse_ids
from atm_pipeline.ingest.values.numbers import Numbers, parse_numbers
from atm_pipeline.ingest.wording import quoted, setting
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import TEXT

_TIME_OF_DAY = r"\d:\d\d|^\d{5}[.,]\d|^\d{10}|^\d{8}T"


@dataclass
class Entries:
    """One for each row of a long export, or each cell of a wide one. Later steps narrow `live`."""

    grid: Grid
    layout: Layout
    rows: np.ndarray  # each entry's row in the grid
    atms: Labels
    written: Cells  # the dates as written
    clock: Cells | None  # texts that differ where the time of day does
    dates: Dates
    numbers: Numbers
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

    def set_aside(self, which: np.ndarray, reason: str, *, fault: bool = True) -> None:
        """Takes entries out, keeping their lines. Only faults count towards the share that stops a run."""
        found = np.flatnonzero(which & self.live)
        if not len(found):
            return
        self.live[found] = False
        self.unusable += len(found) * fault
        rows, first = np.unique(self.rows[found], return_index=True)
        texts = self.grid.row_texts(rows)
        if self.layout.shape != "long" and fault:  # the row may have a thousand cells, so name this one
            columns = np.array(self.layout.amounts)[found[first] // len(self.grid)]
            titles = pa.array([f"[{self.grid.title(column)}] " for column in columns])
            texts = pc.binary_join_element_wise(titles, texts, "")
        self.aside.append(
            pd.DataFrame(
                {
                    "line": self.grid.lines[rows],
                    "reason": reason,
                    "text": pd.array(texts, TEXT),
                    "fault": fault,
                }
            )
        )


def read_entries(
    grid: Grid, layout: Layout, lone_atm: str, settings: InputSettings, hints: dict[str, str]
) -> Entries:
    """`lone_atm` names the ATM if no column does. `hints` settle what the content leaves open."""
    rows, atm_cells, written, times = _unfolded(grid, layout, lone_atm)
    clock = _clock(grid, layout, rows, written, times)
    what = "the header" if not layout.date else quoted(", ".join(map(grid.title, layout.date)))
    dates = parse_dates(written, grid, what, settings.date_order, hints.get("date_order"))
    numbers = _amounts(grid, layout, settings.decimal, hints.get("decimal"))
    if np.count_nonzero(atm_cells.counts) > MAX_ATMS:
        raise UserError(
            f"{grid.label} has more different ATMs than the limit of {MAX_ATMS:,}. Is that column the id "
            f"of a card or a transaction? Set {setting('atm_id', 'COLUMN')}."
        )
    atms = parse_ids(atm_cells)

    def itemised() -> bool:
        keys = (atms.codes.astype(np.int64) << 32) + dates.days
        timed = clock is not None and len({text[-8:] for text in clock.take(rows[:1000]).used().values()}) > 1
        return timed or len(pd.unique(keys)) < 0.9 * len(keys)

    records = np.zeros(len(grid), bool)
    records[rows[(dates.days != NO_DAY) & (atms.codes >= 0)]] = True
    kinds = sort_rows(grid, layout, settings.where, records, itemised)
    shown = {key: value for key, value in (("date_order", dates.order), ("decimal", numbers.mark)) if value}
    return Entries(
        grid,
        layout,
        rows,
        atms,
        written,
        clock,
        dates,
        numbers,
        kinds.wanted[rows],
        kinds.reversal[rows],
        shown,
    )


def _unfolded(grid: Grid, layout: Layout, lone_atm: str) -> tuple[np.ndarray, Cells, Cells, Cells | None]:
    """Each entry's row, ATM, date and time. A wide export is read column after column."""
    rows = np.arange(len(grid), dtype=np.int32)
    if layout.atm is None:
        atms = Cells.from_texts([lone_atm], np.zeros(len(grid), np.int32))
    else:
        atms = grid.cells(layout.atm)
    if layout.shape == "long":
        return rows, atms, *date_and_time_cells(grid, layout.date)
    width = len(layout.amounts)
    check_shape(grid.label, len(grid), width, MAX_ROWS)
    rows = np.tile(rows, width)
    headers = [grid.names[column] for column in layout.amounts]
    across = Cells.from_texts(headers, np.repeat(np.arange(width, dtype=np.int32), len(grid)))
    if layout.shape == "days_across":
        return rows, atms.take(rows), across, None
    dates, times = date_and_time_cells(grid, layout.date)
    return rows, across, dates.take(rows), times and times.take(rows)


def _clock(grid: Grid, layout: Layout, rows: np.ndarray, written: Cells, times: Cells | None) -> Cells | None:
    for column, name in enumerate(grid.names[:100]):
        about_time = known.consists_of(name, known.CLOCK | known.TRANSACTION | {"local", "of", "day"})
        if about_time and known.mentions(name, known.CLOCK) and column not in layout.used:
            return grid.cells(column).take(rows)
    some = written.values.take(written.codes[:: max(1, len(written.codes) // 1000)])
    return times or (written if matching(some, _TIME_OF_DAY).mean() > 0.5 else None)


def _amounts(grid: Grid, layout: Layout, given: str | None, hint: str | None) -> Numbers:
    long = layout.shape == "long"
    what = quoted(" + ".join(map(grid.title, layout.amounts))) if long else "the amounts"
    numbers = parse_numbers(grid.cells(*layout.amounts), grid, what, given, hint)
    if not long or len(layout.amounts) == 1:
        return numbers
    parts = np.split(np.where(numbers.blank, 0, numbers.values), len(layout.amounts))
    blank = reduce(np.logical_and, np.split(numbers.blank, len(parts)))
    return Numbers(np.where(blank, np.nan, reduce(np.add, parts)), blank, numbers.mark)
