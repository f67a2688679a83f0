"""Transactions that were exported twice, told by their references."""

import numpy as np
import pandas as pd

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.wording import counted


def reference_column(entries: Entries) -> int | None:
    for column in entries.unused:
        name = entries.grid.names[column]
        numbered = known.mentions(name, known.TRANSACTION) and known.mentions(name, frozenset({"id", "ref"}))
        is_kind = known.mentions(name, known.PART | {"code", "status"})  # as txn_type_id
        if (numbered and not is_kind) or known.mentions(name, known.REFERENCE):
            return column
    return None


def drop_repeated_transactions(entries: Entries) -> bool:
    """Two people may draw the same sum at one time, so only a repeated reference marks a repeat."""
    grid, column = entries.grid, reference_column(entries)
    if column is None and entries.clock is None:
        return False
    parts = [entries.atms.codes, entries.days, entries.amounts, (entries.clock or entries.written).codes]
    parts += [np.nan_to_num(values) for values in entries.by_note.values()]  # a row for each denomination
    twins = _probable_twins(parts, entries.live)
    if column is None:
        if len(twins) > 0.05 * np.count_nonzero(entries.live):
            grid.notices.append(
                f"{len(twins):,} transactions have the ATM, time and amount of another, and were added up "
                "all the same. Check that none was exported twice."
            )
        return False
    rows, places = np.unique(entries.row_of(twins), return_inverse=True)
    references = grid.take(rows).cells(column).take(places)
    frame = pd.DataFrame(dict(enumerate([references.codes, *(part[twins] for part in parts)])))
    again = entries.marked(twins[frame.duplicated().to_numpy() & ~references.empty[references.codes]])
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
