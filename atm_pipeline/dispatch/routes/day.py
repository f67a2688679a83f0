"""One day's visits and routes, decided together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.routes.breaches import (
    EXTRA_VAN,
    OUT_OF_REACH,
    TOO_MUCH_CASH,
    TOO_MUCH_TO_COLLECT,
    breach_notices,
)
from atm_pipeline.dispatch.routes.fleet import Fleet
from atm_pipeline.dispatch.routes.offers import Offers
from atm_pipeline.dispatch.routes.stops import Stops
from atm_pipeline.dispatch.routes.tables import VAN_ROUTES
from atm_pipeline.dispatch.routes.timetable import Round, Timetable
from atm_pipeline.dispatch.routes.urgency import urgent_first
from atm_pipeline.settings.routes import RouteSettings
from atm_pipeline.tables import Fact, Result

NO_VISIT = -1
MOST_OFFERS = 1500  # for one depot. Beyond it only the worthiest are tried, as memory grows with the square
LEAST_GAIN = 0.02  # of the cost of a van's day: the search does not weigh an early stop that gains less


class Trip(NamedTuple):
    """One van's day."""

    depot: int
    rows: np.ndarray  # of the offers, in the order of the stops
    columns: np.ndarray  # the loads that the search counted on
    times: Timetable
    breach: str | None = None


@dataclass(frozen=True)
class Day:
    """Arrays have one entry for each row of the offers."""

    column: np.ndarray  # the load chosen, or NO_VISIT
    van: np.ndarray  # NaN without a visit, or for an ATM that has no place on the map
    stop: np.ndarray
    arrives_at: np.ndarray  # in minutes after midnight
    crowded_out: np.ndarray  # no visit, where no van or no place under the cap was left, or none can reach it
    routes: Result  # VAN_ROUTES


