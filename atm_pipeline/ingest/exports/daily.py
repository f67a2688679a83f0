"""One export's entries to one amount for each ATM-day: repeats count once, and parts are added up."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.entries import Entries
from atm_pipeline.ingest.exports.signs import make_withdrawals_positive
from atm_pipeline.ingest.exports.subtotals import set_aside_subtotals
from atm_pipeline.ingest.values.dates import day_text
from atm_pipeline.ingest.wording import Unclear, counted, listed, quoted, setting
from atm_pipeline.settings.inputs import InputSettings

DAY_BITS = 16  # an ATM-day's key is the ATM's number, shifted by this, plus the day
_PLACE_BITS = 28  # with DAY_BITS and MAX_ATMS, this fills 63 bits
_FEW = 0.1  # a daily export may have corrected this share of its ATM-days


class Days(NamedTuple):
    atms: list[str]
    keys: np.ndarray  # sorted and distinct
    amounts: np.ndarray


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


def daily_amounts(entries: Entries, settings: InputSettings, hints: dict[str, str]) -> Days:
    set_aside_subtotals(entries)
    make_withdrawals_positive(entries, settings.sign)
    runs = _runs(entries)
    if len(runs.starts) < len(runs.order):
        given = settings.layout if settings.layout != "wide" else None
        layout = given or _layout_of(entries, runs, hints.get("layout"))
        entries.shown["layout"] = layout
        drop = _repeated_transactions if layout == "transactions" else _superseded_rows
        if drop(entries, runs):
            runs = _runs(entries)

    amounts = entries.amounts[runs.order]
    if len(runs.starts) < len(runs.order):
        # Rounded so that 0.1 + 0.2 - 0.3 is not a negative day.
        amounts = np.round(np.add.reduceat(amounts, runs.starts), 6)
    negative = amounts < 0
    if negative.any():
        below = np.zeros(len(entries.live), bool)
        below[runs.order[np.repeat(negative, runs.sizes)]] = True
        entries.set_aside(below, "the day's amount is below zero")
        return Days(entries.atms.names, runs.keys[~negative], amounts[~negative] + 0.0)
    return Days(entries.atms.names, runs.keys, amounts + 0.0)  # adding zero clears -0.0


def _runs(entries: Entries) -> _Runs:
    order = np.flatnonzero(entries.live).astype(np.int32)
    keys = entries.atms.codes[entries.live].astype(np.int64)
    keys <<= DAY_BITS
    keys += entries.days[entries.live]
    if (keys[1:] < keys[:-1]).any():
        # With each entry's place in the low bits, the fast unstable sort keeps the file's order.
        keys <<= _PLACE_BITS
        keys |= order
        keys.sort()
        order = keys.astype(np.int32) & (1 << _PLACE_BITS) - 1
        keys >>= _PLACE_BITS
    starts = np.flatnonzero(np.append(len(keys) > 0, keys[1:] != keys[:-1])).astype(np.int32)
    return _Runs(order, starts, keys[starts] if len(starts) < len(keys) else keys)


def _layout_of(entries: Entries, runs: _Runs, hint: str | None) -> str:
    """Whether the rows of one ATM-day are parts to add up, or the same day said twice."""
    grid, sizes = entries.grid, runs.sizes
    clock = entries.clock
    if _reference_column(entries) is not None or (clock and runs.varies(clock.codes).any()):
        return "transactions"
    differs = runs.varies(np.abs(entries.amounts))
    lone = entries.layout.atm is None and entries.layout.shape == "long"
    splitting = [
        grid.title(column)
        for column, name in enumerate(grid.names[:100])
        if column not in entries.layout.used
        and known.mentions(name, known.PART)
        and runs.varies(grid.cells(column).codes[entries.rows]).any()
    ]
    few = differs.sum() <= max(_FEW * len(sizes), len(sizes) > 3) and sizes[differs].max(initial=0) < 4
    if few and not splitting:
        return "daily"
    if splitting and not lone:
        grid.notices.append(
            f"Rows of one ATM-day that differ in {listed(splitting)} were added up. If some are not cash "
            f"withdrawals, set {setting('where', splitting[0] + '=VALUE')}."
        )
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
    first, second = entries.rows[runs.order[runs.starts[run] :][:2]]
    atm, day = entries.atms.names[runs.keys[run] >> DAY_BITS], day_text(runs.keys[run] % (1 << DAY_BITS))
    raise Unclear(
        f"{grid.label} has several rows with different amounts for {counted(differs.sum(), 'ATM-day')}, as "
        f"on lines {grid.lines[first]} and {grid.lines[second]} ({quoted(atm)}, {day}). "
        + ("No column names the ATM. If all are of one: to" if lone else "To")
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


def _reference_column(entries: Entries) -> int | None:
    for column, name in enumerate(entries.grid.names[:100]):
        numbered = known.mentions(name, known.TRANSACTION) and known.mentions(name, frozenset({"id", "ref"}))
        if (numbered or known.mentions(name, known.REFERENCE)) and column not in entries.layout.used:
            return column
    return None


def _repeated_transactions(entries: Entries, runs: _Runs) -> bool:
    """Two people may draw the same sum at one time, so only a repeated reference marks a repeat."""
    grid, column = entries.grid, _reference_column(entries)
    if column is None and entries.clock is None:
        return False
    parts = [entries.atms.codes, entries.days, entries.amounts, (entries.clock or entries.written).codes]
    twins = _probable_twins(parts, entries.live)
    if column is None:
        if len(twins) > 0.05 * len(runs.order):
            grid.notices.append(
                f"{len(twins):,} transactions have the ATM, time and amount of another, and were added up "
                "all the same. Check that none was exported twice."
            )
        return False
    rows, places = np.unique(entries.rows[twins], return_inverse=True)
    references = grid.take(rows).cells(column).take(places)
    frame = pd.DataFrame(dict(enumerate([references.codes, *(part[twins] for part in parts)])))
    again = np.zeros(len(entries.live), bool)
    again[twins] = frame.duplicated().to_numpy() & ~references.empty[references.codes]
    if again.any():
        entries.set_aside(again, "the same transaction again", fault=False)
        grid.notices.append(f"{counted(again.sum(), 'repeated transaction')} counted once.")
    return bool(again.any())


def _probable_twins(parts: list[np.ndarray], live: np.ndarray) -> np.ndarray:
    """The live entries whose parts hash like another's. Sorting hashes is far quicker than grouping."""
    hashes = np.zeros(len(live), np.uint64)
    for part in parts:
        hashes += part.view(f"u{part.itemsize}")
        hashes *= 0x9E3779B97F4A7C15
    ordered = hashes[live]
    ordered.sort()
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(live & pd.Index(hashes).isin(repeated))


def _superseded_rows(entries: Entries, runs: _Runs) -> bool:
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
