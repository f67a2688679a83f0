"""The seven days of each ATM-week, as matrices."""

import numpy as np
import pandas as pd

from atm_pipeline.ingest.tables import KEY
from atm_pipeline.matrices import places_in


def week_days(rows: pd.DataFrame) -> np.ndarray:
    """Shape (rows, 7): the dates."""
    return rows[["week_start"]].to_numpy() + np.arange(7).astype("timedelta64[D]")


def shares_by_day(rows: pd.DataFrame, day_shares: pd.DataFrame) -> np.ndarray:
    """Shape (rows, 7): each day's share of the week. An ATM with none of its own takes the network's."""
    day = (day_shares["date"] - day_shares["week_start"]).dt.days.rename("day")
    network = day_shares["share"].groupby([day_shares["week_start"], day]).mean().unstack()
    network = network.reindex(index=rows["week_start"], columns=range(7)).fillna(1 / 7)
    shares = np.zeros((len(rows), 7))
    concerned = day_shares.assign(day=day)[places_in(rows["atm_id"], day_shares["atm_id"]) >= 0]
    own = concerned.merge(rows[KEY].assign(row=np.arange(len(rows))), on=KEY)
    shares[own["row"], own["day"]] = own["share"].fillna(0)
    shares = np.where(shares.any(axis=1, keepdims=True), shares, network)
    return shares / shares.sum(axis=1, keepdims=True).clip(min=1e-12)
