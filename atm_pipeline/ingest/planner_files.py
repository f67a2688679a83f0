"""The planner's overrides, balances, past loads and visits, as one table."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.balances_and_visits import BALANCES, OVERRIDES, PAST_LOADS, VISITS
from atm_pipeline.ingest.exports.entries import Entries, read_entries
from atm_pipeline.ingest.exports.screening import screen
from atm_pipeline.ingest.reader import FileResult, InputTable, read_input
from atm_pipeline.ingest.records import IN_NOTE, one_row_each
from atm_pipeline.ingest.sources import configured_file
from atm_pipeline.ingest.tables import NOTE_ENTRIES, PLANNER_ENTRIES
from atm_pipeline.ingest.values.date_forms import NO_DAY
from atm_pipeline.ingest.values.dates import as_datetimes
from atm_pipeline.ingest.values.ids import Labels
from atm_pipeline.ingest.wording import NoRows, NoTable, quoted, setting
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import TEXT, Result

PLANNER_FILES = {"balance": BALANCES, "visit": VISITS, "past_load": PAST_LOADS, "override": OVERRIDES}
# The same categories for all files, so that they stay coded when joined.
_KINDS = pd.CategoricalDtype(pd.Index(sorted([*PLANNER_FILES, "no_load"]), TEXT))
_STATUSES = (*VISITS.void, "done", "booked")  # of two that a row has, the earlier holds
_STATUS = pd.CategoricalDtype(pd.Index(sorted(_STATUSES), TEXT))
_BY_NOTE = ("balance", "visit")  # the kinds whose denominations are kept
_TIMED_SHARE = 0.25  # where fewer rows have a time of day, midnight is only how the file writes a date

ByName = dict[str, np.ndarray]  # a value for each entry


def read_planner_entries(folder: Path, settings: InputSettings) -> Result:
    """PLANNER_ENTRIES, with a further column for each denomination. It is empty without such files."""
    files = list(filter(None, (read_planner_file(folder, settings, kind) for kind in PLANNER_FILES)))
    return Result(
        pd.concat(
            [file.table for file in files if len(file.table)] or [PLANNER_ENTRIES.empty()], ignore_index=True
        ),
        {key: rows for file in files for key, rows in file.facts.items()},
        tuple(notice for file in files for notice in file.notices),
    )


def split_off_notes(entries: Result) -> tuple[Result, Result]:
    """PLANNER_ENTRIES without those columns, and NOTE_ENTRIES made of them."""
    table = entries.table
    notes = [name for name in table.columns if name.startswith(IN_NOTE)]
    if not notes:
        return entries, Result(NOTE_ENTRIES.empty())
    own = table[table["kind"].isin(_BY_NOTE)]
    in_notes = own[notes].sum(axis=1)
    own = own.assign(is_added=np.isclose(in_notes, own["added"]) & ~np.isclose(in_notes, own["amount"]))
    rows = own.melt(["kind", "atm_id", "date", "minute", "is_added"], notes, "note", ignore_index=False)
    rows = rows.dropna(subset="value").sort_index(kind="stable")
    is_added = rows["is_added"]
    rows["note"] = rows["note"].str.removeprefix(IN_NOTE).astype(int)
    rows["amount"], rows["added"] = rows["value"].mask(is_added), rows["value"].where(is_added)
    return replace(entries, table=table.drop(columns=notes)), Result(NOTE_ENTRIES.conform(rows))


def read_planner_file(folder: Path, settings: InputSettings, kind: str) -> FileResult | None:
    declaration = PLANNER_FILES[kind]
    try:
        return read_input(folder, settings, declaration, partial(_rows, kind=kind))
    except NoRows as error:
        # It is usual to have no visits or overrides yet, but a file without a byte is a failed export.
        path, where = (
            configured_file(folder, settings, declaration.key),
            settings.for_file(declaration.key).where,
        )
        is_usual = declaration.planned and not where and path and path.stat().st_size
        return FileResult(PLANNER_ENTRIES.empty(), {declaration.key: 0}, () if is_usual else (str(error),))


def _rows(table: InputTable, kind: str) -> pd.DataFrame:
    entries = _sound_entries(table)
    grid, settings = entries.grid, table.settings
    figures = {"balance": _balances, "visit": _visits}.get(kind, _weekly_loads)(entries, table)
    if kind in _BY_NOTE:
        figures |= {f"{IN_NOTE}{note}": values for note, values in entries.by_note.items()}
    which, figures = one_row_each(entries, figures, settings.layout, are_levels=kind == "balance")
    rows = entries.row_of(np.arange(len(entries.live))[which]) if entries.layout.across else which

    statuses = figures.pop("status", np.full(len(figures["amount"]), -1, np.int8))
    kinds = np.full(len(statuses), _KINDS.categories.get_loc(kind), np.int8)
    kinds[figures.pop("void", slice(0))] = _KINDS.categories.get_loc("no_load")
    start, nothing = (pa.scalar(text, pa.large_string()) for text in (f"{grid.label}, {grid.unit} ", ""))
    lines = pa.array(grid.lines.to_numpy()[rows]).cast(pa.large_string())
    columns = {
        "kind": pd.Categorical.from_codes(kinds, dtype=_KINDS, validate=False),
        "atm_id": Labels(entries.atms.names, entries.atms.codes[which]).series(),
        "date": as_datetimes(entries.days[which]),
        "source": pd.array(pc.binary_join_element_wise(start, lines, nothing), TEXT),
        "status": pd.Categorical.from_codes(statuses, dtype=_STATUS, validate=False),
    }
    if reasons := entries.cells_of("reason"):
        texts = np.array([text or None for text in reasons.values.to_pylist()], object)
        columns["reason"] = texts[reasons.codes[which]]
    # One NaN stands for a whole column that the file lacks, as balances run to millions of rows.
    lacking = dict.fromkeys(
        ("minute", "added", "returned", "deposit_bin"), np.broadcast_to(np.nan, len(kinds))
    )
    by_note = {name: values for name, values in figures.items() if name.startswith(IN_NOTE)}
    return PLANNER_ENTRIES.conform(pd.DataFrame(columns | lacking | figures, copy=False)).assign(**by_note)


def _sound_entries(table: InputTable) -> Entries:
    """Unlike one day's withdrawals, one of these rows may decide an order, so a faulty one stops the run."""
    entries = read_entries(table, lone_atm="")
    if entries.layout.shape == "long" and entries.layout.atm is None:
        raise NoTable(
            f"{table.grid.label} has no column that names the ATM. Set {setting('atm_id', 'COLUMN')}."
        )
    unrecorded = entries.live & entries.numbers.blank & (entries.days != NO_DAY)
    screen(entries)
    if entries.unusable:
        first = entries.set_aside_rows().query("fault").iloc[0]
        raise UserError(
            f"{table.grid.label}, {table.grid.unit} {first['line']}: {first['reason']}"
            + f": {quoted(first['text'])}" * bool(first["text"])
            + ". Correct the row, or remove it."
            + f" Rows with a fault: {entries.unusable - 1:,} more." * (entries.unusable > 1)
        )
    if not table.declaration.planned and not entries.layout.across:
        entries.tell(unrecorded, "Left out {rows} with no amount.")
    return entries


