"""Setting aside the entries that are no records, or that cannot be used."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.files.cells import matching, tally
from atm_pipeline.ingest.privacy import LONG_NUMBER
from atm_pipeline.ingest.rows.date_checks import check_dates
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.values.date_forms import NO_DAY, NOT_A_DATE
from atm_pipeline.ingest.values.ids import is_rounded
from atm_pipeline.ingest.wording import NoRows

TOTAL, NOTE = "a total, not a withdrawal", "a note or a heading, not a record"
NO_RECORD = "no ATM and no amount"
_FAR_DAYS, _LATE_DAYS = 2 * 366, 92
_MOST_NOTES, _MOST_TOTALS = 20, 100_000
_LARGEST_AMOUNT = 1e14  # a card's number, of 15 figures or more, is no amount
_DAYS_OF_AN_ATM, _SHARE_OF_A_FLEET = 14, 0.1  # more than cards that stray into the ATM's column come to


def screen(entries: Entries) -> None:
    _set_aside_frame(entries)
    _set_aside_faults(entries)
    if not entries.live.any() and not entries.unusable:
        raise NoRows(f"{entries.grid.label} has no amounts: all are blank.")
    check_dates(entries)


def _set_aside_frame(entries: Entries) -> None:
    """Blank rows, totals and notes: what a report has around its records."""
    atms, layout = entries.atms, entries.layout
    if entries.numbers.blank.any():
        empty = entries.numbers.blank & (entries.dates.blank if layout.date else True)
        entries.live &= ~(empty & (atms.codes < 0 if layout.atm is not None else True))
    if layout.atm is not None:
        totals = list(map(known.is_summary, atms.names))
        entries.set_aside(atms.among(totals), TOTAL, fault=False)

    whole = (entries.days != NO_DAY) & (atms.codes >= 0)
    if (entries.live & ~whole).any() and whole.any():
        # A row of an ATM that has records is a record, even if the ATM is called Total Station.
        recorded = np.zeros(len(atms.names) + 1, bool)
        recorded[atms.codes[whole]] = layout.atm is not None
        _set_aside_totals(entries, ~whole, recorded[atms.codes])
        if entries.declaration.planned and layout.atm is not None:  # a decision must not be lost as a note
            names = pa.array(atms.names, pa.string())
            recorded[:-1] |= ~matching(names, f"{known.NOTE}|^{re.escape(entries.grid.names[layout.atm])}$")
        _set_aside_notes(entries, whole, recorded[atms.codes])


def _set_aside_totals(entries: Entries, partial: np.ndarray, of_known_atm: np.ndarray) -> None:
    suspects = np.flatnonzero(partial & entries.live)
    in_date = entries.written.take(suspects)
    codes = [code for code, text in in_date.used().items() if known.mentions(text, known.SUMMARY)]
    rows = np.unique(entries.row_of(suspects[~of_known_atm[suspects]]))[-_MOST_TOTALS:]
    marked = [any(known.mentions(cell, known.SUMMARY) for cell in row) for row in entries.grid.rows(rows, 8)]
    totals = np.zeros(len(partial), bool)
    totals[suspects] = np.isin(in_date.codes, codes) | np.isin(
        entries.row_of(suspects), rows[np.array(marked, bool)]
    )
    entries.set_aside(totals, TOTAL, fault=False)


def _set_aside_notes(entries: Entries, whole: np.ndarray, of_known_atm: np.ndarray) -> None:
    """Rows with no date and no figure, and a few with no date above or below all the records."""
    dates, written = entries.dates, entries.written
    dateless = ((dates.causes == NOT_A_DATE) | (dates.causes == ""))[dates.codes] & (dates.days == NO_DAY)
    entries.set_aside(dateless & np.isnan(entries.amounts) & ~of_known_atm, NOTE, fault=False)
    if entries.layout.date:
        misspelt = matching(written.values, r"\d\D+\d|\d{5}")[written.codes]
        unnamed = dateless & ~of_known_atm & ~misspelt
    else:
        unnamed = entries.atms.codes < 0
    records = entries.by_row(whole)
    outside = np.ones(len(records), bool)
    outside[np.argmax(records) : len(records) - np.argmax(records[::-1])] = False
    margin = unnamed & entries.spread(outside)
    if len(np.unique(entries.row_of(np.flatnonzero(margin & entries.live)))) <= _MOST_NOTES:
        entries.set_aside(margin, NOTE, fault=False)


def _set_aside_faults(entries: Entries) -> None:
    grid, atms, dates, numbers = entries.grid, entries.atms, entries.dates, entries.numbers
    if grid.overfull is not None:
        reason = "more cells than the header, as when a separator inside a value is not quoted"
        entries.set_aside(entries.spread(grid.overfull), reason)
    undated = dates.days == NO_DAY
    if blank := np.count_nonzero(entries.live & numbers.blank & ~undated):
        grid.detected["blank amounts"] = f"{blank:,}, taken as not recorded rather than as zero"
    if not entries.layout.across:
        entries.set_aside(numbers.blank & (atms.codes < 0), NO_RECORD, fault=False)
    if entries.layout.across or not entries.declaration.planned:
        entries.live &= ~numbers.blank
    if entries.kinds:  # a visit that was never made may well have no date
        entries.live &= ~(dates.blank & entries.of_kind(*entries.declaration.void))

    if (undated & entries.live).any():
        for cause in sorted(set(dates.causes[dates.codes[undated & entries.live]])):
            reason = {"": "no date", NOT_A_DATE: "the date cannot be read"}.get(cause, f"the date is {cause}")
            entries.set_aside(undated & (dates.causes == cause)[dates.codes], reason)
    entries.set_aside(atms.codes < 0, "no ATM")
    entries.set_aside(
        atms.among(_stray_numbers(entries)), "a card's or an account's number in place of the ATM"
    )
    rounded = atms.among(list(map(is_rounded, atms.names)))
    entries.set_aside(rounded, "a spreadsheet has rounded the ATM's id; export it as text")
    entries.set_aside(
        ~((numbers.values < _LARGEST_AMOUNT) & (numbers.values > -_LARGEST_AMOUNT) | numbers.blank),
        "the amount is not a number",
    )
    if entries.declaration.flow:  # only the withdrawals' last day says which month to plan
        entries.set_aside(_far_from_the_rest(entries), "the date is far from all the others")


def _stray_numbers(entries: Entries) -> np.ndarray:
    """For each id, whether it is a long number, and none of its length has a history such as ATMs have."""
    names, codes = entries.atms.names, entries.atms.codes
    long = matching(pa.array(names, pa.string()), LONG_NUMBER)
    lengths = np.where(long, np.fromiter(map(len, names), int, len(names)), 0)
    if not long.any() or np.ptp(lengths) == 0 or not entries.live.any():
        return np.zeros(len(names), bool)
    rows = tally(codes, len(names), where=entries.live)
    for length in np.unique(lengths[long]):
        alike = lengths == length
        busiest = np.argmax(rows * alike)
        days = pd.unique(entries.days[entries.live & (codes == busiest)])
        steady = len(days) >= _DAYS_OF_AN_ATM and 4 * len(days) > np.ptp(days)
        # In a file of a few days, no id has a history.
        many = rows[alike].sum() >= _SHARE_OF_A_FLEET * rows.sum() and 2 * rows[busiest] >= np.median(
            rows[~alike]
        )
        long[alike] = not (steady or many)
    return long


def _far_from_the_rest(entries: Entries) -> np.ndarray:
    """A mistyped year would otherwise become the end of the data, and so the month to plan."""
    per_day = tally(entries.days, int(entries.days.max()) + 1, where=entries.live)
    days = np.flatnonzero(per_day)
    far = np.zeros(len(per_day) + 1, bool)
    for gap, checked in ((_FAR_DAYS, slice(None)), (_LATE_DAYS, slice(-1, None))):
        for stretch in np.split(days, np.flatnonzero(np.diff(days) > gap) + 1)[checked] if len(days) else ():
            stray = min(0.05 * per_day.sum(), max(2, np.median(per_day[days]) / 2))
            far[stretch] |= per_day[stretch].sum() <= stray
    return far[entries.days] if far.any() else np.zeros(len(entries.days), bool)
