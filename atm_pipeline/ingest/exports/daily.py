"""One export's entries to one amount for each ATM-day: repeats count once, and parts are added up."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.entries import Entries
from atm_pipeline.ingest.exports.references import drop_repeated_transactions, reference_column
from atm_pipeline.ingest.exports.row_kinds import kinds_in
from atm_pipeline.ingest.exports.signs import make_withdrawals_positive
from atm_pipeline.ingest.exports.subtotals import set_aside_subtotals
from atm_pipeline.ingest.files.cells import in_blocks
from atm_pipeline.ingest.header import find_column
from atm_pipeline.ingest.values.dates import day_text
from atm_pipeline.ingest.wording import Unclear, counted, listed, quoted, setting
from atm_pipeline.settings.inputs import InputSettings

DAY_BITS = 16  # an ATM-day's key is the ATM's number, shifted by this, plus the day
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


def daily_amounts(entries: Entries, settings: InputSettings, hints: dict[str, str]) -> DailyAmounts:
    set_aside_subtotals(entries)
    make_withdrawals_positive(entries, settings.sign)
    keys, order = _sorted(entries)
    if (keys[1:] == keys[:-1]).any():
        runs = _runs(keys, order)
        del keys, order
        keys, amounts = _added_up(entries, runs, settings, hints)
    else:
        amounts = entries.amounts if order is None else entries.amounts[order]
    if (negative := amounts < 0).any():
        entries.set_aside(
            np.isin(day_keys(entries, np.s_[:]), keys[negative]), "the day's amount is below zero"
        )
        keys, amounts = keys[~negative], amounts[~negative]
    amounts += 0.0  # clears -0.0
    return DailyAmounts(entries.atms.names, keys, amounts)


def daily_notes(entries: Entries) -> dict[str, DailyAmounts]:
    """Each denomination's part of those amounts, once `daily_amounts` has settled which entries count."""
    notes = {}
    for note, values in entries.by_note.items():
        paid = np.flatnonzero(entries.live & ~np.isnan(values))
        keys, days = np.unique(day_keys(entries, paid), return_inverse=True)
        amounts = np.bincount(days, np.copysign(values[paid], entries.amounts[paid]), len(keys))
        notes[str(note)] = DailyAmounts(entries.atms.names, keys, np.maximum(amounts, 0))
    return notes


def _added_up(
    entries: Entries, runs: _Runs, settings: InputSettings, hints: dict[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    splitting = _splitting_columns(entries, runs, settings.where)
    given = settings.layout if settings.layout != "wide" else None
    layout = entries.shown["layout"] = given or _layout_of(entries, runs, splitting, hints.get("layout"))
    if (
        drop_repeated_transactions(entries)
        if layout == "transactions"
        else _drop_superseded_rows(entries, runs)
    ):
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
    return runs.keys, amounts


def day_keys(entries: Entries, block: slice | np.ndarray) -> np.ndarray:
    return (entries.atms.codes[block].astype(np.int64) << DAY_BITS) + entries.days[block]


def _sorted(entries: Entries) -> tuple[np.ndarray, np.ndarray | None]:
    """The live entries' keys in order, and which entry each is. That is None if they all stand so already."""
    keys = np.empty(len(entries.live), np.int64)
    for block in in_blocks(len(keys)):
        keys[block] = day_keys(entries, block)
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


def _splitting_columns(entries: Entries, runs: _Runs, where: str | None) -> list[int]:
    """The unused columns that split an ATM-day's rows into a few kinds, or that are named as doing so."""
    grid, found = entries.grid, []
    settled = entries.layout.used | {
        c for part in (where or "").split(";") for c in find_column(grid, part.partition("=")[0])
    }
    for column, name in enumerate(grid.names[:100]):
        is_figure = known.is_measure(name) or known.mentions(name, known.CLOCK | known.REFERENCE)
        if column in settled or (is_figure and not known.mentions(name, known.PART)):
            continue
        if known.mentions(name, known.PART):
            codes = grid.cells(column).codes
        elif (kinds := kinds_in(grid, column, np.ones(len(grid), bool))) and 2 * len(kinds.names) <= len(
            grid
        ):
            codes = kinds.codes
        else:
            continue
        if runs.varies(entries.spread(codes)).any():
            found.append(column)
    return found


def _layout_of(entries: Entries, runs: _Runs, splitting: list[int], hint: str | None) -> str:
    """Whether the rows of one ATM-day are parts to add up, or the same day said twice."""
    grid, sizes = entries.grid, runs.sizes
    clock = entries.clock
    if reference_column(entries) is not None or (clock and runs.varies(clock.codes).any()):
        return "transactions"
    differs = runs.varies(np.abs(entries.amounts))
    lone = entries.layout.atm is None and entries.layout.shape == "long"
    in_parts = any(known.mentions(grid.names[column], known.PART) for column in splitting)
    in_parts |= any(part.named_in in splitting for part in entries.layout.notes)
    few = differs.sum() <= max(_FEW * len(sizes), len(sizes) > 3) and sizes[differs].max(initial=0) < 4
    if few and not in_parts:
        return "daily"
    if in_parts and not lone:
        return "transactions"
    if not lone and _look_like_parts(entries, runs, differs):
        grid.notices.append(
            "Rows of one ATM-day were added up, as transactions. If only the last should count, set "
            f"{setting('layout', 'daily')}."
        )
        return "transactions"
    if hint:
        return hint
    run = int(np.argmax(differs))
    first, second = entries.row_of(runs.order[runs.starts[run] :][:2])
    atm, day = entries.atms.names[runs.keys[run] >> DAY_BITS], day_text(runs.keys[run] % (1 << DAY_BITS))
    raise Unclear(
        f"{grid.label} has several rows with different amounts for {counted(differs.sum(), 'ATM-day')}, as "
        f"on {grid.unit}s {grid.lines[first]} and {grid.lines[second]} ({quoted(atm)}, {day}). "
        + (
            f"No column names the ATM plainly. If one holds it, set {setting('atm_id', 'COLUMN')}. "
            "If all are of one: to"
            if lone
            else "To"
        )
        + f' add them up, set {setting("layout", "transactions")}; to keep the last, set it to "daily".'
    )


def _look_like_parts(entries: Entries, runs: _Runs, differs: np.ndarray) -> bool:
    """A day's transactions stand together, or are many. A revised export pasted below is neither."""
    if (runs.sizes[differs] > 2).mean() > 0.2:
        return True
    steps = np.diff(entries.days[entries.live])
    adjacent = np.maximum.reduceat(runs.order, runs.starts) - runs.order[runs.starts] < runs.sizes
    together = adjacent.all() or (steps >= 0).all() or (steps <= 0).all()
    return bool(together and (differs.mean() > 0.5 or (differs.mean() >= 0.4 and differs.sum() > 1)))


def _drop_superseded_rows(entries: Entries, runs: _Runs) -> bool:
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
    again = np.zeros(len(entries.live), bool)
    again[which[earlier]] = True
    entries.set_aside(again, "a later row has the same ATM and day", fault=False)
    entries.grid.notices.append(
        f"{counted(earlier.sum(), 'repeated row')} (duplicates of an ATM-day) counted once"
        + (f"; {changed:,} had another amount, and the last one won" if changed else "")
        + f". If they should be added up, set {setting('layout', 'transactions')}."
    )
    return True
