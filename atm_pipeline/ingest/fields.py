"""Finding the columns of the register, the places and the planner's files by their headers."""

import re
from collections.abc import Callable

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.header import columns_of, with_header
from atm_pipeline.ingest.wording import NoRows, NoTable, listed, quoted

Rank = Callable[[str], float | None]  # how surely a header means a field, from 0; None if it does not

_LOOSE = 99
_NOT_CASH = known.terms("cassette cassettes banknotes bills")


def spelt(names: str, loosely: frozenset[str] = frozenset()) -> Rank:
    """These headers, in order of preference, and failing them any with one of the `loosely` words."""
    ranks = {known.squeezed(name): rank for rank, name in enumerate(names.split())}

    def rank(name: str) -> float | None:
        for spelling in (name, re.sub(r"[(\[].*", "", name)):  # with and without a unit in brackets
            if known.squeezed(spelling) in ranks:
                return ranks[known.squeezed(spelling)]
        return _LOOSE if known.mentions(name, loosely) and not known.mentions(name, _NOT_CASH) else None

    return rank


LATITUDE = spelt("latitude lat enlem breitengrad latitud широта ycoord", known.terms("latitude lat"))
LONGITUDE = spelt(
    "longitude lon lng long boylam längengrad longitud долгота xcoord", known.terms("longitude lon lng long")
)


def likeliest(grid: CellGrid, rank: Rank, taken: dict[str, int]) -> list[int]:
    ranks = {
        c: r for c, name in enumerate(grid.names) if c not in taken.values() and (r := rank(name)) is not None
    }
    return [column for column in ranks if ranks[column] == min(ranks.values())]


def with_fields(
    grid: CellGrid, fields: dict[str, Rank], required: list[str]
) -> tuple[CellGrid, dict[str, int]]:
    def role(name: str) -> str | None:
        return next((field for field, rank in fields.items() if rank(name) is not None), None)

    try:
        grid = with_header(grid, role)
    except NoRows as error:
        lines = grid.rows(np.arange(min(len(grid), 100)), 100) if grid.columns and not grid.names else []
        if any(map(any, lines)) and not any(
            len({role(cell) for cell in line} - {None}) > 1 for line in lines
        ):
            raise NoTable(f"{error} It needs a header with {listed(required)}.") from None
        raise
    columns: dict[str, int] = {}
    for field, rank in fields.items():
        best = likeliest(grid, rank, columns)
        if len(best) > 1 and field != "atm_id":
            names = listed(map(grid.title, best))
            raise UserError(f'{grid.label}: any of {names} may be the {field}. Call the right one "{field}".')
        if best:
            columns[field] = best[0]
            if rank(grid.names[best[0]]) == _LOOSE and field not in required:
                grid.notices.append(f"The column {quoted(grid.title(best[0]))} was read as the {field}.")
        elif field in required:
            raise NoTable(f'{grid.label} has no column "{field}". {columns_of(grid)} Rename the right one.')
    return grid, columns
