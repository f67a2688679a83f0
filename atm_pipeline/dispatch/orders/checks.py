"""What must hold before a morning's orders are published, checked on their figures and the settings alone."""

import numpy as np
import pandas as pd

from atm_pipeline.planning.limits import atm_limits
from atm_pipeline.settings.planning import OrderSettings


def order_faults(
    orders: pd.DataFrame, morning: pd.Timestamp, settings: OrderSettings, locations: pd.DataFrame
) -> list[str]:
    """One sentence for each kind of fault, with a count and an example. Empty for sound orders."""
    cash = orders[["load", "to_bring"]]
    wrong = {
        "Amounts that are missing, infinite or negative": ~(np.isfinite(cash) & (cash >= 0)).all(axis=1),
        "Loads over their limit": orders["load"] > atm_limits(settings, locations, orders["atm_id"])[0],
        "Visits ordered twice": orders.duplicated(["atm_id", "date"]),
        "Visits on a day that has passed": orders["date"] < morning,
    }
    return [
        f"{fault}: {rows.sum():,}, such as ATM {orders['atm_id'][rows].iloc[0]}."
        for fault, rows in wrong.items()
        if rows.any()
    ]
