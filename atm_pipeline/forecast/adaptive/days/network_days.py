"""The calendar of the whole network: a Bayesian regression on its daily demand, in logs.

    log d_t = x_t·β + u_t + ε_t,    u_t = φ·u_t−1 + η_t,    β_j ~ N(0, τ²·a_j²)    (4)

The wandering level u is integrated out, so that slow changes are not put down to the calendar. Each block
of terms learns its own τ from the data.
"""

from dataclasses import dataclass

import numpy as np

from atm_pipeline.forecast.adaptive.algebra import inverse_of, solve_tridiagonal
from atm_pipeline.forecast.adaptive.days.design import Design
from atm_pipeline.forecast.adaptive.grid import fading
from atm_pipeline.forecast.adaptive.shrinkage import SD_PER_MISS, shrunk

_LEVEL_MEMORY = np.exp(-1 / 20)  # φ: the level forgets in 20 days, and so cannot hold a monthly cycle
_HALF_LIFE = 1000  # days; long, as a holiday is seen only once a year
_LEAST_DEMAND = 0.05  # of the level: a day on which the network was down must not rule a fit in logs
_HUBER = 2.0  # times the noise, beyond which a day pulls less
_SIZE_ROUNDS = 3  # of equation 6; each costs a factorisation, and the next fit goes on from the last

_WANDER_LAGS = (5, 9, 12, 17)  # days; no multiple of 7, so that no weekly pattern cancels
_WANDER_DAYS = 9  # about their mean, less the one day that the noise's own estimate holds
_LEAST_WANDER = 0.004  # of the noise, so that the level is never rigid
_FEWEST_CHANGES, _ASSUMED_CHANGE = 5, 0.1  # with no more changes than this to measure, a wide variance
_USUAL_RANK, _MOST_TIMES_USUAL = 0.7, 3  # changes are capped at 3 times their 70th percentile: pay days jump

_SEARCH_FROM_DAYS = 80  # a pay day cannot be told from chance before its third month
_MOST_PAY_DAYS = 6  # room for wages, pensions and benefits, each twice a month
_PAY_DAY_SIZE = 0.15  # in logs: the prior of one that is found
_PAY_DAY_SCORE = 3.5  # standard errors; high because some 200 candidates are tried
_LARGEST_MISFIT = 3**2  # a day counts as at most three standard deviations off


@dataclass(frozen=True)
class NetworkCalendar:
    coefficients: np.ndarray  # of each term
    variance: np.ndarray  # of each term's prior; 0 for a pay day that was not found
    root: np.ndarray  # shape (any, terms): root.T @ root is the coefficients' covariance
    fitted: np.ndarray  # of each past day, with the level
    noise: float

    def effect(self, design: Design, *parts: str) -> np.ndarray:
        """The log effect on each day of the terms in these parts."""
        return design.terms @ (self.coefficients * np.isin(design.part, parts))

    def variance_of(self, contrasts: np.ndarray) -> np.ndarray:
        """The posterior variance of each row's weighted sum of coefficients."""
        return np.square(contrasts @ self.root.T).sum(axis=1)


def fit_network_calendar(
    demand: np.ndarray, weight: np.ndarray, design: Design, earlier: NetworkCalendar | None
) -> NetworkCalendar:
    """The first fit is on logs and looks for pay days. Later ones refine it and discount outliers."""
    terms = design.terms[: len(demand)]
    if earlier is None:
        target, variance = np.log(demand.clip(min=_LEAST_DEMAND)), design.size**2
        weeks, weights = target.reshape(-1, 7), weight.reshape(-1, 7) + 1e-9
        rough = (weeks - np.average(weeks, axis=0, weights=weights)).ravel()
    else:
        # A step towards the mean, as weekly totals need; logs alone would give the geometric mean.
        excess = demand / np.exp(earlier.fitted) - 1
        target = earlier.fitted + np.where(
            excess > 0, (np.log1p(excess.clip(0)) + excess.clip(max=1)) / 2, excess
        )
        weight = weight / np.maximum(1, abs(excess) / (_HUBER * earlier.noise))
        variance, rough = earlier.variance.copy(), target - terms @ earlier.coefficients
    noise, wander = _noise_and_wander(rough, weight > 0)
    precision = weight * fading(len(target), _HALF_LIFE) / noise

    def level_of(columns: np.ndarray) -> np.ndarray:
        return _level_of(columns, precision, wander)

    used = variance > 0
    columns = np.vstack([terms.T[used], target]).T
    levels = level_of(columns)
    around = columns - levels
    gram = (precision[:, None] * around[:, :-1]).T @ columns
    slopes, inverse_root, variance[used] = _learn_sizes(
        gram[:, :-1], gram[:, -1], variance[used], design, used
    )
    fitted = around[:, :-1] @ slopes + levels[:, -1]

    if earlier is None and (weight > 0).sum() >= _SEARCH_FROM_DAYS:
        others = terms.T[~used].T
        whitened = precision[:, None] * (others - level_of(others))
        misfit = max(
            1, np.average(((target - fitted) ** 2 / noise).clip(max=_LARGEST_MISFIT), weights=precision)
        )
        score = whitened.T @ (target - columns[:, :-1] @ slopes)
        explained = inverse_root @ (columns[:, :-1].T @ whitened)
        found = _find_pay_days(score, others, whitened, explained, misfit)
        variance[np.flatnonzero(~used)[found]] = _PAY_DAY_SIZE**2

    coefficients, root = np.zeros(len(used)), np.zeros((len(slopes), len(used)))
    coefficients[used], root[:, used] = slopes, inverse_root
    typical = SD_PER_MISS * np.average(abs(target - fitted), weights=precision) + 1e-3
    return NetworkCalendar(coefficients, variance, root, fitted, float(typical))


