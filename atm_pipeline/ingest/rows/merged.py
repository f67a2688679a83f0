"""An ATM or a date that is written only on the first of its rows, as pivots and merged cells are saved."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.wording import quoted

_SAMPLE_ROWS = 2000
_FEWEST_BLANKS, _LEAST_SHARE = 3, 0.3  # fewer are values that were lost, not left out


def filled_down(grid: CellGrid, atm: int, date: int) -> CellGrid:
    """Gives each blank the value above it, if either column is written that way throughout."""
    start = grid.take(np.arange(min(len(grid), _SAMPLE_ROWS)))
    for column, other in ((atm, date), (date, atm)):
        if _sources(start, column, other) is not None and (rows := _sources(grid, column, other)) is not None:
            columns = list(grid.columns)
            columns[column] = pa.chunked_array([columns[column].combine_chunks().take(rows)])
            grid.notices.append(
                f"{quoted(grid.title(column))} is written only where it changes, so each blank in it was "
                "given the value above."
            )
            return replace(grid, columns=columns)
    return grid


def _sources(grid: CellGrid, column: int, other: int) -> np.ndarray | None:
    """For each row, the row whose value holds for it."""
    cells, beside = grid.cells(column), grid.cells(other)
    written, record = ~cells.empty[cells.codes], ~beside.empty[beside.codes]
    gaps, labels = record & ~written, cells.codes[written]
    if gaps.sum() < max(_FEWEST_BLANKS, _LEAST_SHARE * record.sum()) or not written[: np.argmax(gaps)].any():
        return None
    rows = np.arange(len(grid))
    rows[gaps] = np.maximum.accumulate(np.where(written, rows, 0))[gaps]
    # Each value opens one block, or else no ATM-day comes twice. A page break may say a value again.
    blocks = labels[np.append(True, labels[1:] != labels[:-1])]
    pairs = pd.DataFrame({"own": cells.codes[rows], "other": beside.codes})[record]
    in_blocks = len(np.unique(blocks)) == len(blocks) or not pairs.duplicated().any()
    follow = written[1:] & written[:-1] & (cells.codes[1:] == cells.codes[:-1])
    return rows if in_blocks and not follow.any() else None
