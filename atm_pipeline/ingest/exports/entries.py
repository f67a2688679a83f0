"""Any layout to entries of ATM, day and amount, with those that cannot be used set aside."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.date_column import date_cells
from atm_pipeline.ingest.exports.layout import Layout
from atm_pipeline.ingest.exports.row_kinds import sort_rows
from atm_pipeline.ingest.files.grid import Cells, Grid
from atm_pipeline.ingest.values.date_forms import NO_DAY, NOT_A_DATE
from atm_pipeline.ingest.values.dates import Dates, parse_dates
from atm_pipeline.ingest.values.ids import Labels, is_rounded, parse_ids
from atm_pipeline.ingest.values.numbers import Numbers, parse_numbers
from atm_pipeline.ingest.wording import quoted
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import TEXT

TOTAL, NOTE = "a total, not a withdrawal", "a note or a heading, not a record"
_FAR_DAYS = 2 * 366
_LARGEST_AMOUNT = 1e15


@dataclass
class Entries:
    """One for each row of a long export, or each cell of a wide one. Later steps narrow `live`."""

    grid: Grid
    layout: Layout
    rows: np.ndarray  # each entry's row in the grid
    atms: Labels
    written: Cells  # the dates as written
    days: np.ndarray
    amounts: np.ndarray
    live: np.ndarray
    reversal: np.ndarray
    shown: dict[str, str]  # the reading keys that the content itself proves
    aside: list[pd.DataFrame]
    unusable: int = 0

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
    rows, atm_cells, written = _unfolded(grid, layout, lone_atm)
    what = "the header" if not layout.date else quoted(", ".join(map(grid.title, layout.date)))
    dates = parse_dates(written, grid, what, settings.date_order, hints.get("date_order"))
    numbers = _amounts(grid, layout, settings.decimal, hints.get("decimal"))
    atms = parse_ids(atm_cells)

    def itemised() -> bool:
        keys = (atms.codes.astype(np.int64) << 32) + dates.days
        timed = np.count_nonzero(written.counts) > 1.5 * len(pd.unique(dates.days))
        return bool(timed) or len(pd.unique(keys)) < 0.9 * len(keys)

    kinds = sort_rows(grid, layout, settings.where, itemised)
    shown = {key: value for key, value in (("date_order", dates.order), ("decimal", numbers.mark)) if value}
    entries = Entries(
        grid,
        layout,
        rows,
        atms,
        written,
        dates.days,
        numbers.values,
        kinds.wanted[rows],
        kinds.reversal[rows],
        shown,
        [],
    )
    _set_aside_frame(entries, dates, numbers)
    _set_aside_faults(entries, dates, numbers)
    return entries


def _unfolded(grid: Grid, layout: Layout, lone_atm: str) -> tuple[np.ndarray, Cells, Cells]:
    """Each entry's row, ATM and date. A wide export is read column after column."""
    rows = np.arange(len(grid), dtype=np.int32)
    if layout.atm is None:
        atms = Cells.from_texts([lone_atm], np.zeros(len(grid), np.int32))
    else:
        atms = grid.cells(layout.atm)
    if layout.shape == "long":
        return rows, atms, date_cells(grid, layout.date)
    width = len(layout.amounts)
    rows = np.tile(rows, width)
    headers = [grid.names[column] for column in layout.amounts]
    across = Cells.from_texts(headers, np.repeat(np.arange(width, dtype=np.int32), len(grid)))
    if layout.shape == "days_across":
        return rows, atms.take(rows), across
    return rows, across, date_cells(grid, layout.date).take(rows)


def _amounts(grid: Grid, layout: Layout, given: str | None, hint: str | None) -> Numbers:
    long = layout.shape == "long"
    what = quoted(" + ".join(map(grid.title, layout.amounts))) if long else "the amounts"
    numbers = parse_numbers(grid.cells(*layout.amounts), grid, what, given, hint)
    if not long or len(layout.amounts) == 1:
        return numbers
    parts = np.split(np.where(numbers.blank, 0, numbers.values), len(layout.amounts))
    blank = reduce(np.logical_and, np.split(numbers.blank, len(parts)))
    return Numbers(np.where(blank, np.nan, reduce(np.add, parts)), blank, numbers.mark)


