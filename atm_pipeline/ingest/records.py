"""Several rows of one ATM-day to its readings or visits. Cassettes add up, and row order decides nothing."""

import numpy as np
import pandas as pd

from atm_pipeline.ingest import cash_words
from atm_pipeline.ingest.declaration import spelt
from atm_pipeline.ingest.exports.daily import day_keys
from atm_pipeline.ingest.exports.entries import Entries
from atm_pipeline.ingest.values.ids import parse_ids
from atm_pipeline.ingest.values.schedules import DAY_MINUTES
from atm_pipeline.ingest.vocabulary import is_summary
from atm_pipeline.ingest.wording import setting

IN_NOTE = "in_"  # with a denomination after it, the name of a figure's value in that note
_CASH = ("amount", "added", "returned", "deposit_bin")
_BIN = spelt(words=cash_words.BIN)
_UNTIMED = 2 * DAY_MINUTES  # sorts after any time of day
_ONE_READING = 2  # minutes: a machine's cassettes report one after another
_FEW_TIES = 0.1  # a ledger has a few transactions in one second; more than this share are something else


def one_row_each(
    entries: Entries, figures: dict[str, np.ndarray], layout: str | None, are_levels: bool
) -> tuple[np.ndarray | slice, dict[str, np.ndarray]]:
    """Each record's first entry, and its figures. Only a day's rows of the highest `standing` count."""
    which = slice(None) if entries.live.all() else np.flatnonzero(entries.live)
    parts = entries.cells_of("cassette") or entries.cells_of("denomination")
    kept = [name for name in figures if name != "standing"]
    if parts is None and not _has_repeats(entries, which):
        return which, {name: figures[name][which] for name in kept}

    rows = pd.DataFrame({name: values[which] for name, values in figures.items()}, copy=False)
    rows["entry"], rows["day"] = np.flatnonzero(entries.live), day_keys(entries, which)
    rows["moment"] = rows["minute"].fillna(_UNTIMED) if "minute" in rows else _UNTIMED
    if "standing" in rows:
        rows = rows[rows["standing"] == rows.groupby("day")["standing"].transform("max")]
    rows = rows.take(
        np.argsort((rows["day"] * 60 * _UNTIMED + 60 * rows["moment"]).to_numpy(), kind="stable")
    )
    rows["part"] = -1 if parts is None else parse_ids(parts).codes[rows["entry"]]
    gap = np.diff(rows["moment"], prepend=0)
    if parts is None:
        is_later = gap > 0
    else:  # where no cassette comes twice in a day, all are of one reading or visit, however long it took
        comes_twice = rows.duplicated(["day", "part"]).groupby(rows["day"]).transform("any")
        is_later = comes_twice & (gap > _ONE_READING)
    rows["record"] = np.cumsum((np.diff(rows["day"], prepend=-1) != 0) | is_later)

    if parts is not None or not rows["record"].is_unique:
        rows = rows if layout == "transactions" else _without_repeats(entries, rows, layout, are_levels)
        if parts is not None:
            rows = _cassettes(entries, rows, parse_ids(parts).names, are_levels, layout is not None)
        records, cash = rows.groupby("record"), [*rows.columns.intersection(_CASH), *_by_note(rows)]
        lowest, rows = records["amount"].min(), records.max()
        rows[cash], rows["entry"] = records[cash].sum(min_count=1).round(6), records["entry"].min()
        rows["amount"] = rows["amount"].mask(lowest < 0, lowest)  # a faulty counter spoils its whole reading
    kept += ["deposit_bin"] * ("deposit_bin" in rows)
    return rows["entry"].to_numpy(), {name: rows[name].to_numpy() for name in kept}


def _has_repeats(entries: Entries, which: np.ndarray | slice) -> bool:
    """Daily balances are millions of rows, and sorting shows quickly that no ATM-day has two."""
    keys = day_keys(entries, which)
    keys.sort()
    return bool((keys[1:] == keys[:-1]).any())


