"""The paper's ways of measuring σ from recent residuals, each scaled to be right for normal errors."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri

WINDOWS = range(4, 19)
ESTIMATORS = ("variance", "iqr", "trimmed")
POOLINGS = ("joint", "per_atm")
CANDIDATES = list(product(WINDOWS, ESTIMATORS, POOLINGS))
TRIM = 0.2  # from each tail
MIN_RESIDUALS = 3


def recent_residuals(weeks: pd.DataFrame, residuals: pd.Series, atms: pd.Index) -> np.ndarray:
    """Shape (ATMs, longest window), the latest week first; NaN where there is none."""
    known = residuals.notna()
    starts = weeks["week_start"][known]
    age = ((starts.max() - starts).dt.days // 7).to_numpy()
    recent = age < WINDOWS[-1]
    matrix = np.full((len(atms), WINDOWS[-1]), np.nan)
    matrix[atms.get_indexer(weeks["atm_id"][known][recent]), age[recent]] = residuals[known][recent]
    return matrix


def sigmas(residuals: np.ndarray, window: int, estimator: str, pooling: str) -> np.ndarray:
    """Each ATM's σ. One with too few residuals of its own takes the joint one."""
    recent = residuals[:, :window]
    joint = np.nan_to_num(sigma(recent.reshape(1, -1), estimator))
    own = sigma(recent, estimator) if pooling == "per_atm" else np.full(len(recent), np.nan)
    return np.where(np.isnan(own), joint, own)


def sigma(samples: np.ndarray, estimator: str) -> np.ndarray:
    """σ of each row, ignoring NaN; NaN for a row with too few values."""
    result = np.full(len(samples), np.nan)
    counts = (~np.isnan(samples)).sum(axis=1)
    ordered = np.sort(samples, axis=1)
    for count in np.unique(counts[counts >= MIN_RESIDUALS]):
        rows = ordered[counts == count, :count]
        if estimator == "iqr":
            low, high = np.quantile(rows, [0.25, 0.75], axis=1)
            result[counts == count] = (high - low) / (2 * ndtri(0.75))
        else:
            cut = int(TRIM * count) if estimator == "trimmed" else 0
            result[counts == count] = rows[:, cut : count - cut].std(axis=1, ddof=1) / _trimmed_sd(
                cut / count
            )
    return result


def _trimmed_sd(share: float) -> float:
    """The standard deviation of a standard normal that has lost `share` of each tail."""
    if not share:
        return 1.0
    edge = ndtri(1 - share)
    return float(np.sqrt(1 - 2 * edge * np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / (1 - 2 * share)))
