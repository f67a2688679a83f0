"""Plans that are really loaded: plan, approve, cut the withdrawals off at the load, and plan again.

    python -m benchmarks.closed_loop FOLDER FIRST_MONTH LAST_MONTH

The folder's withdrawals are taken for the true demand, and nothing is written to it. Every fifth ATM is
starved at first: it gets a fixed load that is too small, before the first month and during it.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.features.month import planning_weeks, week_start_of
from atm_pipeline.ingest.tables import KEY, PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.pipeline.judging import Judged
from atm_pipeline.pipeline.known import APPROVED_LOADS
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.planning.costs import realised_cost
from atm_pipeline.planning.tables import BACKTEST_WEEKS, REPLENISHMENT_PLAN
from atm_pipeline.settings import Settings, load_settings
from atm_pipeline.tables import Result

STARVED_EVERY, STARVED_WEEKS, STARVED_SHARE = 5, 8, 0.7
NOTE = 10  # a machine cannot pay out less


def live(
    demand: Result, settings: Settings, months: pd.PeriodIndex, root: Path = Path(), recorded: bool = True
) -> pd.DataFrame:
    """BACKTEST_WEEKS of all the months, with each week's true `demand` and whether its ATM was `starved`.

    Unless loads are `recorded`, no plan is approved and the earlier loads are not given.
    """
    weekday = settings.calendar.first_weekday
    days = demand.table.assign(week_start=week_start_of(demand.table["date"], weekday))
    weekly = days.groupby(KEY, as_index=False)["amount"].sum().rename(columns={"amount": "demand"})
    start = planning_weeks(months[0], weekday)
    small = _small_loads(weekly, start)
    loads, approved = [small[small["week_start"] < start[0]]], APPROVED_LOADS.empty()
    kinds = np.where(small["week_start"] < start[0], "past_load", "override")
    entries = small.assign(kind=kinds, date=small["week_start"], amount=small["load"], source="")
    entries = PLANNER_ENTRIES.conform(entries[recorded | (kinds == "override")])

    def bank() -> Memory:
        given = {
            RAW_WITHDRAWALS.name: Result(_paid_out(days, pd.concat(loads)), demand.facts),
            PLANNER_ENTRIES.name: Result(entries),
            APPROVED_LOADS.name: Result(approved),
        }
        return Memory(settings, given, root=root)

    after, scores = bank(), []
    for month in months:
        before = after
        plan = before.read(REPLENISHMENT_PLAN, month).table
        loads.append(plan[[*KEY, "load"]])
        if recorded:
            approved = pd.concat([approved, APPROVED_LOADS.conform(plan)], ignore_index=True)
        after = bank()
        judged = Judged(after, month, settings, partial(before.read, period=month))
        scores.append(judged.read(BACKTEST_WEEKS, month).table.assign(month=month))
    weeks = pd.concat(scores).merge(weekly, how="left", on=KEY).fillna({"demand": 0})
    return weeks.assign(starved=weeks["atm_id"].isin(small["atm_id"]))


def summary(weeks: pd.DataFrame, settings: Settings) -> dict[str, float]:
    dry, scored = weeks["demand"] > weeks["plan_load"], weeks[weeks["state"] == "scored"]
    seen = (weeks["actual"] > weeks["plan_load"]) | weeks["ran_dry_at"].notna()
    later = weeks["month"] > weeks["month"].min()

    def true_cost(policy: str) -> float:
        return realised_cost(scored[f"{policy}_load"], scored["demand"], settings.costs).mean()

    return {
        "ATM-weeks": len(weeks),
        "Stock-outs, true": dry.sum(),
        "Stock-outs, scored": seen.sum(),
        "Turned away, true": (weeks["demand"] - weeks["plan_load"]).clip(lower=0).sum(),
        "Turned away, estimated": weeks["turned_away"].sum(),
        "Starved ATMs dry in the first month, %": 100 * dry[weeks["starved"] & ~later].mean(),
        "Starved ATMs dry later, %": 100 * dry[weeks["starved"] & later].mean(),
        "Other ATMs dry later, %": 100 * dry[~weeks["starved"] & later].mean(),
        "Cost per ATM-week, true": true_cost("plan"),
        "Cost per ATM-week, scored": scored["plan_cost"].mean(),
        "Rule of thumb's cost, true": true_cost("rule_of_thumb"),
        "Rule of thumb's cost, scored": scored["rule_of_thumb_cost"].mean(),
    }


def _small_loads(weekly: pd.DataFrame, first_month: pd.DatetimeIndex) -> pd.DataFrame:
    weeks = pd.date_range(first_month[0] - STARVED_WEEKS * WEEK, first_month[-1], freq="7D", unit="s")
    usual = weekly[weekly["week_start"] < weeks[0]].groupby("atm_id")["demand"].median().iloc[::STARVED_EVERY]
    loads = (STARVED_SHARE * usual).round(-2).reset_index(name="load")
    return loads.merge(pd.DataFrame({"week_start": weeks}), how="cross")


def _paid_out(days: pd.DataFrame, loads: pd.DataFrame) -> pd.DataFrame:
    """RAW_WITHDRAWALS of machines that get these loads. Weeks without one have cash enough."""
    cash = days[KEY].merge(loads, how="left", on=KEY)["load"].to_numpy() // NOTE * NOTE
    earlier = days.groupby(KEY)["amount"].cumsum() - days["amount"]
    return RAW_WITHDRAWALS.conform(
        days.assign(amount=np.fmin(days["amount"], (cash - earlier).clip(lower=0)).round(2))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("months", nargs=2, metavar="MONTH")
    given = parser.parse_args()
    settings, months = load_settings(given.folder), pd.period_range(*given.months, freq="M")
    demand = Memory(settings, root=given.folder).read(RAW_WITHDRAWALS)
    columns = {
        name: summary(live(demand, settings, months, given.folder, recorded), settings)
        for name, recorded in (("Plans approved", True), ("No record of loads", False))
    }
    print(pd.DataFrame(columns).to_string(float_format="{:,.1f}".format))


if __name__ == "__main__":
    main()
