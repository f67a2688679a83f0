"""Which column of an export names the ATM."""

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.files.cells import Cells
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.header import columns_of, named_column, several_columns, tell_guess
from atm_pipeline.ingest.layout.profile import Profile
from atm_pipeline.ingest.privacy import is_personal
from atm_pipeline.ingest.values.ids import parse_ids
from atm_pipeline.ingest.vocabulary import consists_of, mentions
from atm_pipeline.ingest.wording import setting

_NO_ATM = known.terms("type kind category currency status channel card denomination cassette tip tür tipo")


def named_atm(grid: CellGrid, profile: Profile, columns: list[int], wanted: str | None) -> int | None:
    """The column that the user names, or whose header plainly says so."""
    if wanted:
        return named_column(grid, wanted, "atm_id")
    ranks = {c: rank for c in columns[:200] if (rank := known.id_rank(grid.names[c])) is not None}
    ranks = {column: rank for column, rank in ranks.items() if not profile.empty[column]} or ranks
    best = [column for column, rank in ranks.items() if rank == min(ranks.values()) < 4]
    if not _say_the_same(grid, best):
        raise several_columns(grid, "ATM columns", best, "atm_id")
    return best[0] if best else None


def unnamed_atm(
    grid: CellGrid, profile: Profile, dates: Cells, columns: list[int], repeats: bool, layout: str | None
) -> int | None:
    """A column called just "id", or the one that tells a day's rows apart. None means a single ATM."""
    cells = {
        column: grid.cells(column)
        for column in columns
        if not mentions(grid.names[column], _NO_ATM | known.MONEY | known.WITHDRAWAL | known.TRANSACTION)
        and not is_personal(grid.names[column], profile.texts(column, 20))
        and not (
            known.is_other_measure(grid.names[column]) or consists_of(grid.names[column], known.CALENDAR)
        )
    }
    sizes = {column: np.count_nonzero(found.counts[~found.empty]) for column, found in cells.items()}
    one_day = np.count_nonzero(dates.counts[~dates.empty]) == 1
    possible = [column for column in cells if one_day or sizes[column] <= 0.75 * len(grid)]
    called_id = [column for column in possible if known.id_rank(grid.names[column]) is not None]
    if called_id:
        return min(called_id, key=lambda column: not mentions(grid.names[column], known.IDENTIFIER))
    possible = [column for column in possible if sizes[column] > 1]
    if not possible or not (repeats or any(":" in dates.text(row) for row in (0, len(grid) // 2))):
        return None
    telling = [column for column in possible if _pairs(dates, cells[column]) >= 0.95 * len(grid)]
    # A customer's name also tells a day's rows apart, but then the ATM's column cuts across it.
    crossed = bool(telling) and any(
        sizes[column] < sizes[telling[0]]
        and all(
            _pairs(key, cells[column]) > 1.2 * np.count_nonzero(key.counts)
            for key in (dates, cells[telling[0]])
        )
        for column in possible
    )
    if repeats and telling and not crossed and _say_the_same(grid, telling):
        tell_guess(grid, telling[0], "name the ATM", "atm_id")
        return telling[0]
    if not repeats and len(dates.used()) == len({text[:10] for text in dates.used().values()}):
        return None
    if layout:
        grid.notices.append(
            f"All rows were taken to be of one ATM. If not, set {setting('atm_id', 'COLUMN')}."
        )
        return None
    raise UserError(
        f"{grid.label} has several rows a day, and it is not clear which column names the ATM. "
        f"{columns_of(grid)} Set {setting('atm_id', 'COLUMN')}. If all rows are of one ATM, set "
        f"{setting('layout', 'transactions')}."
    )


def _pairs(one: Cells, other: Cells) -> int:
    return len(pd.unique(one.codes.astype(np.int64) * len(other.values) + other.codes))


def _say_the_same(grid: CellGrid, columns: list[int]) -> bool:
    """Whether the columns group the rows alike, as an ATM's code and its name do."""
    if len(columns) < 2:
        return True
    first, *others = (pd.factorize(parse_ids(grid.cells(column)).codes)[0] for column in columns)
    return all(np.array_equal(first, other) for other in others)
