"""The simulated bank's few machines that take deposits."""

import numpy as np
import pandas as pd

# By an ATM's place in the register: the share that it recycles, and its deposits over its withdrawals.
MACHINES = {9: (0.8, 0.7), 19: (0.0, 0.3), 29: (0.8, 1.3), 49: (0.8, 1.0), 69: (0.0, 0.5), 89: (0.0, 1.0)}
TERMINAL = 89  # which takes deposits as busily as it would have paid, and pays nothing
_BY_WEEKDAY = np.array([1.4, 1.0, 0.95, 0.95, 1.2, 0.9, 0.6])  # shops bank their takings after the weekend
_NOISE = 0.3


def deposits_of(
    rng: np.random.Generator, withdrawals: pd.DataFrame, places: pd.Index
) -> tuple[pd.DataFrame, np.ndarray]:
    """A table like the withdrawals' ATMs by days, NaN for dispensers, and each ATM's recycled share."""
    amounts, shares = np.full(withdrawals.shape, np.nan), np.full(len(places), np.nan)
    for row in np.flatnonzero(places.isin(list(MACHINES))):
        shares[row], size = MACHINES[places[row]]
        paid = withdrawals.iloc[row]
        usual = size * paid.mean() * _BY_WEEKDAY[withdrawals.columns.day_of_week]
        amounts[row] = np.where(paid > 0, np.round(usual * rng.lognormal(0, _NOISE, len(paid)), -2), np.nan)
    return pd.DataFrame(amounts, withdrawals.index, withdrawals.columns), shares
