"""The cost of daily orders and of their rivals on a real network, with crews at midday or at dawn.

    python -m benchmarks.daily_orders FOLDER FIRST_DAY LAST_DAY [--crews midday dawn]

FOLDER is a data folder without balances or visits. Machines start empty two weeks before FIRST_DAY, and
those days are not counted. Costs are per ATM-week in service.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.dispatch.replay.comparison import Replay, replay
from atm_pipeline.dispatch.replay.outcomes import totals
from atm_pipeline.forecast.daily.tables import DAILY_FIT
from atm_pipeline.pipeline.compute import single_threaded_algebra
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.replay import inputs_of
from atm_pipeline.settings import Settings, load_settings, settings_from
from atm_pipeline.tables import Result

WARM_UP = 2 * WEEK
DISPENSER = {"capacity": 400_000}
RECYCLER = {"capacity": 150_000, "deposit_capacity": 60_000, "recycle_share": 0.8}  # where there are deposits
CREWS = {"midday": 0.45, "dawn": 0.0}  # the share of a day's demand that comes before them
CASH = {"cheap": (0.001, 100, 100), "dear": (0.0035, 50, 1000)}  # interest a week, a visit and a dry day


class Fits:
    """The months of a replay, without the monthly plan. No fit depends on costs, so replays share them."""

    def __init__(self, chain: Memory) -> None:
        self._chain = chain

    def fit(self, month: pd.Period) -> Result:
        return self._chain.read(DAILY_FIT, month)

    def plans(self, last: pd.Period) -> Result:
        return Result(pd.DataFrame())


def settings_of(network: Settings, crews: str, cash: str) -> Settings:
    holding_rate, visit, dry_day = CASH[cash]
    sections = network.model_dump(exclude_unset=True) | {
        "costs": {"holding_rate": holding_rate},
        "orders": RECYCLER if network.input.deposits else DISPENSER,
        "visits": {
            "cost": visit,
            "dry_day_cost": dry_day,
            "on_holidays": True,
            "share_before_visit": CREWS[crews],
        },
    }
    return settings_from(sections, "the benchmark")


def replays(
    folder: Path, first: pd.Timestamp, last: pd.Timestamp, hours: list[str]
) -> Iterator[tuple[str, str, Replay]]:
    chain = Memory(load_settings(folder), root=folder)
    inputs, fits = inputs_of(chain), Fits(chain)
    for crews in hours:
        for cash in CASH:
            under = inputs._replace(settings=settings_of(chain.settings, crews, cash))
            with single_threaded_algebra():
                yield crews, cash, replay(under, first - WARM_UP, last, fits, trade=())


def figures(made: Replay, first: pd.Timestamp) -> str:
    days = made.days.table[made.days.table["date"] >= first]
    policies = {name: totals(own.drop(columns="policy")) for name, own in days.groupby("policy", sort=False)}
    return ", ".join(
        f"{name} {sums['cost_per_atm_week']:.1f} ({1 - sums['availability']:.2%} dry or full)"
        for name, sums in policies.items()
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("days", nargs=2, type=pd.Timestamp, metavar="DAY")
    parser.add_argument("--crews", nargs="+", choices=CREWS, default=["midday"])
    given = parser.parse_args()
    for crews, cash, made in replays(given.folder, given.days[0], given.days[1], given.crews):
        print(f"{crews}, {cash}: {figures(made, given.days[0])}", flush=True)
