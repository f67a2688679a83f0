"""One export's entries to one amount for each ATM-day: signs, repeats and adding up."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.entries import TOTAL, Entries
from atm_pipeline.ingest.files.grid import Cells, matching
from atm_pipeline.ingest.values.dates import day_text
from atm_pipeline.ingest.wording import Unclear, counted, listed, quoted, setting
from atm_pipeline.settings.inputs import InputSettings

DAY_BITS = 16  # an ATM-day's key is the ATM's number, shifted by this, plus the day
_FEW = 0.1  # the share up to which reversals, or corrected rows, are taken for what they seem
_TIME_OF_DAY = r"\d:\d\d|^\d{5}[.,]\d|^\d{10}|\d[T ]\d\d"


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
    _set_aside_subtotals(entries)
    _make_withdrawals_positive(entries, settings.sign)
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


def clock_of(entries: Entries) -> Cells | None:
    """Each entry's time of day, as the date column or a column of its own gives it."""
    grid, written = entries.grid, entries.written
    for column, name in enumerate(grid.names[:100]):
        about_time = known.consists_of(name, known.CLOCK | known.TRANSACTION | {"local", "of", "day"})
        if about_time and known.mentions(name, known.CLOCK) and column not in entries.layout.used:
            return grid.cells(column).take(entries.rows)
    some = written.values.take(written.codes[:: max(1, len(written.codes) // 1000)])
    return written if matching(some, _TIME_OF_DAY).mean() > 0.5 else None


def _runs(entries: Entries) -> _Runs:
    order = np.flatnonzero(entries.live).astype(np.int32)
    keys = (entries.atms.codes[order].astype(np.int64) << DAY_BITS) + entries.days[order]
    if (keys[1:] < keys[:-1]).any():
        # With each entry's place in the low bits, the fast unstable sort keeps the file's order.
        packed = np.sort((keys.astype(np.uint64) << 30) | order.astype(np.uint64))
        keys, order = (packed >> 30).astype(np.int64), (packed & (1 << 30) - 1).astype(np.int32)
    starts = np.flatnonzero(np.diff(keys, prepend=-1)).astype(np.int32)
    return _Runs(order, starts, keys[starts] if len(starts) < len(keys) else keys)


def _set_aside_subtotals(entries: Entries) -> None:
    """ "North total" is a subtotal only if such names add up to the rest: "Total Station" may be an ATM."""
    names, codes = entries.atms
    suspect = np.array([*(known.mentions(name, known.SUMMARY) for name in names), False])
    if not suspect.any() or suspect[:-1].all():
        return
    sums = np.bincount(codes[entries.live], entries.amounts[entries.live], minlength=len(suspect))
    suspect &= sums != 0
    rest = sums[~suspect].sum()
    if np.isclose(sums[suspect].sum(), rest, rtol=0.01):
        entries.set_aside(suspect[codes], TOTAL, fault=False)
    elif suspect.any():
        kept = listed(name for name, doubt in zip(names, suspect, strict=False) if doubt)
        entries.grid.notices.append(f"Read as ATMs, since they are not the sum of the others: {kept}.")


def _make_withdrawals_positive(entries: Entries, given: str | None) -> None:
    """Afterwards a negative amount is a reversal."""
    grid, amounts = entries.grid, entries.amounts
    plain = entries.live & ~entries.reversal
    below, above = plain & (amounts < 0), plain & (amounts > 0)
    flip = given == "negative" if given else below.sum() > above.sum()
    usual, contrary = (below, above) if flip else (above, below)
    if flip:
        amounts *= -1
        if not given:
            grid.notices.append("Withdrawals are written as negative amounts, and were made positive.")
        grid.detected["sign"] = "negative"
    amounts[entries.reversal] = -np.abs(amounts[entries.reversal])
    count = np.count_nonzero(contrary)
    few = count <= _FEW * usual.sum() and -amounts[contrary].sum() <= _FEW * amounts[usual].sum()
    if few or count <= min(2, usual.sum() - 1) or _all_undo_a_withdrawal(entries, usual, contrary):
        if reversals := np.count_nonzero(entries.live & (amounts < 0)):
            grid.notices.append(f"{counted(reversals, 'reversal')} counted against the day's withdrawals.")
    elif given:
        entries.live &= ~contrary
        grid.notices.append(
            f"Left out {counted(count, 'amount')} that are not {given}, as deposits or loads."
        )
    else:
        raise Unclear(
            f"{grid.label} has {above.sum():,} positive and {below.sum():,} negative amounts, too many of "
            f"each for reversals. Say which are withdrawals with {setting('sign', 'positive', 'negative')}."
        )


def _all_undo_a_withdrawal(entries: Entries, usual: np.ndarray, contrary: np.ndarray) -> bool:
    def triples(which: np.ndarray) -> pd.MultiIndex:
        parts = entries.atms.codes[which], entries.days[which], np.abs(entries.amounts[which])
        return pd.MultiIndex.from_arrays(parts)

    return contrary.sum() < usual.sum() and bool(triples(contrary).isin(triples(usual)).all())


def _layout_of(entries: Entries, runs: _Runs, hint: str | None) -> str:
    """Whether the rows of one ATM-day are parts to add up, or the same day said twice."""
    grid, sizes = entries.grid, runs.sizes
    clock = clock_of(entries)
    if _reference_column(entries) is not None or (clock and runs.varies(clock.codes).any()):
        return "transactions"
    differs = runs.varies(np.abs(entries.amounts))
    splitting = [
        grid.title(column)
        for column in range(min(len(grid.names), 100))
        if column not in entries.layout.used
        and known.mentions(grid.names[column], known.PART)
        and runs.varies(grid.cells(column).codes[entries.rows]).any()
    ]
    lone = entries.layout.atm is None and entries.layout.shape == "long"
    if (
        not splitting
        and differs.sum() <= max(_FEW * len(sizes), len(sizes) > 3)
        and sizes[differs].max(initial=0) < 4
    ):
        return "daily"
    if not lone and (splitting or differs.mean() > 0.5 or (sizes[differs] >= 4).mean() > 0.2):
        if splitting:
            grid.notices.append(
                f"Rows of one ATM-day that differ in {listed(splitting)} were added up. If some are not cash "
                f"withdrawals, set {setting('where', splitting[0] + '=VALUE')}."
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


def _reference_column(entries: Entries) -> int | None:
    for column, name in enumerate(entries.grid.names[:100]):
        numbered = known.mentions(name, known.TRANSACTION) and known.mentions(name, frozenset({"id", "ref"}))
        if (numbered or known.mentions(name, known.REFERENCE)) and column not in entries.layout.used:
            return column
    return None


def _repeated_transactions(entries: Entries, runs: _Runs) -> bool:
    """Two people may draw the same sum on one day, so only a repeated reference marks a repeat."""
    column = _reference_column(entries)
    if column is None:
        return False
    cells = entries.grid.cells(column)
    references = cells.codes[entries.rows]
    shared = np.flatnonzero(entries.live & ((cells.counts > 1) & ~cells.empty)[references])
    clock = clock_of(entries) or entries.written
    parts = (references, entries.atms.codes, entries.days, clock.codes, entries.amounts)
    again = np.zeros(len(entries.live), bool)
    again[shared] = pd.DataFrame(dict(enumerate(part[shared] for part in parts))).duplicated()
    if again.any():
        entries.set_aside(again, "the same transaction again", fault=False)
        entries.grid.notices.append(f"{counted(again.sum(), 'repeated transaction')} counted once.")
    return bool(again.any())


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
