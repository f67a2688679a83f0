"""What a list of visits costs in vans and driving, so that a replay can compare policies."""

from math import ceil

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.routes.fleet import Fleet
from atm_pipeline.dispatch.routes.stops import Stops

STEPS = 100  # of the search, for each day of each rival


def bill(fleet: Fleet, visits: pd.DataFrame) -> pd.DataFrame:
    """By date. Visits that come without `van` and `stop` are routed here, in as many vans as they need."""
    visits = visits.reindex(columns=["atm_id", "date", "to_bring", "collected", "van", "stop"])
    visits["atm"] = fleet.atm_ids.get_indexer(visits["atm_id"])
    visits["depot"] = fleet.depot[visits["atm"]]
    days = pd.DataFrame(0.0, np.unique(visits["date"]), ["van_days", "driving_minutes"])
    for (date, depot), stops in visits[fleet.routed[visits["atm"]]].groupby(["date", "depot"]):
        if stops["van"].notna().all():
            routes = [van["atm"].to_numpy() for _, van in stops.sort_values("stop").groupby("van")]
        else:
            routes = _routes(fleet, date.day_of_week, depot, stops)
        minutes = [fleet.minutes(depot, atms) for atms in routes]
        days.loc[date] += np.array([len(routes), sum(np.trace(legs, 1) + legs[-1, 0] for legs in minutes)])
    cost = days @ [fleet.settings.van_day_cost, fleet.settings.minute_cost]
    return days.assign(route_cost=cost).rename_axis("date")


def _routes(fleet: Fleet, weekday: int, depot: int, visits: pd.DataFrame) -> list[np.ndarray]:
    # This imports PyVRP, which only the `routes` extra installs.
    from atm_pipeline.dispatch.routes.search import serve_all

    settings, atms, carried = fleet.settings, visits["atm"].to_numpy(), visits["to_bring"].to_numpy(float)
    collected = visits["collected"].fillna(0).to_numpy(float)
    most_cash = np.maximum(carried, collected)
    alone = (most_cash > fleet.van_capacity) | ~fleet.reachable_on(weekday)[atms]
    stops = Stops.of(
        atms, np.zeros(len(atms)), carried, collected, np.ones(len(atms), bool), fleet.windows[weekday]
    )
    stops = stops.only(~alone[stops.source])
    busy = (settings.stop_minutes + fleet.to_neighbours[atms[~alone], 0]).sum()
    cash = max(carried[~alone].sum(), collected[~alone].sum())
    fewest = max(1, ceil(cash / fleet.van_capacity), ceil(busy / settings.shift_minutes))
    shared = [stops.atm[rows] for rows in serve_all(fleet, depot, stops, fewest, STEPS)]
    # More cash than a van may carry takes several vans.
    vans = np.ceil(most_cash[alone] / fleet.van_capacity).clip(min=1).astype(int)
    return [*shared, *atms[alone].repeat(vans)[:, None]]
