"""The demand of days on which a machine was empty.

A day's demand is lognormal, with the mean

    m = level(ATM, week) · network(day) · weekday(ATM, day of the week).

The day on which the cash ended shows only that demand was at least c, the cash there was. It counts as

    E[D | D ≥ c] = m · Φ(σ − z) / Φ(−z),    z = (ln(c / m) + σ² / 2) / σ,

and the factors are fitted again with it (the EM algorithm for censored data). Later days of the spell show
nothing, and get m. With m = 100 and σ = 0.2, a day that paid out its last 110 counts as 125.
"""

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_grid import DayGrid, as_weeks
from atm_pipeline.features.atm_rows import by_week

_STEPS = 5
_CONTEXT_WEEKS = 26  # fitted on either side of the dry days
_LEVEL_WEEKS = 4.0  # the level's memory
_WEEK_VARIANCE = 1 / 8  # how far an ordinary week strays from the level, over a day's variance
_NETWORK_PRIOR, _WEEKDAY_PRIOR = 3.0, 2.0  # in days observed
_PRIOR_SIGMA, _LEAST_SIGMA, _SIGMA_DAYS = 0.3, 0.05, 5.0
_WEEKDAY_DOUBT = 0.25  # the log error of a weekday that the ATM has never shown
_MOST_TIMES_EXPECTED = 5.0
_FARTHEST_Z = 4.0
# A day without withdrawals shows opening hours if the machine had cash, and far less if that is unknown.
_UNKNOWN_WEIGHT, _HOURS_PRIOR = 0.05, 0.2
_SHUT_BELOW, _OPEN_FROM = 0.25, 0.8  # shares of a weekday with withdrawals; above, the rest are outages


