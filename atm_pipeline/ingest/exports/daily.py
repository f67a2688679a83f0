"""One export's entries to one amount for each ATM-day: repeats count once, and parts are added up."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.flow_kinds import labels_in
from atm_pipeline.ingest.exports.references import drop_repeated_transactions, reference_column
from atm_pipeline.ingest.exports.signs import make_withdrawals_positive
from atm_pipeline.ingest.exports.subtotals import set_aside_subtotals
from atm_pipeline.ingest.files.cells import in_blocks
from atm_pipeline.ingest.rows.entries import DAY_BITS, Entries
from atm_pipeline.ingest.values.dates import day_text
from atm_pipeline.ingest.wording import Unclear, counted, listed, quoted, setting

_PLACE_BITS = 28  # with DAY_BITS and MAX_ATMS, this fills 63 bits
_LAST_KEY = (1 << 63 - _PLACE_BITS) - 1
_FEW = 0.1  # a daily export may have corrected this share of its ATM-days


class DailyAmounts(NamedTuple):
    atms: list[str]
    keys: np.ndarray  # sorted and distinct
    amounts: np.ndarray


NO_DAYS = DailyAmounts([], np.zeros(0, np.int64), np.zeros(0))


class _Runs(NamedTuple):
    """Live entries in order of ATM and day, and where each ATM-day starts among them."""

    order: np.ndarray
    starts: np.ndarray
    keys: np.ndarray

    def varies(self, values: np.ndarray) -> np.ndarray:
        ordered = values[self.order]
        return np.maximum.reduceat(ordered, self.starts) != np.minimum.reduceat(ordered, self.starts)

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.starts, append=len(self.order))


def daily_amounts(entries: Entries) -> tuple[DailyAmounts, str | None]:
    """With them, the layout that says what several rows of one ATM-day were taken for, if there are such."""
    set_aside_subtotals(entries)
    make_withdrawals_positive(entries)
    keys, order = _sorted(entries)
    if (keys[1:] == keys[:-1]).any():
        runs = _runs(keys, order)
        del keys, order
        keys, amounts, layout = _added_up(entries, runs)
    else:
        amounts, layout = entries.amounts if order is None else entries.amounts[order], None
    if (negative := amounts < 0).any():
        entries.set_aside(np.isin(entries.day_keys(), keys[negative]), "the day's amount is below zero")
        keys, amounts = keys[~negative], amounts[~negative]
    amounts += 0.0  # clears -0.0
    return DailyAmounts(entries.atms.names, keys, amounts), layout


def daily_notes(entries: Entries) -> dict[str, DailyAmounts]:
    """Each denomination's part of those amounts, once `daily_amounts` has settled which entries count."""
    notes = {}
    for note, values in entries.by_note.items():
        paid = np.flatnonzero(entries.live & ~np.isnan(values))
        keys, days = np.unique(entries.day_keys(paid), return_inverse=True)
        amounts = np.bincount(days, np.copysign(values[paid], entries.amounts[paid]), len(keys))
        notes[str(note)] = DailyAmounts(entries.atms.names, keys, np.maximum(amounts, 0))
    return notes


def _added_up(entries: Entries, runs: _Runs) -> tuple[np.ndarray, np.ndarray, str]:
    splitting = [column for column in entries.unused if _splits_days(entries, runs, column)]
    given = entries.settings.layout if entries.settings.layout != "wide" else None
    layout = given or _layout_of(entries, runs, splitting)
    if drop_repeated_transactions(entries) if layout == "transactions" else _drop_superseded(entries, runs):
        runs = _runs(*_sorted(entries))
    unexplained = set(splitting) - {part.named_in for part in entries.layout.notes if entries.by_note}
    if layout == "transactions" and (titles := list(map(entries.grid.title, sorted(unexplained)))):
        entries.grid.notices.append(
            f"Rows of one ATM-day that differ in {listed(titles)} were added up. If some are not cash "
            f"withdrawals, set {setting('where', titles[0] + '=VALUE')}."
        )
    # Rounded so that 0.1 + 0.2 - 0.3 is not a negative day.
    amounts = entries.amounts[runs.order]
    if len(runs.starts) < len(runs.order):
        amounts = np.round(np.add.reduceat(amounts, runs.starts), 6)
    return runs.keys, amounts, layout


def _sorted(entries: Entries) -> tuple[np.ndarray, np.ndarray | None]:
    """The live entries' keys in order, and which entry each is. That is None if they all stand so already."""
    keys = np.empty(len(entries.live), np.int64)
    for block in in_blocks(len(keys)):
        keys[block] = entries.day_keys(block)
    if entries.live.all() and (keys[1:] >= keys[:-1]).all():
        return keys, None
    keys[~entries.live] = _LAST_KEY
    order, count = sort_keys(keys), np.count_nonzero(entries.live)
    return keys[:count], order[:count]


