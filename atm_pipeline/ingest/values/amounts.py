"""Columns of cash to numbers, quickly even where millions of them all differ in their cents."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.ingest.files.cells import Cells
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.values.numbers import Numbers, parse_numbers

_MANY_ROWS = 100_000
_SAMPLE_ROWS = 10_000
_MOST_ODD = 0.05  # beyond this share of cells that are not plain, only the whole column can tell its mark


def parse_amounts(
    grid: CellGrid, columns: Sequence[int], what: str, given: str | None = None, hint: str | None = None
) -> Numbers:
    """One that is merged over several rows counts on the first alone."""
    column = grid.columns[columns[0]]
    is_long_text = (
        len(columns) == 1 and grid.delimiter and len(grid) > _MANY_ROWS and column.type == pa.string()
    )
    if is_long_text and given != "comma" and (numbers := _mostly_plain(column, grid, what)):
        return numbers
    cells = grid.cells(*columns)
    numbers = parse_numbers(cells, grid, what, given, hint)
    if (cells.echo & (cells.counts > 0)).any():
        echoes = cells.echo[cells.codes]
        numbers.values[echoes], numbers.blank[echoes] = np.nan, True
        grid.notices.append(f"In {what}, a cell that is merged over several rows counts once, on the first.")
    return numbers


def _mostly_plain(column: pa.ChunkedArray, grid: CellGrid, what: str) -> Numbers | None:
    """Arrow converts the likes of 1234.56, once the first rows show that this is how they are written."""
    if pc.mean(pc.match_substring_regex(column[:_SAMPLE_ROWS], r"^\d+\.\d\d?$")).as_py() < 0.5:
        return None
    values, blank = np.empty(len(column)), np.zeros(len(column), bool)
    start, others = 0, []
    for chunk in column.chunks:
        plain = pc.ascii_is_decimal(pc.replace_substring(chunk, ".", "", max_replacements=1))
        if plain.false_count:
            others.append(chunk.filter(pc.invert(plain)))
            chunk = pc.if_else(plain, chunk, None)
        values[start : start + len(chunk)] = chunk.cast(pa.float64()).to_numpy(zero_copy_only=False)
        start += len(chunk)
    if others:
        cells, odd = Cells.of(pa.chunked_array(others)), np.isnan(values)
        if cells.counts[~cells.empty].sum() > _MOST_ODD * len(column):
            return None
        rest = parse_numbers(cells, grid, what, "point")
        values[odd], blank[odd] = rest.values, rest.blank
    return Numbers(values, blank, "point")
