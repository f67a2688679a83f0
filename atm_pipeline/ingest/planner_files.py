"""The planner's overrides, balances, past loads and visits, as one table."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.dated_inputs import BALANCES, OVERRIDES, PAST_LOADS, VISITS
from atm_pipeline.ingest.layout.shape import find_layout
from atm_pipeline.ingest.planner.meanings import (
    IN_NOTE,
    STATUSES,
    of_balances,
    of_visits,
    of_weekly_loads,
    with_planned_dates,
)
from atm_pipeline.ingest.planner.records import one_row_each
from atm_pipeline.ingest.reader import FileResult, InputTable, read_input
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.rows.kinds import apply_where, mark_declared_kinds
from atm_pipeline.ingest.rows.screening import screen
from atm_pipeline.ingest.sources import configured_file
from atm_pipeline.ingest.tables import NOTE_ENTRIES, PLANNER_ENTRIES
from atm_pipeline.ingest.values.date_forms import NO_DAY
from atm_pipeline.ingest.values.dates import as_datetimes
from atm_pipeline.ingest.values.ids import Labels
from atm_pipeline.ingest.wording import NoRows, NoTable, setting
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import TEXT, Result

PLANNER_FILES = {"balance": BALANCES, "visit": VISITS, "past_load": PAST_LOADS, "override": OVERRIDES}
# The same categories for all files, so that they stay coded when joined.
_KINDS = pd.CategoricalDtype(pd.Index(sorted([*PLANNER_FILES, "no_load"]), TEXT))
_STATUSES = pd.CategoricalDtype(pd.Index(STATUSES, TEXT))
_MEANINGS = {
    "balance": of_balances,
    "visit": of_visits,
    "past_load": of_weekly_loads,
    "override": of_weekly_loads,
}
_OPTIONAL_FIGURES = ("minute", "added", "returned", "deposit_bin")


def read_planner_entries(folder: Path, settings: InputSettings) -> Result:
    """PLANNER_ENTRIES, with a further column for each denomination. It is empty without such files."""
    files = list(filter(None, (read_planner_file(folder, settings, kind) for kind in PLANNER_FILES)))
    tables = [file.table for file in files if len(file.table)] or [PLANNER_ENTRIES.empty()]
    facts = {key: rows for file in files for key, rows in file.facts.items()}
    notices = tuple(notice for file in files for notice in file.notices)
    return Result(pd.concat(tables, ignore_index=True), facts, notices)


def split_off_notes(entries: Result) -> tuple[Result, Result]:
    """PLANNER_ENTRIES without those columns, and NOTE_ENTRIES made of them."""
    table = entries.table
    notes = [name for name in table.columns if name.startswith(IN_NOTE)]
    if not notes:
        return entries, Result(NOTE_ENTRIES.empty())
    own = table[table["kind"].isin(["balance", "visit"])]
    total = own[notes].sum(axis=1)
    own = own.assign(is_added=np.isclose(total, own["added"]) & ~np.isclose(total, own["amount"]))
    rows = own.melt(["kind", "atm_id", "date", "minute", "is_added"], notes, "note", ignore_index=False)
    rows = rows.dropna(subset="value").sort_index(kind="stable")
    rows["note"] = rows["note"].str.removeprefix(IN_NOTE).astype(int)
    rows["amount"] = rows["value"].mask(rows["is_added"])
    rows["added"] = rows["value"].where(rows["is_added"])
    return replace(entries, table=table.drop(columns=notes)), Result(NOTE_ENTRIES.conform(rows))


def read_planner_file(folder: Path, settings: InputSettings, kind: str) -> FileResult | None:
    declaration = PLANNER_FILES[kind]
    try:
        return read_input(folder, settings, declaration, partial(_rows, kind=kind))
    except NoRows as error:
        # It is usual to have no visits or overrides yet, but a file without a byte is a failed export.
        path = configured_file(folder, settings, declaration.key)
        is_filtered = "where" in settings.keys_of(declaration.key)
        is_usual = declaration.planned and not is_filtered and path and path.stat().st_size
        return FileResult(PLANNER_ENTRIES.empty(), {declaration.key: 0}, () if is_usual else (str(error),))


def _rows(table: InputTable, kind: str) -> pd.DataFrame:
    entries = _sound_entries(table)
    facts = _MEANINGS[kind](entries)
    which, facts = one_row_each(entries, facts)
    count = len(facts["amount"])

    kinds = np.full(count, _KINDS.categories.get_loc(kind), np.int8)
    if "void" in facts:
        kinds[facts.pop("void")] = _KINDS.categories.get_loc("no_load")
    statuses = facts.pop("status", np.full(count, -1, np.int8))
    columns = {
        "kind": pd.Categorical.from_codes(kinds, dtype=_KINDS, validate=False),
        "atm_id": Labels(entries.atms.names, entries.atms.codes[which]).series(),
        "date": as_datetimes(entries.days[which]),
        "source": _sources(entries, which),
        "status": pd.Categorical.from_codes(statuses, dtype=_STATUSES, validate=False),
    }
    if reasons := entries.cells_of("reason"):
        texts = np.array([text or None for text in reasons.values.to_pylist()], object)
        columns["reason"] = texts[reasons.codes[which]]
    # One NaN stands for a whole column that the file lacks, as balances run to millions of rows.
    lacking = dict.fromkeys(_OPTIONAL_FIGURES, np.broadcast_to(np.nan, count))
    by_note = {name: values for name, values in facts.items() if name.startswith(IN_NOTE)}
    return PLANNER_ENTRIES.conform(pd.DataFrame(columns | lacking | facts, copy=False)).assign(**by_note)


def _sources(entries: Entries, which: np.ndarray | slice) -> pd.Series:
    """The file and the line of each of these entries."""
    grid = entries.grid
    lines = pa.array(entries.spread(grid.lines.to_numpy())[which]).cast(pa.large_string())
    start, nothing = (pa.scalar(text, pa.large_string()) for text in (f"{grid.label}, {grid.unit} ", ""))
    return pd.Series(pc.binary_join_element_wise(start, lines, nothing), dtype=TEXT)


def _sound_entries(table: InputTable) -> Entries:
    """Unlike one day's withdrawals, one of these rows may decide an order, so a faulty one stops the run."""
    if (layout := find_layout(table)).is_of_one_atm:
        raise NoTable(
            f"{table.grid.label} has no column that names the ATM. Set {setting('atm_id', 'COLUMN')}."
        )
    grid, is_planned = with_planned_dates(table, layout)
    entries = Entries(table._replace(grid=grid), layout, lone_atm="")
    entries.mark("booked", is_planned)
    apply_where(entries)
    mark_declared_kinds(entries)
    unrecorded = entries.live & entries.numbers.blank & (entries.days != NO_DAY)
    screen(entries)
    if entries.unusable:
        faults = entries.set_aside_rows().query("fault")
        fault = (
            ": ".join(filter(None, faults[["reason", "text"]].iloc[0])) + ". Correct the row, or remove it."
        )
        raise UserError(table.grid.fault_at(table.grid.lines.get_indexer(faults["line"]), fault))
    if not table.declaration.planned and not entries.layout.across:
        entries.tell(unrecorded, "Left out {rows} with no amount.")
    return entries