def _balances(entries: Entries, table: InputTable) -> ByName:
    measure, amounts, read_at = entries.layout.measure, entries.amounts, table.settings.balances_at
    # A ledger's balance holds on each of its rows, but its bare "amount" is a withdrawal's or a load's.
    _leave_out(entries, ("invalid",) if measure in BALANCES.measures else ("invalid", "flow"))
    # One machine's faulty counter must not stop the whole network's orders.
    entries.tell(
        entries.live & (amounts < 0), "Balances below zero cannot be right, and are not used: {rows}."
    )
    figures = {"amount": amounts} | entries.figures
    if "deposit_bin" in figures and (
        measure == "payable" or len(entries.layout.amounts) > 1
    ):  # cassettes alone
        figures["amount"] = amounts + np.nan_to_num(figures["deposit_bin"])
    opening = entries.of_kind("opening") | (measure == "opening_balance")
    minutes = _minutes(entries)
    if minutes is None and read_at is None and not opening.any():
        return figures

    minutes = np.full(len(amounts), np.nan) if minutes is None else minutes
    if read_at is not None:
        is_stated = np.isnan(minutes) & (opening | ~opening.any())  # beside opening ones, the others close
        minutes[is_stated] = 60 * read_at.hour + read_at.minute
    if (opening := opening & np.isnan(minutes)).any():
        entries.days[opening] -= 1
        entries.grid.notices.append("Each opening balance was read as the close of the day before.")
        figures["standing"] = ~opening  # a day's own close is the better record
    return figures | {"minute": minutes}