def _noise_and_wander(series: np.ndarray, seen: np.ndarray) -> tuple[float, float]:
    """The variance of a day's noise and of the level's daily step, from how changes grow with the lag.

    Over k days, Var(change) ≈ 2·Var ε + k·Var η.
    """

    def change(lag: int) -> float:
        steps = abs(series[lag:] - series[:-lag])[seen[lag:] & seen[:-lag]]
        if len(steps) <= _FEWEST_CHANGES:
            return _ASSUMED_CHANGE
        usual = np.sort(steps)[int(_USUAL_RANK * len(steps))]
        return float(SD_PER_MISS * steps.clip(max=_MOST_TIMES_USUAL * usual).mean()) ** 2

    noise = max(change(1) / 2, 1e-5)
    wander = (np.mean([change(lag) for lag in _WANDER_LAGS]) - 2 * noise) / _WANDER_DAYS
    return noise, float(np.clip(wander, _LEAST_WANDER * noise, noise))


def _level_of(columns: np.ndarray, precision: np.ndarray, wander: float) -> np.ndarray:
    """What an autoregressive level would make of each column: (P + Q)⁻¹·P·column.

    P is the days' precision and Q the level's. Integrating the level out leaves W = P − P(P + Q)⁻¹P.
    """
    diagonal = precision + (1 + _LEVEL_MEMORY**2) / wander
    diagonal[[0, -1]] -= _LEVEL_MEMORY**2 / wander
    beside = np.full(len(precision) - 1, -_LEVEL_MEMORY / wander)
    return solve_tridiagonal(diagonal, beside, precision[:, None] * columns)


def _learn_sizes(
    gram: np.ndarray, moment: np.ndarray, variance: np.ndarray, design: Design, used: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients, a root of their covariance, and their prior variances v = τ²·a².

    Σ = (X′WX + diag(1 / v))⁻¹,    β = Σ·X′W·log d    (5)
    τ² = shrunk(Σ_j β_j² / a_j², Σ_j (1 − Σ_jj / v_j); 1, firmness), over a block: MacKay's fixed point    (6)
    """

    def posterior(variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        root = inverse_of(np.linalg.cholesky(gram + np.diag(1 / variance)), lower=True)
        return root.T @ (root @ moment), root

    prior = np.where(design.size > 0, design.size, _PAY_DAY_SIZE)[used] ** 2
    block, firmness = design.block[used], design.firmness[design.block[used]]
    for _ in range(_SIZE_ROUNDS):
        slopes, root = posterior(variance)
        measured = np.bincount(block, 1 - np.square(root).sum(axis=0) / variance)[block]
        variance = prior * shrunk(np.bincount(block, slopes**2 / prior)[block], measured, 1, firmness)
    return *posterior(variance), variance


def _find_pay_days(
    score: np.ndarray, pulses: np.ndarray, whitened: np.ndarray, explained: np.ndarray, misfit: float
) -> list[int]:
    """One after another, the candidates that clearly explain what the rest of the model leaves.

    A candidate p is taken if  p′W(log d − Xβ) / √(misfit · information) ≥ _PAY_DAY_SCORE    (7)

    The candidates' information matrix is pulses′·whitened − explained′·explained, plus the prior's. Only its
    diagonal and the rows of those taken are worked out. Each one taken adds a row to `explained`.
    """
    alone = np.vecdot(pulses.T, whitened.T) + _PAY_DAY_SIZE**-2
    found = []
    for _ in range(_MOST_PAY_DAYS):
        information = (alone - np.square(explained).sum(axis=0)).clip(min=1e-9)
        evidence = score / np.sqrt(misfit * information)
        best = int(evidence.argmax())
        if evidence[best] < _PAY_DAY_SCORE:
            break
        found.append(best)
        overlap = pulses[:, best] @ whitened - explained[:, best] @ explained
        overlap[best] = information[best]
        score = score - overlap * score[best] / information[best]
        explained = np.vstack([explained, overlap / np.sqrt(information[best])])
    return found
