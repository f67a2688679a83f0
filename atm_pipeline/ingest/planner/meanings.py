"""What each row of the planner's files says: its cash, its time, and what became of its visit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.ingest.dated_inputs import BALANCES, VISITS
from atm_pipeline.ingest.files.cells import matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.shape import Layout
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.values.numbers import MISSING
from atm_pipeline.ingest.vocabulary import ACTUAL, mentions
from atm_pipeline.ingest.wording import counted, setting

IN_NOTE = "in_"  # with a denomination after it, the name of the value in that note
AS_OPENING = (
    "read as the close of the day before. A refill on the last day counts only if [input] visits has it."
)
STATUSES = sorted([*VISITS.void, "done", "booked"])
_TIMED_SHARE = 0.25  # where fewer rows have a time of day, midnight is only how the file writes a date
_MISSING, _NEGATIVE = (
    "the amount is missing. Add it, or remove the row.",
    "the amount is below zero. Correct it.",
)

# Columns of PLANNER_ENTRIES, with a value for each entry. Besides, `void` marks rows that are no loads, and
# `standing` ranks the rows of one ATM-day.
Facts = dict[str, np.ndarray]


def with_planned_dates(table: InputTable, layout: Layout) -> tuple[CellGrid, np.ndarray]:
    """A visit with no actual date yet takes its planned one. The marks say which rows did."""
    grid, is_planned = table.grid, np.zeros(len(table.grid), bool)
    if table.declaration.key != VISITS.key or len(layout.date) != 1 or layout.atm is None:
        return grid, is_planned
    actual, atms = grid.cells(*layout.date), grid.cells(layout.atm)
    undated = matching(actual.values, f"{MISSING}|^NaT$")[actual.codes] & ~atms.empty[atms.codes]
    if (column := layout.labels.get("planned_date")) is not None:
        planned, columns = grid.cells(column), list(grid.columns)
        is_planned = undated & ~planned.empty[planned.codes]
        own, other = (columns[c].cast(pa.string()) for c in (*layout.date, column))
        columns[layout.date[0]] = pc.if_else(is_planned, other, own)
        grid, undated = replace(grid, columns=columns), undated & ~is_planned
    if undated.any() and not undated.all() and mentions(grid.names[layout.date[0]], ACTUAL):
        grid.notices.append(
            f"Left out {counted(undated.sum(), 'row')} with no actual date, as on {grid.unit} "
            f"{grid.lines[np.argmax(undated)]}. To count such visits as booked, give their day in a column, "
            f"and set {setting('planned_date', 'COLUMN')}."
        )
        return grid.take(np.flatnonzero(~undated)), is_planned[~undated]
    return grid, is_planned


def of_balances(entries: Entries) -> Facts:
    measure, amounts = entries.layout.measure, entries.amounts
    # A ledger's balance holds on each of its rows, but its bare "amount" is a withdrawal's or a load's.
    _leave_out(entries, ("invalid",) if measure in BALANCES.measures else ("invalid", "flow"))
    # One machine's faulty counter must not stop the whole network's orders.
    entries.tell(
        entries.live & (amounts < 0), "Balances below zero cannot be right, and are not used: {rows}."
    )
    facts = {"amount": amounts} | entries.figures | _by_note(entries)
    is_of_cassettes = measure == "payable" or len(entries.layout.amounts) > 1
    if is_of_cassettes and "deposit_bin" in facts:
        facts["amount"] = amounts + np.nan_to_num(facts["deposit_bin"])

    opening, minutes = entries.of_kind("opening") | (measure == "opening_balance"), _minutes(entries)
    if (read_at := entries.settings.balances_at) is not None:
        minutes = np.full(len(amounts), np.nan) if minutes is None else minutes
        is_stated = np.isnan(minutes) & (opening | ~opening.any())  # beside opening ones, the others close
        minutes[is_stated] = 60 * read_at.hour + read_at.minute
    if minutes is not None:
        facts["minute"] = minutes
        opening &= np.isnan(minutes)
    if opening.any():
        entries.days[opening] -= 1
        entries.grid.notices.append(f"Each opening balance was {AS_OPENING}")
        facts["standing"] = ~opening  # a day's own close is the better record
    return facts


def of_visits(entries: Entries) -> Facts:
    facts, void = _cash_moved(entries), entries.of_kind(*VISITS.void)
    load, added = facts["amount"], facts["added"]
    entries.tell(entries.live & void, "Cancelled, missed, moved and maintenance visits are no loads: {rows}.")
    if entries.layout.across:
        entries.live &= entries.amounts != 0  # a day without a visit
    elif entries.unused and not (entries.kinds or entries.chosen_in):
        entries.tell(
            entries.live & (load == 0) & np.isnan(facts["returned"]) & (entries.days_of("ordered_on") == 0),
            "A load of 0 empties the machine, as in {rows}. If a column tells such visits from loads, set "
            f"{setting('where', 'COLUMN=VALUE')}.",
        )
    entries.refuse(~void & np.isnan(load) & np.isnan(added), _MISSING)
    entries.refuse(~void & ((load < 0) | (added < 0)), _NEGATIVE)

    if (minutes := _minutes(entries)) is not None:
        facts["minute"] = np.where(minutes > 0, minutes, np.nan)  # 00:00 is no crew's time
    order = (*VISITS.void, "done", "booked")  # of a type and a status that disagree, the earlier holds
    status = np.select([entries.of_kind(name) for name in order], list(map(STATUSES.index, order)), -1)
    standing = _standing(entries, void, np.fmax(load, added))
    return facts | _by_note(entries) | {"status": status, "void": void, "standing": standing}


def of_weekly_loads(entries: Entries) -> Facts:
    _leave_out(entries, entries.declaration.void)
    entries.refuse(entries.numbers.blank, _MISSING)
    entries.refuse(entries.amounts < 0, _NEGATIVE)
    if entries.layout.measure == "added":
        entries.grid.notices.append(
            "What was added was taken for the load. If crews top machines up, give this file as visits."
        )
    return {"amount": entries.amounts}


def _cash_moved(entries: Entries) -> Facts:
    """The load is the one recorded, else found + added − returned, else the planned one."""
    nothing, measure = np.full(len(entries.live), np.nan), entries.layout.measure
    cash = dict.fromkeys((*VISITS.measures, *VISITS.figures), nothing) | entries.figures
    if measure in VISITS.measures:
        cash[measure] = entries.amounts
    else:  # a bare "amount" is the load, unless its row is a top-up
        top_up = entries.of_kind("top_up")
        cash["load"] = np.where(top_up, np.nan, entries.amounts)
        cash["added"] = np.where(top_up, entries.amounts, np.nan)
    load, added, returned = cash["load"], cash["added"], np.abs(cash["returned"])
    worked_out = cash["found"] + added - np.nan_to_num(returned)
    entries.tell(
        entries.live & np.isnan(load) & ~np.isnan(worked_out),
        "The load was taken to be the cash found, plus what was added, less any returned, in {rows}. If "
        f"crews take back all that they find, set {setting('returned', 'COLUMN')}.",
    )
    otherwise = np.where(np.isnan(added), cash["planned"], worked_out)
    return {"amount": np.where(np.isnan(load), otherwise, load), "added": added, "returned": returned}


def _standing(entries: Entries, void: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Which of an ATM-day's rows tell what became of its visit: those with the highest of these numbers.

    A visit that was made outranks all. A cancellation outranks the booking of the same amount, and any other
    booking is a new one. Of our own orders, pasted one below another, the latest morning's holds.
    """
    is_booked = entries.of_kind("booked") & ~entries.of_kind("done") & ~void
    withdrawn = entries.live & void & ~entries.of_kind("maintenance")
    bookings = pd.MultiIndex.from_arrays([entries.atms.codes, entries.days, amounts])
    called_off = is_booked & bookings.isin(bookings[withdrawn])
    entries.tell(entries.live & called_off, "Bookings that another row of their day calls off: {rows}.")
    rising = [called_off | void & ~withdrawn, withdrawn, is_booked]
    rank = np.select(rising, list(range(len(rising))), len(rising))
    return (len(rising) + 1) * entries.days_of("ordered_on") + rank


def _by_note(entries: Entries) -> Facts:
    return {f"{IN_NOTE}{note}": values for note, values in entries.by_note.items()}


def _leave_out(entries: Entries, kinds: tuple[str, ...]) -> None:
    for kind in kinds:
        if kind in entries.kinds:
            entries.tell(entries.live & entries.of_kind(kind), f'Left out {{rows}} of the kind "{kind}".')
            entries.live &= ~entries.of_kind(kind)


def _minutes(entries: Entries) -> np.ndarray | None:
    """Each entry's minutes after midnight or NaN, if any has a time."""
    if entries.clock is None or (seconds := entries.seconds) is None:
        return None
    minutes = seconds / 60
    minutes[seconds < 0] = np.nan
    if "time" in entries.layout.labels:
        unread = entries.live & (seconds < 0) & ~entries.clock.empty[entries.clock.codes]
        entries.tell(unread, "The time of day cannot be read, and was not used, in {rows}.")
    elif np.count_nonzero(seconds > 0) < _TIMED_SHARE * len(seconds):
        minutes[seconds == 0] = np.nan
    elif entries.grid.detected.get("format") == "workbook":  # which keeps midnight as a bare date
        minutes[seconds < 0] = 0
    return minutes