def route_day(
    fleet: Fleet,
    date: pd.Timestamp,
    offers: Offers,
    most_visits: int | None = None,
    carried_at: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Day:
    """The visits that are worth their place in a van. An ATM with no route is visited if worth anything.

    Where the cash to bring depends on the hour, `carried_at` gives it from the minute of each row's visit.
    """
    rows = np.arange(len(offers.atm))
    routed, weekday = fleet.routed[offers.atm], date.day_of_week
    column, worth = offers.best_within(rows, np.where(routed & ~offers.required, fleet.van_capacity, np.inf))
    wanted = offers.required | (worth > 0) & (fleet.reachable_on(weekday)[offers.atm] | ~routed)

    trips = _trips(fleet, weekday, offers, rows[wanted & routed], column)
    visited = np.concatenate([rows[wanted & ~routed], *(trip.rows for trip in trips)])
    if most_visits is not None and len(visited) > most_visits:
        order = visited[np.lexsort((-worth[visited], ~offers.required[visited]))]
        wanted = np.isin(rows, order[:most_visits]) | offers.required
        trips = _trips(fleet, weekday, offers, rows[wanted & routed], column)

    chosen = np.where(wanted & ~routed, column, NO_VISIT)
    van, stop, arrives_at = np.full((3, len(rows)), np.nan)
    numbers = _van_numbers(fleet.settings, trips)
    for trip, number in zip(trips, numbers, strict=True):
        van[trip.rows], stop[trip.rows] = number, 1 + np.arange(len(trip.rows))
        arrives_at[trip.rows] = trip.times.arrives
    if carried_at:
        offers = replace(offers, carried=carried_at(arrives_at))
    for trip in trips:
        chosen[trip.rows] = offers.shared_out(trip.rows, trip.columns, fleet.van_capacity)

    spare = np.array([depot.vans for depot in fleet.settings.all_depots])
    spare -= np.bincount([trip.depot for trip in trips], minlength=len(spare)).astype(int)
    no_van = routed & ((spare[fleet.depot[offers.atm]] <= 0) | ~wanted)
    crowded_out = (chosen == NO_VISIT) & (no_van | ((chosen != NO_VISIT).sum() >= (most_visits or np.inf)))
    return Day(
        chosen, van, stop, arrives_at, crowded_out, _result(fleet, date, offers, trips, numbers, chosen)
    )


def route_facts(routes: pd.DataFrame, settings: RouteSettings) -> dict[str, Fact]:
    """Of any rows of VAN_ROUTES, for one day or many."""
    van_days, minutes = len(routes[["date", "van"]].drop_duplicates()), float(routes["driving_minutes"].sum())
    cost = van_days * settings.van_day_cost + minutes * settings.minute_cost
    return {"van_days": van_days, "driving_minutes": round(minutes, 1), "route_cost": round(cost, 2)}


def _trips(fleet: Fleet, weekday: int, offers: Offers, rows: np.ndarray, column: np.ndarray) -> list[Trip]:
    trips = []
    for depot, settings in enumerate(fleet.settings.all_depots):
        own = rows[fleet.depot[offers.atm[rows]] == depot]
        # A required visit that breaks a limit by itself goes alone, so that no other does.
        heavy = offers.carried[own, column[own]] > fleet.van_capacity
        far = ~fleet.reachable_on(weekday)[offers.atm[own]]
        alone = []
        for at in np.flatnonzero(heavy | far):
            row, breach = own[[at]], TOO_MUCH_CASH if heavy[at] else OUT_OF_REACH
            alone.append(Trip(depot, row, column[row], _alone(fleet, weekday, offers.atm[row]), breach))
        own, vans = own[~(heavy | far)], max(settings.vans - len(alone), 0)
        found = _searched(fleet, weekday, depot, vans, offers, own, column[own]) + alone
        trips += found[: settings.vans]
        trips += [trip._replace(breach=trip.breach or EXTRA_VAN) for trip in found[settings.vans :]]
    return trips


def _alone(fleet: Fleet, weekday: int, atm: np.ndarray) -> Timetable:
    """For a van with this one stop. Where the shift has no window for it, it comes once the ATM opens."""
    windows = fleet.windows[weekday, atm]
    if np.isnan(windows).all():
        windows = np.array([[[np.nan_to_num(fleet.open_spans[weekday, atm[0], 0, 0]), np.inf]]])
    van = Round(fleet.settings, fleet.minutes(fleet.depot[atm[0]], atm), windows)
    return van.timetable(np.array([0]), urgent=np.array([True]))


def _searched(
    fleet: Fleet, weekday: int, depot: int, vans: int, offers: Offers, rows: np.ndarray, columns: np.ndarray
) -> list[Trip]:
    # This imports PyVRP, which only the `routes` extra installs.
    from atm_pipeline.dispatch.routes.search import best_routes

    required = offers.required[rows]
    worthiest = np.lexsort((-offers.worth[rows, columns], ~required))[: max(MOST_OFFERS, required.sum())]
    rows, columns = rows[np.sort(worthiest)], columns[np.sort(worthiest)]
    if _cash_may_fill_a_van(fleet, offers.carried[rows, columns]):
        rows, columns = offers.with_smaller_loads(rows, columns, max(vans, 1) * fleet.van_capacity)
    required, windows = offers.required[rows], fleet.windows[weekday]
    prize = np.where(required, 0, offers.worth[rows, columns])
    # A machine that holds more than a van may carry must still be emptied. It then takes all of the room.
    too_full = offers.collected > fleet.van_capacity
    carried, collected = offers.carried[rows, columns], offers.collected[rows].clip(max=fleet.van_capacity)
    stops = Stops.of(offers.atm[rows], prize, carried, collected, required, windows)
    stops = stops.with_early_ones(offers.delay_cost[rows], LEAST_GAIN * fleet.van_cost)

    trips = []
    for route in sorted(best_routes(fleet, depot, vans, stops), key=lambda route: (-len(route), route)):
        own, atms = stops.source[route], stops.atm[route]
        van = Round(fleet.settings, fleet.minutes(depot, atms), windows[atms])
        order = urgent_first(van, offers.delay_cost[rows[own]], carried[own], collected[own])
        times, own = van.timetable(order, offers.urgent[rows[own]]), own[order]
        breach = TOO_MUCH_TO_COLLECT if too_full[rows[own]].any() else None
        trips.append(Trip(depot, rows[own], columns[own], times, breach))
    return trips


def _cash_may_fill_a_van(fleet: Fleet, carried: np.ndarray) -> bool:
    most_stops = int(fleet.settings.shift_minutes // max(fleet.settings.stop_minutes, 1))
    return bool(np.sort(carried)[-most_stops:].sum() > fleet.van_capacity)


def _van_numbers(settings: RouteSettings, trips: list[Trip]) -> list[int]:
    """Each depot's vans keep their numbers from day to day. Extra vans come after all of them."""
    last = np.cumsum([depot.vans for depot in settings.all_depots]).tolist()
    used, extra, numbers = [0, *last[:-1]], last[-1], []
    for trip in trips:
        used[trip.depot] += 1
        extra += used[trip.depot] > last[trip.depot]
        numbers.append(used[trip.depot] if used[trip.depot] <= last[trip.depot] else extra)
    return numbers


def _result(
    fleet: Fleet,
    date: pd.Timestamp,
    offers: Offers,
    trips: list[Trip],
    numbers: list[int],
    chosen: np.ndarray,
) -> Result:
    vans = []
    for trip, number in zip(trips, numbers, strict=True):
        atms, times = offers.atm[trip.rows], trip.times
        columns = {
            "date": date,
            "depot": fleet.settings.all_depots[trip.depot].name,
            "van": number,
            "stop": 1 + np.arange(len(atms)),
            "atm_id": fleet.atm_ids[atms],
            "load": offers.load[trip.rows, chosen[trip.rows]],
            "carried": offers.carried[trip.rows, chosen[trip.rows]],
            "driving_minutes": times.driving,
            "leaves_at": times.leaves,
            "arrives_at": times.arrives,
            "returns_at": times.returns,
            "breach": pd.array([trip.breach] * len(atms), dtype="string"),
            "collected": offers.collected[trip.rows].round(2),
        }
        vans.append(pd.DataFrame(columns))
    table = VAN_ROUTES.conform(pd.concat(vans).sort_values(["van", "stop"]) if vans else pd.DataFrame())
    return Result(table, route_facts(table, fleet.settings), tuple(breach_notices(fleet, table)))
