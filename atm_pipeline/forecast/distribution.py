"""The predictive distribution of an ATM-week, held as quantiles at fixed levels."""

import numpy as np
import pandas as pd

_PER_MILLE = (1, 5, 10, 25, *range(50, 500, 50), *range(500, 950, 25), 950, 960, 970, 975, 980, 990, 995, 999)
LEVELS = np.array(_PER_MILLE) / 1000
QUANTILE_COLUMNS = [f"q{level:03d}" for level in _PER_MILLE]


def quantiles_of(forecast: pd.DataFrame) -> np.ndarray:
    """Shape (rows, len(LEVELS)), never decreasing along a row."""
    return forecast[QUANTILE_COLUMNS].to_numpy(dtype=float)
