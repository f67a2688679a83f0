"""A square table of driving times, with the same places along its top and down its side."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from atm_pipeline.ingest.exports.profile import Profile
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.values.ids import clean_id, likeness, parse_ids

_TOP_ROWS = 10  # among which its header is sought
_DISTINCT_SHARE = 0.9  # of the places down its side. A list of trips names each many times


def by_trip(grid: CellGrid, header: str) -> CellGrid:
    """A square table as the columns from, to and `header`. Any other table stays as it is."""
    width = len(grid.columns)
    if width < 3 or not len(grid):
        return grid
    top = [list(grid.names)] if grid.names else grid.rows(np.arange(min(len(grid), _TOP_ROWS)))
    for row, cells in enumerate(top):
        if sum(map(bool, cells)) < max(2, width / 2):  # a title
            continue
        below = np.arange(0 if grid.names else row + 1, len(grid))
        for side in (0, 1, width - 1):  # the second may follow an empty column, or one of row numbers
            places = parse_ids(grid.cells(side).take(below))
            down = {_plain(name): name for name in places.names}
            across = {c: _plain(clean_id(cell)) for c, cell in enumerate(cells) if cell and c != side}
            shared = len(down.keys() & across.values())
            are_distinct = len(down) > _DISTINCT_SHARE * np.count_nonzero(places.codes >= 0)
            if are_distinct and shared >= max(2, len(across) / 2, len(down) / 2):
                body = grid.take(below[places.codes >= 0])
                numeric = Profile(body).numeric
                ends = {
                    c: down.get(name, cells[c]) for c, name in across.items() if name in down or numeric[c]
                }
                return _unfolded(body, side, ends, header)
        if all(cells[1:]):  # the header of a list, whose first trips might pass for a square
            break
    return grid


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", likeness(name))


def _unfolded(body: CellGrid, side: int, ends: dict[int, str], header: str) -> CellGrid:
    def stacked(columns: list[int]) -> pa.ChunkedArray:
        return pa.chunked_array([body.columns[c].cast(pa.string()).combine_chunks() for c in columns])

    to = pa.array(list(ends.values())).take(np.repeat(np.arange(len(ends)), len(body)))
    body.detected["layout"] = "square, from each row's place to each column's"
    return replace(
        body,
        columns=[stacked([side] * len(ends)), pa.chunked_array([to]), stacked(list(ends))],
        lines=pd.Index(np.tile(body.lines, len(ends))),
        names=("from", "to", header),
        widths=None,
        ragged=None,
    )
