"""The monthly plan for recyclers: are the intervals of the deepest point honest, and what is saved?

    python -m benchmarks.recycler_months FOLDER FIRST_MONTH LAST_MONTH

Each month is planned with 80% of the deposits recycled, and again as if none were. Both plans are scored
against the deepest point of each week's net flow. Nothing is written to the folder.
"""

import argparse
from pathlib import Path

import pandas as pd

from atm_pipeline.ingest.tables import KEY
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.planning.costs import realised_cost
from atm_pipeline.planning.tables import BACKTEST_WEEKS, REPLENISHMENT_PLAN
from atm_pipeline.settings import changed_settings, load_settings


def main(folder: Path, months: pd.PeriodIndex) -> None:
    settings = load_settings(folder)
    unaware = Memory(changed_settings(settings, "orders.recycle_share=0"), root=folder)
    aware = unaware.under(changed_settings(settings, "orders.recycle_share=0.8"))
    actual = pd.concat(aware.read(BACKTEST_WEEKS, month).table for month in months)[[*KEY, "actual"]].dropna()
    figures = {}
    for name, chain in (("Deepest point", aware), ("Withdrawals alone", unaware)):
        weeks = actual.merge(pd.concat(chain.read(REPLENISHMENT_PLAN, month).table for month in months))
        load, needed = weeks["load"].to_numpy(), weeks["actual"].to_numpy()
        figures[name] = {
            "ATM-weeks": len(weeks),
            "Inside the interval, %": 100 * weeks["actual"].between(weeks["lower"], weeks["upper"]).mean(),
            "Stock-outs stated, %": 100 * weeks["stockout_chance"].mean(),
            "Stock-outs, %": 100 * (needed > load).mean(),
            "Mean load": load.mean(),
            "Cost per ATM-week": realised_cost(load, needed, settings.costs).mean(),
        }
    print(pd.DataFrame(figures).to_string(float_format="{:,.1f}".format))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("first")
    parser.add_argument("last")
    args = parser.parse_args()
    main(args.folder, pd.period_range(args.first, args.last, freq="M"))
