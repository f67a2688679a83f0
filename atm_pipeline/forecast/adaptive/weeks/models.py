"""A bank of Gaussian-process models of a weekly series, averaged by how well each has foreseen it.

Each model is noise plus six components, in its own proportions:

    series ~ N(any mean, s²·(I + Σ_k share_k · K_k))    (23)

As all series share the weeks, a model is one triangular matrix, and applying the bank to any number of series
is a matrix product.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import scipy

from atm_pipeline.forecast.adaptive.algebra import inverse_of
from atm_pipeline.forecast.adaptive.days.profile import WeekTerms
from atm_pipeline.forecast.adaptive.grid import fading

_MODELS = 36  # averaging fills in between them, and the time taken is in proportion
# Each component's variance over the noise's: its median in the bank, and the spread of its log.
# The spreads are wide, so that the bank has a model for a steady series and for a wandering one.
_COMPONENTS = {
    "level": (0.035, 1.3),
    "growth": (2e-4, 1.5),
    "run": (0.25, 1.0),
    "season": (0.35, 1.3),
    "month": (0.1, 1.8),
    "holidays": (0.6, 1.3),
}
_RUN = list(_COMPONENTS).index("run")
_UNKNOWN_MEAN = 100.0  # a variance so large that the mean is as good as free
_RUN_MEMORY = 0.7  # from week to week: a run halves in two weeks
_SEASON_HARMONICS, _SEASON_DECAY = (
    10,
    2.0,
)  # harmonic k has the variance 1 / k²; holidays supply sharper peaks
_SEASON_YEARS = 6  # in which a season changes its shape; growth and the month's shape change in one
_YEAR = 365.2425 / 7
_HALF_LIFE = 70  # weeks, of a model's record: over a year, so that its season is judged too
_EVEN_ODDS = 8.0  # series' worth of belief that all models suit the network equally
_PRIOR_ROUNDS = 9  # of expectation-maximisation; stopping early keeps the prior broad
_CACHED = 3  # models whose errors fit in the processor's cache together
_STRIPS = 4  # skips three quarters of a triangle's zeros, and keeps each product large enough to be quick


@dataclass(frozen=True)
class Averaged:
    """Each array has a row for each series."""

    fitted: np.ndarray  # all weeks
    season: np.ndarray  # all weeks: the part of `fitted` that repeats each year
    calendar: np.ndarray  # all weeks: the season, the month and holidays
    run: np.ndarray  # all weeks: the part that will fade within weeks
    errors: np.ndarray  # past weeks: of the forecast made a week before
    growth: np.ndarray  # weeks ahead: the error variance over that of one week ahead


@dataclass(frozen=True)
class ModelBank:
    components: np.ndarray  # shape (components from the run on, all weeks, past weeks): covariances
    shares: np.ndarray  # shape (models, components)
    noise: np.ndarray  # of each past week
    whiten: np.ndarray  # shape (models, past weeks, past weeks): a series to its standardised errors
    ahead: np.ndarray  # shape (models, weeks ahead, past weeks): those errors to forecasts
    sigma: np.ndarray  # shape (models, past weeks): of the errors
    growth: np.ndarray  # shape (models, weeks ahead)
    explains: bool = True  # else it only forecasts: past weeks stay as they are, and all counts as level

    @classmethod
    def of(cls, terms: WeekTerms, seen: int, last_week_share: float, signal: float = 1) -> Self:
        """`signal` scales every component against the noise."""
        components, shares = _covariances(terms), signal * _shares()
        weeks = len(terms.doubt)
        noise = np.ones(weeks)
        noise[seen - 1] = 1 / last_week_share
        covariances = np.tensordot(shares, components, 1)
        covariances += _UNKNOWN_MEAN + np.diag(noise)
        roots = np.linalg.cholesky(covariances.mT)  # NumPy's, as SciPy's would hold up the other threads
        past = roots[:, :seen, :seen].astype(np.float32)
        whiten = np.array([inverse_of(root.T, lower=False).T for root in past])
        future, sigma = roots[:, seen:], roots.diagonal(axis1=1, axis2=2).copy()
        growth = np.square(future[:, :, seen:]).sum(axis=2) / sigma[:, -1:] ** 2
        ahead = future[:, :, :seen].astype(np.float32)
        return cls(
            components[_RUN:, :, :seen].astype(np.float32),
            shares,
            noise[:seen],
            whiten,
            ahead,
            sigma[:, :seen],
            growth,
        )

    def average(self, values: np.ndarray, weight: np.ndarray) -> Averaged:
        """`values` has no gaps. `weight` says how much a model's error in each week counts."""
        series, seen = values.shape
        start = values[:, :1]
        centred = np.ascontiguousarray((values - start).T, dtype=np.float32)
        errors = np.empty((_MODELS, seen, series), dtype=np.float32)
        for weeks in _strips(seen):
            np.matmul(self.whiten[:, weeks, : weeks.stop], centred[: weeks.stop], out=errors[:, weeks])
        odds = self._odds(errors, (weight * fading(seen, _HALF_LIFE)).T.astype(np.float32))
        errors *= odds[:, None, :].astype(np.float32)

        noise, (run, season, month, holidays) = self._parts(errors)
        ahead = start + (self.ahead @ errors).sum(axis=0).T
        return Averaged(
            np.hstack([values - noise, ahead]),
            season,
            season + month + holidays,
            run,
            np.einsum("mws,mw->sw", errors, self.sigma.astype(np.float32)).astype(float),
            odds.T @ self.growth,
        )

    def _parts(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From errors weighted by the odds: each series' past noise, and its components from the run on."""
        _, seen, series = errors.shape
        if not self.explains:
            return np.zeros(1), np.zeros((len(self.components), series, self.components.shape[1]), np.float32)
        mixes = np.vstack([np.ones(_MODELS), self.shares.T[_RUN:]]).astype(np.float32)
        dual = np.empty((len(mixes), seen, series), np.float32)  # the covariance's inverse times the series
        for weeks in _strips(seen):
            each_model = self.whiten[:, weeks.start :, weeks].mT @ errors[:, weeks.start :]
            dual[:, weeks] = np.tensordot(mixes, each_model, 1)
        return self.noise * dual[0].T, dual[1:].mT @ self.components.mT

    def _odds(self, errors: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Shape (models, series): each model's posterior chance, with a prior learned from all the series.

        With e a model's standardised errors a week ahead, σ their scale and n = Σ weight:

        odds ∝ prior · (Σ weight·|e| / n)^−n · Π σ^−weight    (24)
        """
        count = weight.sum(axis=0, dtype=float)
        total = [
            np.einsum("mws,ws->ms", abs(some), weight) for some in np.array_split(errors, _MODELS // _CACHED)
        ]
        size = (np.vstack(total) + 1e-6) / (count + 1e-4)
        evidence = -count * np.log(size) - np.log(self.sigma) @ weight  # Laplace errors of unknown scale
        likelihood = np.exp(evidence - evidence.max(axis=0))
        odds = likelihood / likelihood.sum(axis=0)
        for _ in range(_PRIOR_ROUNDS if len(count) > 1 else 0):
            odds = likelihood * (odds.sum(axis=1, keepdims=True) + _EVEN_ODDS / _MODELS)
            odds /= odds.sum(axis=0)
        return np.where(odds > 1e-9, odds, 0)  # denormal numbers are slow


def _strips(rows: int) -> list[slice]:
    """Runs of rows. To the right of a strip's last row, a lower triangle has only zeros."""
    height = -(-rows // _STRIPS)
    return [slice(first, first + height) for first in range(0, rows, height)]


def _covariances(terms: WeekTerms) -> np.ndarray:
    """K of equation 23. Shape (components, weeks, weeks), in the order of _COMPONENTS."""
    week = np.arange(len(terms.doubt))
    apart = abs(week[:, None] - week)
    harmonic = np.arange(1, _SEASON_HARMONICS + 1)
    power = harmonic**-_SEASON_DECAY
    yearly = np.cos(2 * np.pi * np.outer(week, harmonic) / _YEAR) @ power / power.sum()
    drifting = np.exp(-week / _YEAR)[apart]
    return np.array(
        [
            np.minimum(week[:, None], week),
            drifting.cumsum(axis=0).cumsum(axis=1),
            (_RUN_MEMORY**week)[apart],
            (yearly * np.exp(-week / (_SEASON_YEARS * _YEAR)))[apart],
            terms.month @ terms.month.T * drifting,
            terms.holidays @ terms.holidays.T,
        ]
    )


@cache
def _shares() -> np.ndarray:
    """An even sample from log-normal priors, by a Kronecker sequence."""
    median, spread = np.array(list(_COMPONENTS.values())).T
    points = np.outer(np.arange(1, _MODELS + 1), np.sqrt([2, 3, 5, 7, 11, 13])) % 1
    ranks = points.argsort(axis=0).argsort(axis=0)
    return median * np.exp(spread * scipy.special.ndtri((ranks + 0.5) / _MODELS))
