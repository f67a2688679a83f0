"""Working through a network's days a few ATMs at a time, so that memory stays small."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_grid import DayGrid, whole_weeks
from atm_pipeline.features.atm_rows import AtmRows, batches_of
from atm_pipeline.matrices import places_in
from atm_pipeline.threads import Made, on_threads


def over_grids(
    work: Callable[..., Made],
    days: pd.DataFrame,
    first: pd.Timestamp,
    last: pd.Timestamp,
    *tables: pd.DataFrame,
) -> list[Made]:
    """`work` on each batch's grid, from a week's `first` day to `last`, and its rows of `tables`."""
    rows, (dates, recorded) = AtmRows.of(days), whole_weeks(first, last)
    places = [places_in(rows.atms, table["atm_id"]) for table in tables]
    ids = pd.CategoricalDtype(rows.atms)  # so that no batch looks each row's id up again
    tables = tuple(
        table.assign(atm_id=pd.Categorical.from_codes(atm, dtype=ids))
        for table, atm in zip(tables, places, strict=True)
    )

    def on_batch(batch: np.ndarray) -> Made:
        paid = rows.matrix(batch, first.to_datetime64(), len(dates))
        own = (
            table[(atm >= batch[0]) & (atm <= batch[-1])] for table, atm in zip(tables, places, strict=True)
        )
        return work(DayGrid(rows.atms[batch], dates, recorded, paid), *own)

    return on_threads(on_batch, batches_of(len(rows.atms)))