def _visits(entries: Entries, table: InputTable) -> ByName:
    nothing = np.full(len(entries.live), np.nan)
    figures = dict.fromkeys((*VISITS.measures, *VISITS.figures), nothing) | entries.figures
    if entries.layout.measure in VISITS.measures:
        figures[entries.layout.measure] = entries.amounts
    else:
        top_up = entries.of_kind("top_up")
        figures["load"], figures["added"] = (np.where(m, entries.amounts, np.nan) for m in (~top_up, top_up))
    load, added, returned = figures["load"], figures["added"], np.abs(figures["returned"])
    worked_out = figures["found"] + added - np.nan_to_num(returned)
    entries.tell(
        entries.live & np.isnan(load) & ~np.isnan(worked_out),
        "The load was taken to be the cash found, plus what was added, less any returned, in {rows}. If "
        f"crews take back all that they find, set {setting('returned', 'COLUMN')}.",
    )
    load = np.where(np.isnan(load), np.where(np.isnan(added), figures["planned"], worked_out), load)

    void = entries.of_kind(*VISITS.void)
    entries.tell(entries.live & void, "Cancelled, missed, moved and maintenance visits are no loads: {rows}.")
    if entries.layout.across:
        entries.live &= entries.amounts != 0  # a day without a visit
    elif len(entries.layout.used) < len(entries.grid.names) and not entries.kinds:
        entries.tell(
            entries.live & (load == 0) & np.isnan(returned) & (entries.days_of("ordered_on") == 0),
            "A load of 0 empties the machine, as in {rows}. If a column tells such visits from loads, set "
            f"{setting('where', 'COLUMN=VALUE')}.",
        )
    entries.refuse(
        ~void & np.isnan(load) & np.isnan(added), "the amount is missing. Add it, or remove the row."
    )
    entries.refuse(~void & ((load < 0) | (added < 0)), "the amount is below zero. Correct it.")
    codes = _STATUS.categories.get_indexer(_STATUSES)
    status = np.select([entries.of_kind(name) for name in _STATUSES], codes, -1)
    # A time of 00:00 is no crew's.
    minutes = nothing if (minutes := _minutes(entries)) is None else np.where(minutes > 0, minutes, np.nan)
    standing = _standing(entries, void, np.fmax(load, added))
    cash = {"amount": load, "added": added, "returned": returned}
    return cash | {"minute": minutes, "status": status, "void": void, "standing": standing}


def _standing(entries: Entries, void: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Which of an ATM-day's rows tell what became of its visit: those with the highest of these numbers.

    A visit that was made outranks all. A cancellation outranks the booking of the same amount, and any other
    booking is a new one. Of our own orders, pasted one below another, the latest morning's holds.
    """
    withdrawn = entries.live & void & ~entries.of_kind("maintenance")
    bookings = pd.MultiIndex.from_arrays([entries.atms.codes, entries.days, amounts])
    called_off = entries.of_kind("booked") & ~void & bookings.isin(bookings[withdrawn])
    entries.tell(entries.live & called_off, "Bookings that another row of their day calls off: {rows}.")
    outcomes = [called_off, withdrawn, void, entries.of_kind("done") | ~entries.of_kind("booked")]
    return 4 * entries.days_of("ordered_on") + np.select(outcomes, [0, 1, 0, 3], 2)


def _weekly_loads(entries: Entries, table: InputTable) -> ByName:
    _leave_out(entries, table.declaration.void)
    entries.refuse(entries.numbers.blank, "the amount is missing. Add it, or remove the row.")
    entries.refuse(entries.amounts < 0, "the amount is below zero. Correct it.")
    if entries.layout.measure == "added":
        entries.grid.notices.append(
            "What was added was taken for the load. If crews top machines up, give this file as visits."
        )
    return {"amount": entries.amounts}


def _leave_out(entries: Entries, kinds: tuple[str, ...]) -> None:
    for kind in entries.kinds.keys() & kinds:
        entries.tell(entries.live & entries.of_kind(kind), f'Left out {{rows}} of the kind "{kind}".')
        entries.live &= ~entries.of_kind(kind)


def _minutes(entries: Entries) -> np.ndarray | None:
    """Each entry's minutes after midnight or NaN, if any has a time."""
    if entries.clock is None or (seconds := entries.seconds) is None:
        return None
    minutes = np.where(seconds < 0, np.nan, seconds / 60)
    if "time" in entries.layout.labels:
        unread = entries.live & (seconds < 0) & ~entries.clock.empty[entries.clock.codes]
        entries.tell(unread, "The time of day cannot be read, and was not used, in {rows}.")
    elif np.count_nonzero(seconds > 0) < _TIMED_SHARE * len(seconds):
        minutes[seconds == 0] = np.nan
    elif entries.grid.detected.get("format") == "workbook":  # which keeps midnight as a bare date
        minutes[seconds < 0] = 0
    return minutes
