"""When the register says that each ATM is in service."""

import numpy as np
import pandas as pd

from atm_pipeline.matrices import places_in
from atm_pipeline.tables import DATE

_DATES = ["opening_date", "closing_date", "closed_from", "closed_until"]


def in_service(locations: pd.DataFrame, atm_ids: pd.Index | pd.Series, dates: pd.DatetimeIndex) -> np.ndarray:
    """Shape (ids, dates): from the opening date to the closing date, and outside any temporary closure.

    Give the register of `as_registered`, whose dates have been squared with the withdrawals.
    """
    return in_service_on(locations, atm_ids, dates.to_numpy()[None])


def in_service_on(locations: pd.DataFrame, atm_ids: pd.Index | pd.Series, days: np.ndarray) -> np.ndarray:
    """The same for days of shape (ids, any). A closure with no end lasts until further notice."""
    dates = np.array([locations[name].to_numpy(DATE) for name in _DATES])
    if np.isnat(dates).all():
        return np.ones((len(atm_ids), days.shape[1]), dtype=bool)
    row = places_in(locations["atm_id"], atm_ids)
    opens, closes, start, end = np.where(row >= 0, dates[:, row], np.datetime64("NaT", "s"))[:, :, None]
    return ~((days < opens) | (days > closes) | ((days >= start) & ~(days > end)))
