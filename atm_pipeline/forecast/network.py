"""The whole network's forecast: the method's, the newcomers', and the planner's knowledge."""

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.features.sites.register_history import FIRST_DAYS
from atm_pipeline.features.sites.service import in_service_on
from atm_pipeline.features.sites.unknown_ids import unknown_clusters
from atm_pipeline.features.uplift import uplift_by_day
from atm_pipeline.forecast.distribution import QUANTILE_COLUMNS
from atm_pipeline.forecast.newcomers import forecast_newcomers
from atm_pipeline.forecast.tables import DAY_SHARES, DEMAND_FORECAST
from atm_pipeline.forecast.week_days import shares_by_day, week_days
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.tables import Result

_SPREAD = ["lower", "upper", *QUANTILE_COLUMNS]
_CASH = ["forecast", "level", "calendar", "other", *_SPREAD]
_FALLBACKS = {
    "short_history": "ATMs with a short history, and so a wider interval",
    "similar_atms": "New or moved ATMs planned from similar ones, with a wide interval",
    "planner": "New or moved ATMs planned from the volume that the register expects",
}
_UPLIFT_DOUBT = 1 / 3  # the error of a planner's uplift, as a share of it
_LEAST_SIGMA = 0.01


def network_forecast(
    history: History, status: pd.DataFrame, established: Result, day_shares: pd.DataFrame | None = None
) -> Result:
    """DEMAND_FORECAST of every planned ATM. Without `day_shares`, the days of a week count alike."""
    day_shares = DAY_SHARES.empty() if day_shares is None else day_shares
    rows = _with_newcomers(history, status, established.table, day_shares)
    register = history.locations.set_index("atm_id").reindex(status["atm_id"][status["planned"]])
    dates = pd.date_range(history.weeks_to_plan[0], periods=7 * len(history.weeks_to_plan))
    uplift = uplift_by_day(history.settings.calendar, register["cluster"], dates)
    uplift = uplift.reshape(len(register), -1, 7)[
        register.index.get_indexer(rows["atm_id"]), history.weeks_to_plan.get_indexer(rows["week_start"])
    ]
    serving = in_service_on(history.locations, rows["atm_id"], week_days(rows))
    if (changed := (~serving | (uplift != 1)).any(axis=1)).any():
        shares = shares_by_day(rows[changed], day_shares) * serving[changed]
        rows.loc[changed, _CASH] = _scaled(rows[changed], shares, uplift[changed])[_CASH]

    atms = rows.groupby("basis")["atm_id"].nunique()
    notices = tuple(f"{words}: {atms[basis]}." for basis, words in _FALLBACKS.items() if basis in atms)
    notices += unknown_clusters(history.settings.calendar, history.locations)
    total = float(rows["forecast"].sum())
    facts = {"total_forecast": round(total, 2)}
    if total > 0:
        facts["width"] = round(float((rows["upper"] - rows["lower"]).sum()) / total, 4)
    return Result(DEMAND_FORECAST.conform(rows), established.facts | facts, established.notices + notices)


def _with_newcomers(
    history: History, status: pd.DataFrame, established: pd.DataFrame, day_shares: pd.DataFrame
) -> pd.DataFrame:
    """Sorted by ATM and week. An ATM that moves is a newcomer from that day until it has some history."""
    atms = status[status["planned"]].merge(history.locations, how="left", on="atm_id").set_index("atm_id")
    moved = atms["moved_on"] > atms["first_day"]
    moved &= atms["moved_on"] < history.weeks_to_plan[-1] + pd.Timedelta(days=7)
    told = atms["expected_weekly"].notna() & ((atms["last_day"] - atms["first_day"]).dt.days + 1 < FIRST_DAYS)
    newcomers = atms.index[(atms["status"] == "new") | moved | told]
    if not len(newcomers):
        return established.sort_values(KEY, ignore_index=True)

    new = forecast_newcomers(history, established, newcomers, atms.index[moved])
    old = new[KEY].merge(established, how="left", on=KEY)
    before = week_days(new) < atms["moved_on"].where(moved).reindex(new["atm_id"]).to_numpy()[:, None]
    stay = (shares_by_day(new, day_shares) * before).sum(axis=1, keepdims=True)
    new[_CASH] = (1 - stay) * new[_CASH] + stay * old[_CASH].fillna(0)
    new["basis"] = new["basis"].mask(before.all(axis=1), old["basis"])
    return pd.concat([established[~established["atm_id"].isin(newcomers)], new]).sort_values(
        KEY, ignore_index=True
    )


def _scaled(rows: pd.DataFrame, shares: np.ndarray, uplift: np.ndarray) -> pd.DataFrame:
    """For the days in service, which have `shares`, and with their uplift, which counts as calendar."""
    open_share, lifted = shares.sum(axis=1), (shares * uplift).sum(axis=1)
    factor = np.divide(lifted, open_share, out=np.ones(len(rows)), where=open_share > 0)
    scaled = rows[_CASH].mul(open_share, axis=0)
    centre = scaled[["forecast"]].to_numpy()
    # An uplift is a guess, whose error widens the interval.
    sigma = ((rows["q850"] - rows["q150"]) / 2 / rows["forecast"].clip(lower=0.01)).clip(lower=_LEAST_SIGMA)
    widening = np.hypot(1, _UPLIFT_DOUBT * np.log(factor) / sigma.to_numpy())[:, None]
    scaled[_SPREAD] = (factor[:, None] * (centre + widening * (scaled[_SPREAD] - centre))).clip(lower=0)
    added = (factor - 1) * scaled["forecast"]
    return scaled.assign(forecast=scaled["forecast"] + added, calendar=scaled["calendar"] + added)