def demand_when_dry(
    grid: DayGrid, stranded: np.ndarray, supplied: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each dry day, in the order of `np.nonzero`: its expected demand, and one draw of it.

    Both are 0 where the ATM would have been shut. `stranded` is from `stranded_cash`, and `supplied` marks
    days known to have had cash. Means alone would make an ATM that is often dry look steady, and so narrow
    its interval. A draw depends only on the ATM and the date, so it repeats.
    """
    from scipy.special import ndtr, ndtri

    weeks = np.flatnonzero(~np.isnan(as_weeks(stranded)).all(axis=(0, 2)))
    near = slice(7 * max(weeks[0] - _CONTEXT_WEEKS, 0), 7 * (weeks[-1] + _CONTEXT_WEEKS + 1))
    unit, dates = grid.usual_day.clip(min=1e-9), grid.dates[near]
    paid = as_weeks((grid.paid[:, near] / unit).astype(np.float32))
    dry = as_weeks(~np.isnan(stranded[:, near]))
    cells = atm, week, weekday = np.nonzero(dry)
    day = 7 * week + weekday
    cut_off = paid[cells] > 0
    least = paid[cells] + cut_off * stranded[:, near][atm, day] / unit[atm, 0]

    mean, sigma = _fit(paid, dry, least)
    whole_days = ((paid > 0) & ~dry).sum(axis=1)[atm, weekday]
    sigma = np.sqrt(sigma[atm] ** 2 + _WEEKDAY_DOUBT**2 * _WEEKDAY_PRIOR / (_WEEKDAY_PRIOR + whole_days))
    centre, z = _standardised(mean, sigma, least)
    drawn = centre * np.exp(-sigma * ndtri(_uniform(grid.atms[atm], dates[day]) * ndtr(-z)))

    recorded = as_weeks((dates < grid.dates[0] + pd.Timedelta(days=grid.recorded))[None])
    opens = _opening(paid > 0, recorded & ~dry, as_weeks(supplied[:, near]))[atm, weekday]
    scale = unit[atm, 0] * np.where(cut_off, 1, opens)
    return scale * _mean_above(mean, sigma, least), scale * drawn


def _fit(paid: np.ndarray, dry: np.ndarray, least: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """m for each dry day, and σ for each ATM. Shapes are (ATMs, weeks, 7), in units of the usual day."""
    cells = np.nonzero(dry)
    seen, whole = (paid > 0).astype(np.float32), (paid > 0) & ~dry
    apart = abs(np.arange(paid.shape[1])[:, None] - np.arange(paid.shape[1]))
    kernel = np.exp(-np.minimum(apart / _LEVEL_WEEKS, 30), dtype=np.float32)
    demand, network, weekday = paid.copy(), np.ones_like(paid), np.ones_like(paid[:, :1])
    for _ in range(_STEPS):
        calendar = network * weekday
        total, weight = by_week(demand)[:, :, 0], by_week(seen * calendar)[:, :, 0]
        level = (total @ kernel + 1e-9) / (weight @ kernel + 1e-9)
        sigma = _sigma(paid / (level[:, :, None] * calendar), whole)
        level = (level * _own_week(total / level, weight, sigma))[:, :, None]

        expected = level * calendar
        demand = np.minimum(paid, _MOST_TIMES_EXPECTED * expected)
        demand[cells] = seen[cells] * _mean_above(expected[cells], sigma[cells[0]], least)
        relative = demand / level
        network = _others(relative, seen * weekday)
        weekday = (relative.sum(axis=1, keepdims=True) + _WEEKDAY_PRIOR) / (
            (seen * network).sum(axis=1, keepdims=True) + _WEEKDAY_PRIOR
        )
    return (level * network * weekday)[cells].astype(float), sigma.astype(float)


def _sigma(ratio: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """From the mean absolute log error, which days cut short by a fault sway less than its square."""
    misses = (abs(np.log(ratio.clip(1 / np.e, np.e))) * whole).sum(axis=(1, 2)) * np.sqrt(np.pi / 2)
    sigma = (misses + _SIGMA_DAYS * _PRIOR_SIGMA) / (whole.sum(axis=(1, 2)) + _SIGMA_DAYS)
    return sigma.clip(min=_LEAST_SIGMA).astype(np.float32)


def _own_week(total: np.ndarray, weight: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Each week against the level, believed as far as noise cannot explain it."""
    gap = np.log((total + 1e-6) / (weight + 1e-6))
    noise = sigma[:, None] ** 2 / (weight + 1e-6)
    signal = np.maximum(_WEEK_VARIANCE * sigma[:, None] ** 2, gap**2 - 2 * noise)
    return np.exp(gap * signal / (signal + noise))


def _others(relative: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """What the other ATMs did on each day, shrunk to the network's weekday."""
    total, count = relative.sum(axis=0), weight.sum(axis=0)
    weekday = (total.sum(axis=0) + 1) / (count.sum(axis=0) + 1)
    return (total + _NETWORK_PRIOR * weekday - relative) / (count + _NETWORK_PRIOR - weight)


def _opening(pays: np.ndarray, shown: np.ndarray, supplied: np.ndarray) -> np.ndarray:
    """Shape (ATMs, 7): the share of each weekday on which there is demand. Unseen, it is the network's."""
    weight = shown * pays.any(axis=2, keepdims=True) * np.where(supplied, 1, np.float32(_UNKNOWN_WEIGHT))
    busy, days = (weight * pays).sum(axis=1), weight.sum(axis=1)
    network = (busy.sum(axis=0) + _HOURS_PRIOR) / (days.sum(axis=0) + _HOURS_PRIOR)
    share = (busy + _HOURS_PRIOR * network) / (days + _HOURS_PRIOR)
    return np.select([share < _SHUT_BELOW, share >= _OPEN_FROM], [0, 1], share)


def _standardised(mean: np.ndarray, sigma: np.ndarray, least: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median and z. A day far above what was expected shows that the median was higher."""
    least = least.clip(min=1e-12)
    centre = np.maximum(mean * np.exp(-(sigma**2) / 2), least * np.exp(-_FARTHEST_Z * sigma))
    return centre, np.log(least / centre) / sigma


def _mean_above(mean: np.ndarray, sigma: np.ndarray, least: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    centre, z = _standardised(mean, sigma, least)
    return centre * np.exp(sigma**2 / 2) * ndtr(sigma - z) / ndtr(-z)


def _uniform(atm_ids: pd.Index, dates: pd.DatetimeIndex) -> np.ndarray:
    """From 0.01 to 0.99, so that no single draw is extreme."""
    keys = pd.DataFrame({"atm_id": atm_ids.to_numpy(dtype=object), "date": dates.to_numpy()})
    return 0.01 + 0.98 * pd.util.hash_pandas_object(keys, index=False).to_numpy() / 2.0**64
