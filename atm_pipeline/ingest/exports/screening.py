"""Setting aside the entries that are no records, or that cannot be used."""

import numpy as np

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.entries import Entries
from atm_pipeline.ingest.files.grid import Cells
from atm_pipeline.ingest.values.date_forms import NO_DAY, NOT_A_DATE
from atm_pipeline.ingest.values.ids import is_rounded

TOTAL, NOTE = "a total, not a withdrawal", "a note or a heading, not a record"
NO_RECORD = "no ATM and no amount"
_FAR_DAYS, _LATE_DAYS = 2 * 366, 92
_LARGEST_AMOUNT = 1e15


def set_aside_frame(entries: Entries) -> None:
    """Blank rows, totals and notes: what a report has around its records."""
    grid, rows, atms, dates, numbers = (
        entries.grid,
        entries.rows,
        entries.atms,
        entries.dates,
        entries.numbers,
    )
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

    wordy = undated & ((dates.causes == NOT_A_DATE) | (dates.causes == ""))[dates.codes]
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


def set_aside_faults(entries: Entries) -> None:
    grid, atms, dates, numbers = entries.grid, entries.atms, entries.dates, entries.numbers
    if grid.overfull is not None:
        reason = "more cells than the header, as when a separator inside a value is not quoted"
        entries.set_aside(grid.overfull[entries.rows], reason)
    undated = dates.days == NO_DAY
    if blank := np.count_nonzero(entries.live & numbers.blank & ~undated):
        grid.detected["blank amounts"] = f"{blank:,}, taken as not recorded rather than as zero"
    if entries.layout.shape == "long":
        entries.set_aside(numbers.blank & (atms.codes < 0), NO_RECORD, fault=False)
    entries.live &= ~numbers.blank

    if (undated & entries.live).any():
        for cause in sorted(set(dates.causes[dates.codes[undated & entries.live]])):
            reason = {"": "no date", NOT_A_DATE: "the date cannot be read"}.get(cause, f"the date is {cause}")
            entries.set_aside(
                undated & (dates.causes == cause)[dates.codes],
                reason,
            )
    entries.set_aside(atms.codes < 0, "no ATM")
    rounded = np.array([*map(is_rounded, atms.names), False])
    entries.set_aside(rounded[atms.codes], "a spreadsheet has rounded the ATM's id; export it as text")
    entries.set_aside(~(np.abs(numbers.values) < _LARGEST_AMOUNT), "the amount is not a number")
    entries.set_aside(_far_from_the_rest(entries), "the date is far from all the others")


def _far_from_the_rest(entries: Entries) -> np.ndarray:
    """A mistyped year would otherwise become the end of the data, and so the month to plan."""
    per_day = np.bincount(entries.days[entries.live])
    days = np.flatnonzero(per_day)
    far = np.zeros(len(per_day) + 1, bool)
    for gap, checked in ((_FAR_DAYS, slice(None)), (_LATE_DAYS, slice(-1, None))):
        for stretch in np.split(days, np.flatnonzero(np.diff(days) > gap) + 1)[checked] if len(days) else ():
            stray = min(0.05 * per_day.sum(), max(2, np.median(per_day[days]) / 2))
            far[stretch] |= per_day[stretch].sum() <= stray
    return far[np.minimum(entries.days, len(per_day))]
