"""Forecasts for ATMs with no history at their site: from the planner's figure, or the ATMs most like them."""

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.features.sites.location_table import covariate_names
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.forecast.tables import DEMAND_FORECAST

PEERS = 10
FEWEST_PEERS = 3
TRIALS = 1000  # established ATMs forecast from their own peers, to see how wrong that is
PRIOR_SIGMA, PRIOR_ATMS = 0.6, 5  # log error assumed of a guess at an ATM's size, and its weight in ATMs
PLANNER_SIGMA = 0.25  # log error assumed of the planner's figure
STRAY_SIGMAS = 4  # a trial that misses by more met no ordinary ATM


def forecast_newcomers(
    history: History, forecast: pd.DataFrame, newcomers: pd.Index, moved: pd.Index | None = None
) -> pd.DataFrame:
    """DEMAND_FORECAST for the newcomers, from that of the established ATMs.

    One that has `moved` may have gone next door or across town, so its size is taken to lie midway between
    its old one and its peers'.
    """
    from scipy.special import stdtrit

    models = _settled(forecast)
    weekly = models.pivot(index="atm_id", columns="week_start", values="forecast")
    logs = np.log(weekly.to_numpy().clip(min=0.01))
    size = logs.mean(axis=1)
    log_level = np.log(
        models.groupby("atm_id")["level"].mean().reindex(weekly.index).to_numpy().clip(min=0.01)
    )
    places = history.locations.set_index("atm_id").reindex(weekly.index.append(newcomers))
    traits, clusters = _traits(places, covariate_names(history.locations)), pd.factorize(places["cluster"])[0]

    peers = [_peers(traits, clusters, atm, len(weekly)) for atm in range(len(weekly), len(places))]
    shape = np.array([np.median(logs[like] - size[like, None], axis=0) for like in peers])
    ordinary = np.array(
        [np.median(log_level[like] - size[like]) for like in peers]
    )  # a week with no calendar
    guess = np.array([np.median(size[like]) for like in peers])
    if moved is not None:
        own = forecast[forecast["atm_id"].isin(moved)].groupby("atm_id")["forecast"].mean().reindex(newcomers)
        guess = np.where(own.isna(), guess, (guess + np.log(own.clip(lower=0.01))) / 2)
    expected = places["expected_weekly"].to_numpy()[len(weekly) :]
    told = ~np.isnan(expected)
    guess = np.where(told, np.log(expected.clip(min=0.01)) - ordinary, guess)

    misses = [
        size[atm] - np.median(size[like])
        for atm in range(0, len(weekly), -(-len(weekly) // TRIALS))
        if len(like := _peers(traits, clusters, atm, len(weekly)))
    ]
    variance, freedom = _guess_variance(np.array(misses))
    weekly_noise = np.log(models["q850"].clip(lower=0.01) / models["q500"].clip(lower=0.01)).median()
    sigma = np.sqrt(np.where(told, PLANNER_SIGMA**2, variance) + weekly_noise**2)

    def each_week(values: np.ndarray) -> np.ndarray:
        return values.repeat(weekly.shape[1])

    centre = np.exp(guess[:, None] + shape).ravel()
    coverage = history.settings.forecast.coverage
    levels = np.array([(1 - coverage) / 2, (1 + coverage) / 2, *LEVELS])
    quantiles = centre[:, None] * np.exp(each_week(sigma)[:, None] * stdtrit(freedom, levels))
    rows = pd.MultiIndex.from_product([newcomers, weekly.columns], names=["atm_id", "week_start"])
    rows = rows.to_frame(index=False).join(
        pd.DataFrame(quantiles, columns=["lower", "upper", *QUANTILE_COLUMNS])
    )
    level = each_week(np.exp(guess + ordinary))
    basis = each_week(np.where(told, "planner", "similar_atms"))
    return DEMAND_FORECAST.conform(
        rows.assign(forecast=centre, level=level, calendar=centre - level, other=0.0, basis=basis)
    )


def _settled(forecast: pd.DataFrame) -> pd.DataFrame:
    """The rows of ATMs with a full history, unless they are few: a day or two shows no ATM's size."""
    full = forecast[forecast["basis"] == "model"]
    return (
        full if full["atm_id"].nunique() >= min(FEWEST_PEERS, forecast["atm_id"].nunique() / 2) else forecast
    )


def _guess_variance(misses: np.ndarray) -> tuple[float, int]:
    """The variance of a guess at an ATM's log size, and its degrees of freedom. Strays have no say."""
    median_miss = 0.6745  # of a standard normal
    usual = np.median(np.append(abs(misses) / median_miss, np.full(PRIOR_ATMS, PRIOR_SIGMA)))
    kept = misses[abs(misses) <= STRAY_SIGMAS * max(usual, PRIOR_SIGMA)]
    freedom = len(kept) + PRIOR_ATMS
    return (np.square(kept).sum() + PRIOR_ATMS * PRIOR_SIGMA**2) / freedom, freedom


def _traits(places: pd.DataFrame, covariates: list[str]) -> np.ndarray:
    """Ranks from 0 to 1, so that no unit or outlier rules the distance; 0.5 where unknown."""
    return places[[*covariates, "latitude", "longitude"]].rank(pct=True).fillna(0.5).to_numpy(dtype=float)


def _peers(traits: np.ndarray, clusters: np.ndarray, atm: int, established: int) -> np.ndarray:
    """The established ATMs nearest to `atm`, from its own cluster if that has a few. Ties all count."""
    others = np.flatnonzero(np.arange(established) != atm)
    local = others[clusters[others] == clusters[atm]]
    pool = local if clusters[atm] >= 0 and len(local) >= FEWEST_PEERS else others
    if len(pool) <= PEERS:
        return pool
    distance = ((traits[pool] - traits[atm]) ** 2).sum(axis=1)
    return pool[distance <= np.partition(distance, PEERS - 1)[PEERS - 1]]
