"""Finding ATMs in long tables without making a Python object of each row's id."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.features.atm_rows import AtmRows


def places_in(known: pd.Index | pd.Series, ids: pd.Index | pd.Series) -> np.ndarray:
    """The position of each id among the `known` ones, or -1."""
    if isinstance(ids.dtype, pd.CategoricalDtype):
        return np.append(places_in(known, ids.dtype.categories), np.int32(-1)).take(ids.array.codes)
    wanted, among = (pa.array(values.array, pa.large_string(), from_pandas=True) for values in (ids, known))
    return np.asarray(pc.index_in(wanted, among).fill_null(-1))


def paid_span(rows: AtmRows) -> pd.DataFrame:
    """Each ATM's `first_day` and `last_day` with a withdrawal; empty if it has had none."""
    first, last = rows.bounds[:-1].copy(), rows.bounds[1:] - 1
    for atm in np.flatnonzero((rows.amounts[first] <= 0) | (rows.amounts[last] <= 0)):
        pays = rows.amounts[first[atm] : last[atm] + 1] > 0
        first[atm] += pays.argmax()
        last[atm] -= pays[::-1].argmax()
    span = pd.DataFrame(
        {"first_day": rows.dates[first], "last_day": rows.dates[last]}, rows.atms.rename("atm_id")
    )
    span[rows.amounts[first] <= 0] = pd.NaT
    return span
