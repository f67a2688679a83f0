"""Generated fleets and days, and the limits of a route worked out the long way."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.routes.fleet import fleet_of
from atm_pipeline.dispatch.routes.offers import Offers
from atm_pipeline.ingest.tables import REGISTER, TRAVEL_TIMES
from atm_pipeline.settings.routes import RouteSettings

DATE = pd.Timestamp("2025-06-02")
CENTRE = (41.0, 29.0)


def fleet(sites, trips=(), **keys):
    """`sites` has the register's columns; `trips` has rows of from, to and minutes."""
    register = REGISTER.conform(pd.DataFrame(sites))
    times = TRAVEL_TIMES.conform(pd.DataFrame(list(trips), columns=TRAVEL_TIMES.names))
    return fleet_of(RouteSettings(**keys), register, times, pd.Index(register["atm_id"]))


def scattered(rng, atms, spread=0.1):
    north, east = np.array(CENTRE)[:, None] + rng.normal(0, spread, (2, atms))
    return {"atm_id": [f"A{number}" for number in range(atms)], "latitude": north, "longitude": east}


def offers(worth, carried=1.0, required=False, cost_of_an_hour=0.0, collected=0.0):
    """One row for each ATM of the fleet; a flat list gives each a single load."""
    worth = np.array(worth, dtype=float).reshape(len(worth), -1)
    carried = np.broadcast_to(np.array(carried, dtype=float).T, worth.T.shape).T
    ones = np.ones(len(worth))
    delay_cost = np.outer(cost_of_an_hour * ones, range(25))
    return Offers(
        np.arange(len(worth)), carried, carried, collected * ones, worth, required * ones > 0, delay_cost
    )


def with_hours(made, **spans):
    """The fleet with these ATMs open in these spans of hours, on every weekday."""
    week = np.pad(made.open_spans, [(0, 0), (0, 0), (0, 1), (0, 0)], constant_values=np.nan)
    for atm, hours in spans.items():
        week[:, made.atm_ids.get_loc(atm), : len(hours)] = 60 * np.array(hours)
    return replace(made, open_spans=week)


def generated(seed, atms, depots=1, loads=1):
    """A fleet and a day: any currency, one-way streets, opening hours, and limits that bind."""
    rng = np.random.default_rng(seed)
    money, cash = 10.0 ** rng.integers(-2, 7), 10.0 ** rng.integers(0, 8)
    sites = scattered(rng, atms)
    opens = np.where(rng.random(atms) < 0.3, rng.choice([540, 600, 780], atms), np.nan)
    sites |= {"opens_at": opens, "closes_at": opens + rng.choice([60, 180, 480], atms)}
    named = [
        {"name": f"D{number}", "location": tuple(CENTRE + rng.normal(0, 0.05, 2)), "vans": rng.integers(1, 4)}
        for number in range(depots)
    ]
    places = sites["atm_id"] + [depot["name"] for depot in named]
    given = rng.choice([0, 0.3, 1])
    trips = [(a, b, rng.uniform(10, 60)) for a in places for b in places if a != b and rng.random() < given]
    made = fleet(
        sites,
        trips,
        depots=named,
        van_capacity=rng.choice([None, 150 * cash, 400 * cash]),
        shift_minutes=rng.choice([180, 300, 480]),
        stop_minutes=rng.choice([0, 12.5, 30]),
        van_day_cost=rng.choice([0, 100, 300]) * money,
        minute_cost=rng.choice([0.5, 2]) * money,
    )
    made = with_hours(made, **{atm: [(8, 9), (10, 12)] for atm in made.atm_ids if rng.random() < 0.2})
    share = np.linspace(1, 0, loads, endpoint=False)
    worth = (rng.lognormal(4.5, 1.2, (atms, 1)) * np.sqrt(share) - 20) * money
    carried = rng.uniform(20, 90, (atms, 1)) * share * cash
    required = (rng.random(atms) < rng.choice([0, 0.2])) & made.reachable
    worth[required, 1:] = -np.inf
    collected = rng.uniform(0, 140, atms) * cash * (rng.random(atms) < rng.choice([0, 0.5, 1]))
    return made, offers(worth, carried, required, collected=collected)


def most_on_board(carried, collected):
    return max(sum(collected[:made]) + sum(carried[made:]) for made in range(len(carried) + 1))


def driven(made, minutes, atms):
    """Minutes of driving through these ATMs, or None if that cannot keep to the hours and the shift.

    `minutes` are between the depot, which comes first, and all the fleet's ATMs.
    """
    settings = made.settings
    legs = [minutes[a, b] for a, b in pairwise([0, *(atm + 1 for atm in atms), 0])]
    clock = settings.starts_at
    for atm, leg in zip(atms, legs, strict=False):
        ends = [
            (max(clock + leg, opens) + settings.stop_minutes, closes)
            for opens, closes in made.open_spans[0, atm]
        ]
        clock = min((end for end, closes in ends if end <= closes + 1e-6), default=np.inf)
    return sum(legs) if clock + legs[-1] <= settings.ends_at + 1e-6 else None
