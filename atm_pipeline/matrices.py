"""Tables of ATM-days as matrices, and back."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.days import days_after


def by_day(rows: pd.DataFrame, column: str, atms: pd.Index, dates: pd.DatetimeIndex) -> np.ndarray:
    """Shape (ATMs, dates), with NaN where there is no row. Of two rows the later counts."""
    shape = len(atms), len(dates)
    if not (len(dates) and len(rows)):
        return np.full(shape, np.nan)
    day = days_after(dates.to_numpy()[0], rows["date"].to_numpy())
    wanted = (day >= 0) & (day < len(dates))  # first, as looking up an id is the slow part
    atm, values = places_in(atms, rows["atm_id"][wanted]), rows[column].to_numpy(dtype=float)[wanted]
    return matrix_of(atm, day[wanted], values, shape, missing=np.nan)


def has_row(rows: pd.DataFrame, atms: pd.Index, dates: pd.DatetimeIndex) -> np.ndarray:
    """Shape (ATMs, dates): whether one of the rows has that `atm_id` and `date`."""
    return by_day(rows.assign(row=1), "row", atms, dates) == 1


def matrix_of(
    atm: np.ndarray, day: np.ndarray, values: np.ndarray, shape: tuple[int, int], missing: float
) -> np.ndarray:
    """Each value at its ATM's row and its day's column. Those outside the shape are left out."""
    matrix, days = np.full(shape, missing), shape[1]
    cells = day + atm.astype(np.int64, copy=False) * days
    inside = (atm >= 0) & (day >= 0) & (day < days)
    if not inside.all():
        cells, values = cells[inside], values[inside]
    matrix.ravel()[cells] = values
    return matrix


def long_table(atms: pd.Index, dates: pd.DatetimeIndex, matrices: dict[str, np.ndarray]) -> pd.DataFrame:
    """A row for each ATM and date, from matrices that broadcast to shape (ATMs, dates)."""
    shape = len(atms), len(dates)
    keys = {"atm_id": atms.repeat(len(dates)), "date": np.tile(dates.to_numpy(), len(atms))}
    return pd.DataFrame(
        keys | {name: np.broadcast_to(cells, shape).ravel() for name, cells in matrices.items()}
    )


def rows_of(atms: pd.Index, rows: pd.DataFrame) -> pd.DataFrame:
    """Those of these ATMs, so that work on a few does not go through a whole network's rows."""
    return rows[places_in(atms, rows["atm_id"]) >= 0]


def places_in(known: pd.Index | pd.Series, ids: pd.Index | pd.Series) -> np.ndarray:
    """The position of each id among the `known` ones, or -1."""
    if isinstance(ids.dtype, pd.CategoricalDtype):
        return np.append(places_in(known, ids.dtype.categories), np.int32(-1)).take(ids.array.codes)
    wanted, among = (pa.array(values.array, pa.large_string(), from_pandas=True) for values in (ids, known))
    return np.asarray(pc.index_in(wanted, among).fill_null(-1))
