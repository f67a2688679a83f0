"""Several rows of one ATM-day to its readings or visits. Cassettes add up, and row order decides nothing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.ingest import cash_words
from atm_pipeline.ingest.declaration import spelt
from atm_pipeline.ingest.planner.meanings import IN_NOTE, Facts
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.values.ids import Labels, parse_ids
from atm_pipeline.ingest.vocabulary import is_summary
from atm_pipeline.ingest.wording import setting

_CASH = ("amount", "added", "returned", "deposit_bin")
_BIN = spelt(words=cash_words.BIN)
_SECOND_BITS = 17  # enough for the seconds of a day
_UNTIMED = (1 << _SECOND_BITS) - 1  # sorts after any time of day
_ONE_READING = 120  # seconds: a machine's cassettes report one after another
_FEW_CONFLICTS, _FEWEST_RECORDS = 0.1, 4


class _Grouped(NamedTuple):
    """Entries in order of ATM, day and time, each with the number of its reading or visit."""

    entry: np.ndarray
    record: np.ndarray

    def where(self, kept: np.ndarray) -> "_Grouped":
        return self if kept.all() else _Grouped(self.entry[kept], self.record[kept])

    @property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.record, prepend=-1))

    @property
    def sizes(self) -> np.ndarray:
        """For each entry, how many its record has."""
        return np.bincount(self.record)[self.record]


def one_row_each(entries: Entries, facts: Facts) -> tuple[np.ndarray | slice, Facts]:
    """Each record's first entry, and its facts. Only a day's rows of the highest `standing` count."""
    standing, facts = facts.get("standing"), {name: facts[name] for name in facts if name != "standing"}
    layout, are_levels = entries.settings.layout, entries.declaration.key == "balances"
    cells = entries.cells_of("cassette") or entries.cells_of("denomination")
    live = slice(None) if entries.live.all() else np.flatnonzero(entries.live)
    if cells is None and "minute" not in facts and not _has_repeats(entries.day_keys(live)):
        return live, {name: values[live] for name, values in facts.items()}

    which, parts = np.flatnonzero(entries.live), parse_ids(cells) if cells else None
    if standing is not None:
        own = pd.Series(standing[which])
        which = which[own == own.groupby(entries.day_keys(which)).transform("max")]
    rows = _grouped(entries, which, facts.get("minute"), parts)
    if layout != "transactions" and len(rows.starts) < len(rows.entry):
        rows = _without_repeats(entries, rows, facts, parts, layout == "daily")
    if parts:
        rows, facts = _without_bins(rows, facts, parts, are_levels)
        _check_cassettes(entries, rows, facts["amount"], are_levels and layout is None)
    return _added_up(rows, facts)


def _has_repeats(keys: np.ndarray) -> bool:
    """Sorts them. For millions of balances that shows far sooner than grouping that none comes twice."""
    keys.sort()
    return bool((keys[1:] == keys[:-1]).any())


def _grouped(
    entries: Entries, which: np.ndarray, minutes: np.ndarray | None, parts: Labels | None
) -> _Grouped:
    moments = entries.day_keys(which) << _SECOND_BITS
    if minutes is not None:
        moments += np.nan_to_num(60 * minutes[which], nan=_UNTIMED).round().astype(np.int64)
    order = np.argsort(moments, kind="stable")
    which, moments = which[order], moments[order]
    days, gaps = moments >> _SECOND_BITS, np.diff(moments, prepend=-1)
    if parts is None:
        return _Grouped(which, np.cumsum(gaps > 0))
    starts = np.diff(days, prepend=-1) > 0
    # Where no cassette comes twice in a day, all are of one reading or visit, however long it took.
    if minutes is not None and (twice := _twins(days, parts, which)).any():
        starts |= np.isin(days, days[twice]) & (gaps > _ONE_READING)
    return _Grouped(which, np.cumsum(starts))


def _twins(groups: np.ndarray, parts: Labels | None, which: np.ndarray) -> np.ndarray:
    """Whether each of some entries shares its group and its cassette with another."""
    keys = groups if parts is None else groups * (len(parts.names) + 1) + parts.codes[which]
    return pd.Index(keys).duplicated(keep=False) if _has_repeats(keys.copy()) else np.zeros(len(keys), bool)


def _without_repeats(
    entries: Entries, rows: _Grouped, facts: Facts, parts: Labels | None, last_wins: bool
) -> _Grouped:
    """Rows that give the same cassette at the same moment count once: the lowest, which is the safest."""
    twins = _twins(rows.record, parts, rows.entry)
    by_note = parts is not None and "cassette" not in entries.layout.labels
    if by_note and twins.any():  # two cassettes may hold the same note, but hardly every note twice
        twins &= ~np.isin(rows.record, rows.record[~twins])
    if not twins.any():
        return rows
    entry = rows.entry[twins]
    same = pd.DataFrame({name: values[entry] for name, values in facts.items()}, entry)
    same["record"], same["part"] = rows.record[twins], -1 if parts is None else parts.codes[entry]
    cash = list(same.columns.intersection(_CASH))
    same = same.sort_index(ascending=False) if last_wins else same.sort_values(cash)
    surplus = same.duplicated(["record", "part"])
    if not last_wins:
        grid, lines = entries.grid, entries.row_of(same.index.to_numpy())
        texts = {column: grid.cells(column).codes[lines] for column in range(len(grid.names))}
        is_copy = pd.DataFrame(texts | {-1: same["record"]}).duplicated() & (not by_note)
        differing = entries.marked(same.index[surplus & ~is_copy & ~same.get("void", surplus & False)])
        if entries.declaration.key == "overrides" or not _are_few(int(differing.sum()), rows):
            entries.refuse(
                differing,
                "another row has the same ATM and day, and nothing tells the two apart. Keep one, or name "
                f"the column that does with {setting('cassette', 'COLUMN')}. To add such rows up, set "
                f'{setting("layout", "transactions")}; to keep the last, set it to "daily".',
            )
    repeats = entries.marked(same.index[surplus])
    counts = "last" if last_wins else "lowest"
    entries.tell(
        repeats, f"Where rows have the same ATM, day and time, only the {counts} counts. Left out {{rows}}."
    )
    return rows.where(~repeats[rows.entry])


def _are_few(conflicts: int, rows: _Grouped) -> bool:
    """Two crews may come on one day, and that must not stop all orders. Many such rows are something else."""
    records = len(rows.starts)
    return records >= _FEWEST_RECORDS and conflicts <= max(1, _FEW_CONFLICTS * records)


def _without_bins(rows: _Grouped, facts: Facts, parts: Labels, are_levels: bool) -> tuple[_Grouped, Facts]:
    """Nor totals. A bin's cash counts towards a balance, but is in no denomination and no part of a load."""
    if (is_total := parts.among(list(map(is_summary, parts.names)))).any():
        rows = rows.where(~is_total[rows.entry] | (rows.sizes == 1))
    in_bin = parts.among([_BIN(name) is not None for name in parts.names])
    if in_bin.any() and not are_levels:
        return rows.where(~in_bin[rows.entry]), facts
    if in_bin.any():
        notes = {name: np.where(in_bin, np.nan, facts[name]) for name in facts if name.startswith(IN_NOTE)}
        return rows, facts | notes | {"deposit_bin": np.where(in_bin, facts["amount"], np.nan)}
    if "deposit_bin" in facts:  # a column of its own may give the machine's on each cassette's row
        again = pd.MultiIndex.from_arrays([rows.record, facts["deposit_bin"][rows.entry]]).duplicated()
        facts["deposit_bin"][rows.entry[again]] = np.nan
    return rows, facts


