"""The cash on each entry: its main measure, its other figures, and its value in each denomination."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from atm_pipeline.ingest.exports.banknotes import ByNote, added_up, value_by_note
from atm_pipeline.ingest.exports.layout import Layout
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.values.amounts import parse_amounts
from atm_pipeline.ingest.values.numbers import Numbers
from atm_pipeline.ingest.wording import quoted


class Figures(NamedTuple):
    main: Numbers
    others: dict[str, np.ndarray]
    by_note: ByNote


def read_figures(table: InputTable, layout: Layout) -> Figures:
    """All columns share one decimal mark, and a fault in any is the whole row's."""
    grid, _, settings, hints = table
    parts = [part.column for part in layout.notes]
    columns = list(dict.fromkeys(chain(layout.amounts, parts, *layout.figures.values())))
    what = "the amounts" if layout.across else quoted(" + ".join(map(grid.title, columns)))
    main = parse_amounts(grid, columns, what, settings.decimal, hints.get("decimal"))
    others, by_part = {}, [main.values]
    if not layout.across and len(columns) > 1:
        faulty = main.faulty.reshape(len(columns), -1).any(axis=0)
        cells = np.where(faulty, np.nan, main.values.reshape(len(columns), -1))
        values = dict(zip(columns, cells, strict=True))
        amounts = added_up(np.array([values[column] for column in layout.amounts]))
        others = {name: added_up(np.array([values[c] for c in own])) for name, own in layout.figures.items()}
        main, by_part = Numbers(amounts, np.isnan(amounts) & ~faulty, main.mark), [values[c] for c in parts]
    if not parts:
        return Figures(main, others, {})

    has_total = parts[0] not in layout.amounts
    by_note, are_counts = value_by_note(table, layout.notes, by_part, main.values if has_total else None)
    if are_counts and not has_total:
        amounts = added_up(np.array(list(by_note.values())))
        main = Numbers(amounts, np.isnan(amounts) & ~main.faulty, main.mark)
    return Figures(main, others, by_note)
