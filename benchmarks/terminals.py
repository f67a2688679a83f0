"""Mornings of a simulated network of deposit terminals, whose vans have little slack.

    python -m benchmarks.terminals [--terminals 1600] [--vans 4] [--shift-minutes 600] [--days 30]

It has a month of history, same-day visits on all days, and a longest gap. Each morning starts from the bins
that the earlier ones left. The run fails if any gap is too long.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.dispatch.replay.mornings import Desk, live_through
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.routes.own_vans import OwnVans
from atm_pipeline.ingest.tables import TRAVEL_TIMES
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.replay import inputs_of
from atm_pipeline.settings import load_settings
from atm_pipeline.settings.calendar import WEEKDAYS
from benchmarks.daily_orders import Fits

FIRST, HISTORY = pd.Timestamp("2022-10-02"), 31
BIN, GAP, FULL_DAY = 1_000_000, 14, 5000
CENTRE, SPREAD = (55.75, 37.6), (0.002, 0.0035)  # in degrees, times the root of the number of terminals
BY_WEEKDAY = np.array([1.1, 1.05, 1, 1, 1.15, 0.9, 0.8])
SETTINGS = f"""
[input]
deposits = "deposits.csv"
balances = "balances.csv"
visits = "visits.csv"
atms = "atms.csv"

[costs]
holding_rate = 0.00038

[orders]
deposit_capacity = {BIN}

[visits]
cost = 100
dry_day_cost = {FULL_DAY}
share_before_visit = 0
notice_days = 0
max_gap_days = {GAP}
service_days = {list(WEEKDAYS)}

[routes]
depot = {list(CENTRE)}
stop_minutes = 10
van_day_cost = 20_000
"""


def write_network(folder: Path, count: int, days: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the deposits from FIRST on, and on that morning each bin's cash and days since its visit."""
    random, atms = np.random.default_rng(0), pd.Index([f"T{n:04}" for n in range(count)], name="atm_id")
    dates = pd.date_range(FIRST - HISTORY * DAY, periods=HISTORY + days, name="date")
    usual = random.lognormal(np.log(45_000), 0.6, count).clip(max=BIN / 3)
    luck = random.gamma(6, 1 / 6, (count, len(dates)))
    deposits = (usual[:, None] * BY_WEEKDAY[dates.day_of_week] * luck).round(-2)
    since = 1 + (random.random(count) * np.minimum(GAP - 1, 0.8 * BIN / usual)).astype(int)
    held = (
        (deposits[:, :HISTORY] * (np.arange(HISTORY) >= HISTORY - since[:, None])).sum(axis=1).clip(max=BIN)
    )
    places = random.normal(CENTRE, np.sqrt(count) * np.array(SPREAD), (count, 2))
    files = {
        "deposits": pd.DataFrame(deposits, atms, dates).stack().rename("amount"),
        "balances": pd.DataFrame({"date": FIRST - DAY, "balance": held}, atms),
        "visits": pd.DataFrame({"date": dates[HISTORY - since], "load": 0}, atms),
        "atms": pd.DataFrame(places, atms, ["latitude", "longitude"]),
    }
    for name, table in files.items():
        table.to_csv(folder / f"{name}.csv")
    return deposits[:, HISTORY:], held, since


def visits_made(folder: Path, days: int) -> np.ndarray:
    """Shape (terminals, days)."""
    chain = Memory(load_settings(folder), root=folder)
    inputs = inputs_of(chain)
    vans = OwnVans(inputs.settings, inputs.locations, TRAVEL_TIMES.empty())
    stretch = Stretch.of(inputs, FIRST, FIRST + (days - 1) * DAY, vans)
    desk = Desk(stretch, vans, FULL_DAY)
    for _ in live_through(stretch, [desk], Fits(chain), lambda: None):
        pass
    return ~np.isnan(desk.loads[:, :days])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for option, default in {"terminals": 1600, "vans": 4, "shift-minutes": 600, "days": 30}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        deposits, held, since = write_network(Path(scratch), given.terminals, given.days)
        fleet = f"vans = {given.vans}\nshift_minutes = {given.shift_minutes}\n"
        Path(scratch, "atm.toml").write_text(SETTINGS + fleet)
        started = time.process_time()
        visited = visits_made(Path(scratch), given.days)
        seconds = (time.process_time() - started) / given.days

    overdue = full = 0
    for emptied, offered in zip(visited.T, deposits.T, strict=True):
        overdue += np.sum((since >= GAP) & ~emptied)
        since, held = np.where(emptied, 0, since) + 1, np.where(emptied, 0, held.clip(max=BIN)) + offered
        full += np.sum(held > BIN)
    needed = np.maximum(1 / GAP, deposits.mean(axis=1) / BIN).sum()
    print(
        f"Visits a day: {visited.sum() / given.days:.0f}, of which gaps and bins need at least {needed:.0f}"
    )
    print(f"Of {visited.size:,} terminal-days, full: {full}, and past the longest gap: {overdue}")
    print(f"Processor seconds a morning: {seconds:.1f}")
    sys.exit("The longest gap was not kept." if overdue else None)
