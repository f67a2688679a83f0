"""The cash on each entry: its main measure, its other figures, and its value in each denomination."""

from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.ingest.files.cells import Cells
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.banknotes import ByNote, added_up, value_by_note
from atm_pipeline.ingest.layout.shape import Layout
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.values.numbers import Numbers, parse_numbers
from atm_pipeline.ingest.wording import quoted

_MANY_ROWS = 100_000
_SAMPLE_ROWS = 10_000
_MOST_ODD = 0.05  # beyond this share of cells that are not plain, only the whole column can tell its mark


def read_figures(table: InputTable, layout: Layout) -> tuple[Numbers, dict[str, np.ndarray], ByNote]:
    """All columns share one decimal mark, and a fault in any is the whole row's."""
    grid = table.grid
    parts = [part.column for part in layout.notes]
    columns = list(dict.fromkeys(chain(layout.amounts, parts, *layout.figures.values())))
    what = "the amounts" if layout.across else quoted(" + ".join(map(grid.title, columns)))
    main = _amounts(table, columns, what)
    others, by_part = {}, [main.values]
    if not layout.across and len(columns) > 1:
        faulty = main.faulty.reshape(len(columns), -1).any(axis=0)
        cells = np.where(faulty, np.nan, main.values.reshape(len(columns), -1))
        values = dict(zip(columns, cells, strict=True))
        amounts = added_up(np.array([values[column] for column in layout.amounts]))
        others = {name: added_up(np.array([values[c] for c in own])) for name, own in layout.figures.items()}
        main, by_part = Numbers(amounts, np.isnan(amounts) & ~faulty, main.mark), [values[c] for c in parts]
    if not parts:
        return main, others, {}

    has_total = parts[0] not in layout.amounts
    by_note, are_counts = value_by_note(table, layout.notes, by_part, main.values if has_total else None)
    if are_counts and not has_total:
        amounts = added_up(np.array(list(by_note.values())))
        main = Numbers(amounts, np.isnan(amounts) & ~main.faulty, main.mark)
    return main, others, by_note


def _amounts(table: InputTable, columns: list[int], what: str) -> Numbers:
    """One that is merged over several rows counts on the first alone."""
    grid, given = table.grid, table.settings.decimal
    column = grid.columns[columns[0]]
    is_long_text = (
        len(columns) == 1 and grid.delimiter and len(grid) > _MANY_ROWS and column.type == pa.string()
    )
    if is_long_text and given != "comma" and (numbers := _mostly_plain(column, grid, what)):
        return numbers
    cells = grid.cells(*columns)
    numbers = parse_numbers(cells, grid, what, given, table.hints.get("decimal"))
    if (cells.echo & (cells.counts > 0)).any():
        echoes = cells.echo[cells.codes]
        numbers.values[echoes], numbers.blank[echoes] = np.nan, True
        grid.notices.append(f"In {what}, a cell that is merged over several rows counts once, on the first.")
    return numbers


def _mostly_plain(column: pa.ChunkedArray, grid: CellGrid, what: str) -> Numbers | None:
    """Millions of amounts such as 1234.56 all differ, so Arrow converts them, if the first rows are so."""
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