def _check_cassettes(entries: Entries, rows: _Grouped, amounts: np.ndarray, may_be_totals: bool) -> None:
    entries.grid.detected["cassettes"] = "added up"
    follows = (
        np.flatnonzero(np.diff(rows.record) == 0) if may_be_totals and entries.unused else rows.entry[:0]
    )
    if len(follows) and (amounts[rows.entry[follows]] == amounts[rows.entry[1:][follows]]).all():
        entries.refuse(
            entries.marked(rows.entry[follows]),
            "all its cassettes show the same balance, which may be the whole machine's. Name a cassette's "
            f'own with {setting("amount", "COLUMN")}, or add these up with layout = "transactions" there.',
        )
    starts = rows.starts
    firsts, sizes = rows.entry[starts], pd.Series(np.diff(starts, append=len(rows.entry)))
    usual = sizes.groupby(entries.atms.codes[firsts]).transform("median")
    entries.tell(
        entries.marked(firsts[sizes < usual]),
        "Fewer cassettes are given than the ATM usually has, and the others count as empty, in {rows}.",
    )


def _added_up(rows: _Grouped, facts: Facts) -> tuple[np.ndarray, Facts]:
    """A record's cash is that of all its rows, and its time that of the last."""
    ordered, starts = {name: values[rows.entry] for name, values in facts.items()}, rows.starts
    if len(starts) == len(rows.entry):
        return rows.entry, ordered
    totals = {name: np.fmax.reduceat(values, starts) for name, values in ordered.items()}
    for name in ordered:
        if name in _CASH or name.startswith(IN_NOTE):
            sums = np.add.reduceat(np.nan_to_num(ordered[name]), starts).round(6)
            totals[name] = np.where(np.isnan(totals[name]), np.nan, sums)
    lowest = np.fmin.reduceat(ordered["amount"], starts)
    totals["amount"] = np.where(lowest < 0, lowest, totals["amount"])  # a faulty counter spoils its reading
    return np.minimum.reduceat(rows.entry, starts), totals