def _set_aside_frame(entries: Entries, dates: Dates, numbers: Numbers) -> None:
    """Blank rows, totals and notes: what a report has around its records."""
    grid, rows, atms = entries.grid, entries.rows, entries.atms
    undated, no_atm = dates.days == NO_DAY, atms.codes < 0
    by_column = entries.layout.atm is not None
    entries.live &= ~(
        numbers.blank & (dates.blank if entries.layout.date else True) & (no_atm | (not by_column))
    )
    totals = np.array([*map(known.is_summary, atms.names), False])[atms.codes] & by_column
    entries.set_aside(totals, TOTAL, fault=False)

    odd = entries.live & (undated | no_atm)
    if not odd.any() or undated.all():
        return
    suspects = np.unique(rows[odd])[-10_000:]
    said = grid.rows(suspects, 8)
    marked = [any(known.mentions(cell, known.SUMMARY) for cell in row) for row in said]
    real = np.zeros(len(atms.names) + 1, bool)  # ATMs that have a dated row, even if called Total Station
    real[atms.codes[~undated & ~no_atm]] = by_column
    in_date = np.isin(entries.written.codes, _codes_of(entries.written, undated & odd))
    entries.set_aside(
        odd & np.isin(rows, suspects[marked]) & (in_date | ~real[atms.codes]), TOTAL, fault=False
    )

    wordy = undated & np.array([cause in (NOT_A_DATE, "") for cause in dates.causes])[dates.codes]
    entries.set_aside(wordy & np.isnan(numbers.values) & ~real[atms.codes], NOTE, fault=False)
    whole = rows[~undated & ~no_atm]
    if len(whole):
        outside = (rows < whole.min()) | (rows > whole.max())
        unnamed = wordy & ~real[atms.codes] if entries.layout.date else no_atm
        if len(np.unique(rows[outside & unnamed & entries.live])) <= 20:
            entries.set_aside(outside & unnamed, NOTE, fault=False)


def _codes_of(written: Cells, among: np.ndarray) -> list[int]:
    """The codes of those date cells that say "total"."""
    texts = written.take(np.flatnonzero(among)[-10_000:]).used()
    return [code for code, text in texts.items() if known.mentions(text, known.SUMMARY)]


def _set_aside_faults(entries: Entries, dates: Dates, numbers: Numbers) -> None:
    grid, atms = entries.grid, entries.atms
    if grid.overfull is not None:
        reason = "more cells than the header, as when a separator inside a value is not quoted"
        entries.set_aside(grid.overfull[entries.rows], reason)
    undated = dates.days == NO_DAY
    if blank := np.count_nonzero(entries.live & numbers.blank & ~undated):
        grid.detected["blank amounts"] = f"{blank:,}, taken as not recorded rather than as zero"
    if entries.layout.shape == "long":
        entries.set_aside(numbers.blank & (atms.codes < 0), "no ATM and no amount", fault=False)
    entries.live &= ~numbers.blank

    if (undated & entries.live).any():
        causes = np.array(dates.causes)
        for cause in np.unique(causes[np.unique(dates.codes[undated & entries.live])]):
            reason = {"": "no date", NOT_A_DATE: "the date cannot be read"}.get(cause, f"the date is {cause}")
            entries.set_aside(
                undated & (causes == cause)[dates.codes],
                reason,
            )
    entries.set_aside(atms.codes < 0, "no ATM")
    rounded = np.array([*map(is_rounded, atms.names), False])
    entries.set_aside(rounded[atms.codes], "a spreadsheet has rounded the ATM's id; export it as text")
    entries.set_aside(~(np.abs(numbers.values) < _LARGEST_AMOUNT), "the amount is not a number")
    entries.set_aside(_far_from_the_rest(entries), "the date is years away from all the others")


def _far_from_the_rest(entries: Entries) -> np.ndarray:
    """A mistyped year would otherwise become the end of the data, and so the month to plan."""
    per_day = np.bincount(entries.days[entries.live])
    days = np.flatnonzero(per_day)
    far = np.zeros(len(per_day) + 1, bool)
    for stretch in np.split(days, np.flatnonzero(np.diff(days) > _FAR_DAYS) + 1):
        far[stretch] = len(stretch) <= 3 and per_day[stretch].sum() <= 0.05 * per_day.sum()
    return far[np.minimum(entries.days, len(per_day))]
