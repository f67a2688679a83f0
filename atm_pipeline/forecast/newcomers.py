"""Forecasts for ATMs with no history, from the ATMs most like them."""

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.features.location_table import covariate_names
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.forecast.tables import DEMAND_FORECAST

PEERS = 10
TRIALS = 1000  # established ATMs forecast from their own peers, to see how wrong that is
PRIOR_SIGMA, PRIOR_ATMS = 0.6, 5  # log error assumed of a guess at an ATM's size, and its weight in ATMs


def forecast_newcomers(history: History, forecast: pd.DataFrame, newcomers: pd.Index) -> pd.DataFrame:
    """DEMAND_FORECAST for the newcomers, from that of the established ATMs."""
    from scipy.special import stdtrit

    weekly = forecast.pivot(index="atm_id", columns="week_start", values="forecast")
    logs = np.log(weekly.to_numpy().clip(min=0.01))
    size = logs.mean(axis=1)
    level = forecast.groupby("atm_id")["level"].mean().reindex(weekly.index).to_numpy()
    tried = range(0, len(weekly), -(-len(weekly) // TRIALS))
    places = history.locations.set_index("atm_id").reindex(weekly.index.append(newcomers))
    traits, clusters = _traits(places, covariate_names(history.locations)), pd.factorize(places["cluster"])[0]

    peers = [_peers(traits, clusters, atm, len(weekly)) for atm in range(len(weekly), len(places))]
    centre = np.exp(
        [np.median(size[like]) + np.median(logs[like] - size[like, None], axis=0) for like in peers]
    )
    levels = np.repeat([np.median(level[like]) for like in peers], weekly.shape[1])

    misses = [
        size[atm] - np.median(size[like])
        for atm in tried
        if len(like := _peers(traits, clusters, atm, len(weekly)))
    ]
    guess = (np.square(misses).sum() + PRIOR_ATMS * PRIOR_SIGMA**2) / (len(misses) + PRIOR_ATMS)
    weekly_noise = np.log(forecast["q850"].clip(lower=0.01) / forecast["q500"].clip(lower=0.01)).median()
    sigma, freedom = np.sqrt(guess + weekly_noise**2), len(misses) + PRIOR_ATMS

    def quantiles(levels: np.ndarray) -> np.ndarray:
        return centre.reshape(-1, 1) * np.exp(sigma * stdtrit(freedom, levels))

    coverage = history.settings.forecast.coverage
    lower, upper = quantiles(np.array([1 - coverage, 1 + coverage]) / 2).T
    rows = pd.MultiIndex.from_product([newcomers, weekly.columns], names=["atm_id", "week_start"])
    rows = rows.to_frame(index=False).assign(forecast=centre.ravel(), lower=lower, upper=upper, level=levels)
    rows = rows.assign(calendar=rows["forecast"] - levels, other=0.0, basis="similar_atms")
    return DEMAND_FORECAST.conform(rows.join(pd.DataFrame(quantiles(LEVELS), columns=QUANTILE_COLUMNS)))


def _traits(places: pd.DataFrame, covariates: list[str]) -> np.ndarray:
    """Ranks from 0 to 1, so that no unit or outlier rules the distance; 0.5 where unknown."""
    return places[[*covariates, "latitude", "longitude"]].rank(pct=True).fillna(0.5).to_numpy(dtype=float)


def _peers(traits: np.ndarray, clusters: np.ndarray, atm: int, established: int) -> np.ndarray:
    """The established ATMs nearest to `atm`, from its own cluster if that has a few. Ties all count."""
    others = np.flatnonzero(np.arange(established) != atm)
    local = others[clusters[others] == clusters[atm]]
    pool = local if clusters[atm] >= 0 and len(local) >= 3 else others
    if len(pool) <= PEERS:
        return pool
    distance = ((traits[pool] - traits[atm]) ** 2).sum(axis=1)
    return pool[distance <= np.partition(distance, PEERS - 1)[PEERS - 1]]