def sort_keys(keys: np.ndarray) -> np.ndarray:
    """Sorts in place, and returns where each key was. Equal ones keep their order."""
    keys <<= _PLACE_BITS  # with its place in the low bits, the fast unstable sort will do
    for block in in_blocks(len(keys)):
        keys[block] |= np.arange(*block.indices(len(keys)))
    keys.sort()
    order = keys.astype(np.int32)
    order &= (1 << _PLACE_BITS) - 1
    keys >>= _PLACE_BITS
    return order


def _runs(keys: np.ndarray, order: np.ndarray | None) -> _Runs:
    starts = np.flatnonzero(np.append(len(keys) > 0, keys[1:] != keys[:-1])).astype(np.int32)
    return _Runs(np.arange(len(keys), dtype=np.int32) if order is None else order, starts, keys[starts])


def _splits_days(entries: Entries, runs: _Runs, column: int) -> bool:
    """Whether a column splits an ATM-day's rows into a few kinds, or is named as doing so."""
    grid, name = entries.grid, entries.grid.names[column]
    if column in entries.chosen_in:
        return False
    if known.mentions(name, known.PART):
        return runs.varies(entries.spread(grid.cells(column).codes)).any().item()
    if known.is_measure(name) or known.mentions(name, known.CLOCK | known.REFERENCE):
        return False
    labels = labels_in(grid, column, np.ones(len(grid), bool))
    return bool(
        labels and 2 * len(labels.names) <= len(grid) and runs.varies(entries.spread(labels.codes)).any()
    )


def _layout_of(entries: Entries, runs: _Runs, splitting: list[int]) -> str:
    """Whether the rows of one ATM-day are parts to add up, or the same day said twice."""
    grid, sizes = entries.grid, runs.sizes
    clock = entries.clock
    if reference_column(entries) is not None or (clock and runs.varies(clock.codes).any()):
        return "transactions"
    differs = runs.varies(np.abs(entries.amounts))
    lone = entries.layout.is_of_one_atm
    in_parts = any(known.mentions(grid.names[column], known.PART) for column in splitting)
    in_parts |= any(part.named_in in splitting for part in entries.layout.notes)
    most_corrected = max(_FEW * len(sizes), 1) if len(sizes) > 3 else 0
    if differs.sum() <= most_corrected and sizes[differs].max(initial=0) < 4 and not in_parts:
        return "daily"
    if in_parts and not lone:
        return "transactions"
    if not lone and _look_like_parts(entries, runs, differs):
        grid.notices.append(
            "Rows of one ATM-day were added up, as transactions. If only the last should count, set "
            f"{setting('layout', 'daily')}."
        )
        return "transactions"
    if hint := entries.hints.get("layout"):
        return hint
    run = int(np.argmax(differs))
    first, second = entries.row_of(runs.order[runs.starts[run] :][:2])
    atm, day = entries.atms.names[runs.keys[run] >> DAY_BITS], day_text(runs.keys[run] % (1 << DAY_BITS))
    if_lone = f"No column names the ATM plainly. If one holds it, set {setting('atm_id', 'COLUMN')}. "
    raise Unclear(
        f"{grid.label} has several rows with different amounts for {counted(differs.sum(), 'ATM-day')}, as "
        f"on {grid.unit}s {grid.lines[first]} and {grid.lines[second]} ({quoted(atm)}, {day}). "
        f"{if_lone + 'If all are of one: to' if lone else 'To'} add them up, set "
        f'{setting("layout", "transactions")}; to keep the last, set it to "daily".'
    )


def _look_like_parts(entries: Entries, runs: _Runs, differs: np.ndarray) -> bool:
    """A day's transactions stand together, or are many. A revised export pasted below is neither."""
    if (runs.sizes[differs] > 2).mean() > 0.2:
        return True
    steps = np.diff(entries.days[entries.live])
    adjacent = np.maximum.reduceat(runs.order, runs.starts) - runs.order[runs.starts] < runs.sizes
    together = adjacent.all() or (steps >= 0).all() or (steps <= 0).all()
    return bool(together and (differs.mean() > 0.5 or (differs.mean() >= 0.4 and differs.sum() > 1)))


def _drop_superseded(entries: Entries, runs: _Runs) -> bool:
    """In a daily export the last row of an ATM-day counts, and so does the last reversal of it."""
    run_of = np.repeat(np.arange(len(runs.starts)), runs.sizes)
    repeated = (runs.sizes > 1)[run_of]
    which = runs.order[repeated]
    rows = pd.DataFrame({"run": run_of[repeated], "amount": entries.amounts[which]})
    groups = rows.groupby(["run", rows["amount"] < 0])["amount"]
    earlier = (groups.cumcount(ascending=False) > 0).to_numpy()
    if not earlier.any():
        return False
    changed = np.count_nonzero(groups.transform("last") != rows["amount"])
    entries.set_aside(entries.marked(which[earlier]), "a later row has the same ATM and day", fault=False)
    entries.grid.notices.append(
        f"{counted(earlier.sum(), 'repeated row')} (duplicates of an ATM-day) counted once"
        + (f"; {changed:,} had another amount, and the last one won" if changed else "")
        + f". If they should be added up, set {setting('layout', 'transactions')}."
    )
    return True
