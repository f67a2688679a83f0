"""The distribution of standardised log errors: what the trials show, shrunk to a heavy-tailed prior."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import scipy

from atm_pipeline.days import WEEK
from atm_pipeline.forecast.adaptive.shrinkage import shrunk

_FREEDOM = 4  # of Student's t, whose mean absolute value is then 1
_PRIOR_SIZE = 0.8  # the mean absolute error if sigma is right: √(2/π)
_SKEW = 0.06  # demand falls further than it rises
_ATMS_A_WEEK = 10  # errors move together, so a week is worth at most this many
_SIZE_ERRORS, _TAIL_ERRORS = 60, 60  # the prior's weight in errors: overall, and beyond a quantile
_BEYOND_WINDOW = 0.4  # the weight of older errors; not 0, as a few weeks are a small sample
_LARGEST_ERROR = 8  # in sigmas; a larger one is a wrong record or a break, and says nothing of the tails
_LARGEST_FOR_SIZE = 5  # and a mean is more easily moved than a quantile
_LARGEST_RISE = 3  # in logs: 20 times the forecast


@dataclass(frozen=True)
class ErrorLaw:
    errors: np.ndarray  # log(actual / forecast) / log_sigma
    age: np.ndarray  # of each, in weeks before the latest

    @classmethod
    def of(cls, trials: pd.DataFrame) -> Self:
        """From FORECAST_ERRORS."""
        errors = (np.log(trials["actual"] / trials["forecast"]) / trials["log_sigma"]).to_numpy(dtype=float)
        age = ((trials["week_start"].max() - trials["week_start"]) / WEEK).to_numpy(dtype=float)
        return cls(errors.clip(-_LARGEST_ERROR, _LARGEST_ERROR), age)

    @cached_property
    def evidence(self) -> float:
        """How many independent errors these are worth."""
        count = len(self.errors)
        return count / (1 + count / (_ATMS_A_WEEK * len(np.unique(self.age)))) if count else 0

    def size(self, window: int) -> float:
        """The mean absolute error, mostly of the last `window` weeks.

        size = shrunk(evidence · mean |error|, evidence; _PRIOR_SIZE, _SIZE_ERRORS)    (27)
        """
        if not len(self.errors):
            return _PRIOR_SIZE
        weights = np.where(self.age < window, 1, _BEYOND_WINDOW)
        seen = (np.minimum(abs(self.errors), _LARGEST_FOR_SIZE) * weights).sum() / weights.sum()
        return float(shrunk(self.evidence * seen, self.evidence, _PRIOR_SIZE, _SIZE_ERRORS))

    def shape(self, levels: np.ndarray) -> np.ndarray:
        """Quantiles for a mean absolute error of 1 and a median of 0, in the order of the levels.

        With n = 2 · evidence · min(p, 1 − p):  shape(p) = shrunk(n · seen(p), n; t(p), _TAIL_ERRORS)    (28)
        """
        prior = _prior_shape(levels)
        if not len(self.errors):
            return prior
        centred = self.errors - np.median(self.errors)
        seen = np.quantile(centred, levels) / max(abs(centred).clip(max=_LARGEST_FOR_SIZE).mean(), 1e-9)
        beyond = 2 * self.evidence * np.minimum(levels, 1 - levels)
        blend = shrunk(beyond * seen, beyond, prior, _TAIL_ERRORS)
        return np.sort(blend)[levels.argsort().argsort()]


def interval_levels(coverage: float) -> np.ndarray:
    return np.array([1 - coverage, 1 + coverage]) / 2


def cash_quantiles(forecast: pd.Series, log_sigma: pd.Series, standardised: np.ndarray) -> np.ndarray:
    """Shape (rows, quantiles). A t law has no mean in logs, so the far upper tail is bent.

    quantile(p) = forecast · exp(bend(log_sigma · size · shape(p)))    (29)
    """
    logs = np.outer(log_sigma, standardised)
    return forecast.to_numpy()[:, None] * np.exp(
        np.where(logs > 0, _LARGEST_RISE * np.tanh(logs / _LARGEST_RISE), logs)
    )


def quiet_quantiles(forecast: pd.Series, sigma: pd.Series, levels: np.ndarray) -> np.ndarray:
    """Shape (rows, levels), for weeks of a few withdrawals, which may be 0. `sigma` is relative.

    The 2/3 power of such a sum is about symmetric, so with the prior's size and shape:

    quantile(p) = forecast · max(0, 1 + ⅔·sigma·size·shape(p))^(3/2)    (31)
    """
    errors = np.outer(sigma, _PRIOR_SIZE * _prior_shape(levels))
    return forecast.to_numpy()[:, None] * (1 + errors * 2 / 3).clip(min=0) ** 1.5


def _prior_shape(levels: np.ndarray) -> np.ndarray:
    quantiles = scipy.special.stdtrit(_FREEDOM, levels)
    return quantiles * (1 - _SKEW * np.tanh(quantiles))
