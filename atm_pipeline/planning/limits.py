"""The most that each ATM may hold, and which limit says so."""

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.planning.cassettes import Cents, loadable_amounts
from atm_pipeline.planning.tables import LIMITS


def limits_of(history: History, atm_ids: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """For each id, its tightest limit (infinite if it has none) and that limit's name."""
    orders = history.settings.orders
    register = history.locations.set_index("atm_id")[["capacity", "insurance_limit"]].reindex(atm_ids)
    limits = np.column_stack(
        [
            register["capacity"].fillna(orders.capacity or np.inf),
            register["insurance_limit"].fillna(orders.insurance_limit or np.inf),
            np.full(len(register), loadable_amounts(orders).most),
        ]
    )
    return Cents().down(limits.min(axis=1)), np.array(LIMITS)[limits.argmin(axis=1)]
