"""Laying out a method's shares of each planned week as a table of days."""

import numpy as np
import pandas as pd

from atm_pipeline.forecast.tables import DAY_SHARES
from atm_pipeline.ingest.tables import KEY


def day_shares_table(weeks: pd.DataFrame, shares: np.ndarray) -> pd.DataFrame:
    """DAY_SHARES from ENRICHED_WEEKS and shares of shape (rows to plan, 7)."""
    days = weeks[KEY].iloc[np.flatnonzero(weeks["to_plan"]).repeat(7)]
    offsets = np.tile(np.arange(7), len(shares)).astype("timedelta64[D]")
    return DAY_SHARES.conform(days.assign(date=days["week_start"] + offsets, share=shares.ravel()))