def _without_repeats(
    entries: Entries, rows: pd.DataFrame, layout: str | None, are_levels: bool
) -> pd.DataFrame:
    """Rows that give the same cassette at the same moment are repeats, or else the user has to choose."""
    twins = rows.duplicated(["record", "part"], keep=False)
    labels = entries.layout.labels
    if by_note := "denomination" in labels and "cassette" not in labels:
        twins = twins.groupby(rows["record"]).transform("all")  # two cassettes may hold the same note
    if not twins.any():
        return rows
    same = rows[twins].sort_values(
        "entry" if layout == "daily" else ["amount", "entry"], ascending=layout != "daily"
    )
    surplus = same.duplicated(["record", "part"])
    if layout != "daily":
        grid, lines = entries.grid, entries.row_of(same["entry"].to_numpy())
        texts = {str(column): grid.cells(column).codes[lines] for column in range(len(grid.names))}
        is_copy = same.assign(**texts).duplicated(["record", *texts]) & (not by_note)
        is_copy |= same.get("void", False)
        agrees = same.duplicated(["record", "part", *same.columns.intersection(_CASH)])
        is_tie = agrees | (are_levels & (same["moment"] < _UNTIMED))  # the lowest balance is the safest
        few_ties = (surplus & ~is_copy).sum() <= max(1, _FEW_TIES * rows["record"].nunique())
        entries.refuse(
            _marked(entries, same[surplus & ~is_copy & ~(is_tie & few_ties)]),
            "another row has the same ATM and day, and nothing tells the two apart. Keep one, or name the "
            f"column that does with {setting('cassette', 'COLUMN')}. To add such rows up, set "
            f'{setting("layout", "transactions")}; to keep the last, set it to "daily".',
        )
    entries.tell(
        _marked(entries, same[surplus]), "Rows that repeat an ATM and its day or time count once: {rows}."
    )
    return rows.drop(same.index[surplus])


def _cassettes(
    entries: Entries, rows: pd.DataFrame, names: list[str], are_levels: bool, is_stated: bool
) -> pd.DataFrame:
    """The rows to add up. A bin's cash is in the machine, but is no part of a load."""
    is_total = np.array([*map(is_summary, names), False])[rows["part"]]
    rows = rows[~is_total | (rows.groupby("record")["part"].transform("size") == 1)]
    in_bin = np.array([*(_BIN(name) is not None for name in names), False])[rows["part"]]
    if are_levels and in_bin.any():
        rows = rows.assign(deposit_bin=rows["amount"].where(in_bin))
        rows.loc[in_bin, _by_note(rows)] = np.nan
    elif "deposit_bin" in rows:  # a column of its own says the machine's on each cassette's row
        rows = rows.assign(deposit_bin=rows["deposit_bin"].mask(rows.duplicated(["record", "deposit_bin"])))
    elif in_bin.any():
        rows = rows[~in_bin]

    sizes = rows.groupby("record")["part"].transform("size")
    are_alike = rows.duplicated(["record", "amount"], keep=False)[sizes > 1]
    has_more = len(entries.layout.used) < len(entries.grid.names)
    if are_levels and has_more and len(are_alike) and are_alike.all() and not is_stated:
        entries.refuse(
            _marked(entries, rows[sizes > 1]),
            "all its cassettes show the same balance, which may be the whole machine's. Name a cassette's "
            f'own with {setting("amount", "COLUMN")}, or add these up with layout = "transactions" there.',
        )
    usual = sizes.groupby(entries.atms.codes[rows["entry"]]).transform("median")
    entries.tell(
        _marked(entries, rows[sizes < usual]),
        "Fewer cassettes are given than the ATM usually has, and the others count as empty, in {rows}.",
    )
    entries.grid.detected["cassettes"] = "added up"
    return rows


def _by_note(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if name.startswith(IN_NOTE)]


def _marked(entries: Entries, rows: pd.DataFrame) -> np.ndarray:
    return np.bincount(rows["entry"], minlength=len(entries.live)) > 0
