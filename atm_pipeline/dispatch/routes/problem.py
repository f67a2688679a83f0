"""One depot's day in PyVRP's terms, which are whole numbers whatever the currency.

Times and cash are rounded against the van, so that a route within the rounded limits is within the true ones.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pyvrp import Client, ClientGroup, Depot, Location, ProblemData, Solution, VehicleType

from atm_pipeline.dispatch.routes.fleet import FREE_DRIVING, Fleet
from atm_pipeline.dispatch.routes.stops import Stops

# The solver multiplies a penalty above the largest cost by the cash over the limit, summed over thousands
# of stops. These two keep that inside 64 bits.
LARGEST_COST = 2e8
CASH_DIGITS = 6
MOST_VANS_WORTH = 300  # a larger prize counts as this many van-days, or minutes would round to nothing
_SLACK = 1e-9  # of one unit: the error of floating point, which must not be rounded up to a whole one


@dataclass(frozen=True)
class Problem:
    """Vans are free in `data`: the search sets their number, and adds `van_cost` for each that it uses."""

    data: ProblemData
    van_cost: float

    def cost(self, solution: Solution) -> float:
        return solution.distance() + solution.uncollected_prizes() + self.van_cost * solution.num_routes()

    def with_vans(self, vans: int) -> ProblemData:
        return self.data.replace(vehicle_types=[self.data.vehicle_type(0).replace(num_available=vans)])


def problem_of(fleet: Fleet, depot: int, stops: Stops) -> Problem:
    settings = fleet.settings
    atms, site = np.unique(stops.atm, return_inverse=True)
    # A trip longer than the shift is as impossible as any longer one.
    minutes = fleet.minutes(depot, atms).clip(max=settings.shift_minutes + 1)

    optional = stops.prize[~stops.required]
    usual = max(settings.van_day_cost, np.median(optional) if len(optional) else 0) or 1
    shift_cost = settings.minute_cost * settings.shift_minutes or FREE_DRIVING * usual
    full_van = settings.van_day_cost + shift_cost
    prize = stops.prize.clip(0, MOST_VANS_WORTH * max(full_van, usual))
    scale = LARGEST_COST / max(full_van, prize.max())
    costs = np.rint(minutes * shift_cost / settings.shift_minutes * scale).astype(np.int64)

    # A power of ten, so that round loads fill a round limit exactly.
    limit = settings.van_capacity
    unit = 10.0 ** (np.ceil(np.log10(limit)) - CASH_DIGITS) if limit else np.inf
    delivery, pickup = _up(stops.carried / unit), _up(stops.collected / unit)
    capacity = int(_down(limit / unit)) if limit else 0
    sizes = np.bincount(site)
    group_of = np.cumsum(sizes > 1) - 1
    earliest, latest = _up(60 * stops.window[:, 0]), _down(60 * stops.window[:, 1])
    clients = [
        Client(
            location=at + 1,
            delivery=[delivery[row]],
            pickup=[min(pickup[row], capacity)],
            service_duration=int(_up(60 * settings.stop_minutes)),
            tw_early=earliest[row],
            tw_late=max(latest[row], earliest[row]),
            prize=round(prize[row] * scale),
            required=bool(stops.required[row] and sizes[at] == 1),
            group=group_of[at] if sizes[at] > 1 else None,
        )
        for row, at in enumerate(site.tolist())
    ]
    van = VehicleType(
        capacity=[capacity],
        tw_early=60 * settings.starts_at,
        tw_late=int(_down(60 * settings.ends_at)),
    )
    shared_sites = (np.flatnonzero(site == at) for at in np.flatnonzero(sizes > 1))
    groups = [ClientGroup(rows.tolist(), bool(stops.required[rows[0]])) for rows in shared_sites]
    places = [Location(0, 0)] * len(minutes)
    seconds: Any = _up(60 * minutes)
    data = ProblemData(places, clients, [Depot(0)], [van], [costs], [seconds], groups)
    return Problem(data, settings.van_day_cost * scale)


def _up(values: np.ndarray | float) -> np.ndarray:
    return np.ceil(values - _SLACK).astype(np.int64)


def _down(values: np.ndarray | float) -> np.ndarray:
    return np.floor(values + _SLACK).astype(np.int64)
