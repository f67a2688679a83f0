"""Visits and routes decided together, beside choosing the visits first and routing them afterwards.

    python benchmarks/routes.py FOLDER [CASE ...]

FOLDER is a data folder of the NN5 network, scaled to about 130,000 an ATM-week. Its demand is real. The
geography, the costs and the opening balances are simulated. It writes nothing to the folder.
"""

import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.dispatch.replay.mornings import Desk, live_through
from atm_pipeline.dispatch.replay.outcomes import outcome, totals
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.routes.own_vans import OwnVans
from atm_pipeline.dispatch.situation.machines import Rates
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.tables import CALENDAR_DAYS
from atm_pipeline.forecast.daily.morning import Inputs
from atm_pipeline.forecast.daily.tables import DAILY_FIT
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS, TRAVEL_TIMES
from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.settings import Settings, load_settings
from atm_pipeline.settings.calendar import WEEKDAYS
from atm_pipeline.tables import TEXT, Result

DEPOT, SPREAD = (52.0, -1.0), (0.07, 0.11)  # ATMs lie around the depot with a deviation of about 8 km
VANS = {"depot": DEPOT, "vans": 6, "van_capacity": 3_000_000, "van_day_cost": 300, "minute_cost": 0.5}
ORDERS = {"capacity": 400_000}
SUMMER = {"atms": 111, "first": "1997-05-01", "last": "1997-07-12", "orders": ORDERS, "routes": VANS}
CASES = {
    "cheap": SUMMER | {"costs": {"holding_rate": 0.001}, "visits": {"cost": 20, "dry_day_cost": 300}},
    "dear": SUMMER | {"costs": {"holding_rate": 0.0035}, "visits": {"cost": 20, "dry_day_cost": 1000}},
    # Christmas falls in the second week, when the three vans cannot carry a day's demand.
    "feast": {
        "atms": 50,
        "first": "1997-12-15",
        "last": "1998-01-11",
        "costs": {"holding_rate": 0.0035},
        "orders": ORDERS | {"delivery": "top_up"},
        "visits": {
            "cost": 25,
            "dry_day_cost": 1500,
            "service_days": WEEKDAYS,
            "on_holidays": True,
            "notice_days": 0,
        },
        "routes": VANS | {"vans": 3, "van_capacity": 450_000, "van_day_cost": 100},
    },
}


class Afterwards(OwnVans):
    """Takes each visit that is worth a flat charge. The same search routes them, in any number of vans."""

    charge = 0.0

    def choose(self, programme):
        offer = programme.solve(self.charge)
        chosen = offer.loads == offer.best_load(self.charge)[:, None]
        settled = replace(offer, worth=np.where(chosen, 0, -np.inf), fixed=chosen.any(axis=1))
        return offer, self.route(programme, settled, settled.fixed)


def simulated(folder: Path, atms: int, first: pd.Timestamp, sections: dict) -> tuple[Inputs, SimpleNamespace]:
    rng, own = np.random.default_rng(1), load_settings(folder)
    settings = Settings(input=own.input, calendar=own.calendar, **sections)
    read = read_withdrawals(folder, settings.input)[0]
    days = read.table.astype({"atm_id": TEXT})
    ids = days["atm_id"].unique()[:atms]
    days = RAW_WITHDRAWALS.conform(days[days["atm_id"].isin(ids)])
    north, east = rng.normal(DEPOT, SPREAD, (len(ids), 2)).T
    places = ATM_LOCATIONS.conform(pd.DataFrame({"atm_id": ids, "latitude": north, "longitude": east}))
    usual = (
        days[days["date"].between(first - 28 * DAY, first - DAY)]
        .groupby("atm_id", observed=True)["amount"]
        .mean()
    )
    cash = (usual * rng.uniform(3, 9, len(usual))).round().clip(upper=ORDERS["capacity"]).reset_index()
    entries = PLANNER_ENTRIES.conform(cash.assign(kind="balance", date=first - DAY, source="simulated"))
    given = {
        RAW_WITHDRAWALS: replace(read, table=days),
        ATM_LOCATIONS: Result(places),
        PLANNER_ENTRIES: Result(entries),
    }
    chain = Memory(settings, {table.name: result for table, result in given.items()})
    months = SimpleNamespace(fit=lambda month: chain.read(DAILY_FIT, month))
    return Inputs(settings, days, places, chain.read(CALENDAR_DAYS).table, entries), months


def played(stretch: Stretch, months: SimpleNamespace, vans: OwnVans) -> dict[str, float]:
    desk = Desk(stretch, vans, Rates.of(stretch.inputs.settings).dry_day)
    mornings = live_through(stretch, [desk], months, lambda: None)
    routes = pd.concat(decision.choice.routes.table for _, decision in mornings)
    stretch = stretch.as_routed(desk.loads, desk.shares, ~np.isnan(desk.minutes))
    days = outcome(stretch, desk.loads, vans, routed=routes.rename(columns={"carried": "to_bring"}))
    return totals(days) | {"most_vans": days["van_days"].max()}


def compare(folder: Path, name: str, atms: int, first: str, last: str, **sections: dict) -> None:
    inputs, months = simulated(folder, atms, pd.Timestamp(first), sections)
    fleet = inputs.settings, inputs.locations, TRAVEL_TIMES.empty()
    stretch = Stretch.of(inputs, pd.Timestamp(first), pd.Timestamp(last), OwnVans(*fleet))
    outcomes = {"together": (together := played(stretch, months, OwnVans(*fleet)))}
    for label, charge in (("no charge", 0), ("mean charge", together["route_cost"] / together["visits"])):
        vans = Afterwards(*fleet)
        vans.charge = charge
        outcomes[f"afterwards, {label}"] = played(stretch, months, vans)
    for label, sums in outcomes.items():
        figures = (sums[key] for key in ("van_days", "most_vans", "driving_minutes", "dry_days", "cost"))
        print(f"| {name} | {label} | {' | '.join(f'{figure:,.0f}' for figure in figures)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(f"{__doc__}\nThe cases are: {', '.join(CASES)}.")
    print(
        "| Case | Routed | Van-days | Most vans | Minutes driven | Dry days | Total cost |\n"
        + "| --- " * 7
        + "|"
    )
    for case in sys.argv[2:] or CASES:
        compare(Path(sys.argv[1]), case, **CASES[case])
