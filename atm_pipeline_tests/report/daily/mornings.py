"""A morning's and a replay's files, made by the real stages from a few simulated ATMs with awkward ids."""

from functools import cache

import numpy as np
import pandas as pd

from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.ingest.tables import TRAVEL_TIMES
from atm_pipeline.pipeline.daily import MORNING_STAGES
from atm_pipeline.pipeline.replay import replay_of
from atm_pipeline.report.daily.contents import OrdersContents, ReplayContents
from atm_pipeline_tests import stages
from atm_pipeline_tests.planning.networks import CASSETTES, entries_of
from atm_pipeline_tests.report.months import IDS, SCRIPT, withdrawals

FRIDAY, SATURDAY = pd.Period("2024-02-16"), pd.Period("2024-02-17")
EMPTY, FULL, BOOKED, NOWHERE = IDS[:4]
VISITS = {"cost": 20, "dry_day_cost": 1000}
ROUTES = {"depot": (41, 29), "vans": 3, "van_capacity": 600_000, "van_day_cost": 30, "minute_cost": 0.1}


@cache
def _chain():
    north = np.where(np.array(IDS) == NOWHERE, np.nan, 41 + np.linspace(-0.05, 0.05, len(IDS)))
    register = pd.DataFrame({"atm_id": IDS, "latitude": north, "longitude": 29.05, "cluster": SCRIPT})
    cash = dict.fromkeys(IDS, 52_000) | {EMPTY: 500, FULL: 300_000}
    # A balance that repeated would be taken for a feed that has stuck.
    read = {"2024-02-11": 1, "2024-02-15": 0}
    entries = [
        ("balance", atm, day, amount + more) for atm, amount in cash.items() for day, more in read.items()
    ]
    return stages.chain_of(
        withdrawals(IDS, first="2023-11-01"),
        stages.settings_of(visits=VISITS),
        register,
        planner_entries=entries_of(*entries, ("visit", BOOKED, "2024-02-19", 100_000)),
        travel_times=TRAVEL_TIMES.empty(),
    )


def _under(routed):
    sections = {"routes": ROUTES, "orders": CASSETTES} if routed else {}
    return _chain().under(stages.settings_of(visits=VISITS, **sections))


@cache
def morning(routed, day=FRIDAY):
    chain = _under(routed)
    results = {table.name: chain.read(table, day) for stage in MORNING_STAGES for table in stage.makes}
    return OrdersContents(
        day.start_time, chain.settings, results | {"atm_locations": chain.read(ATM_LOCATIONS)}
    )


@cache
def replay(routed):
    chain, first = _under(routed), FRIDAY - 4
    return ReplayContents(
        first.start_time, FRIDAY.start_time, chain.settings, replay_of(chain, first, FRIDAY)
    )
