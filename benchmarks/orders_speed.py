"""Seconds to turn a simulated forecast into four weeks of checked orders.

Run from the repository's root: python -m benchmarks.orders_speed [ATMS]
"""

import sys
import time
from functools import partial

import numpy as np

from atm_pipeline_tests.planning.networks import CASSETTES, WEEKS, normal_forecast, planned
from benchmarks.medians import Figures, report

RUNS = 3


def main(atms: int) -> None:
    rng = np.random.default_rng(0)
    forecast = normal_forecast(rng.lognormal(11.5, 0.5, atms), rng.uniform(0.05, 0.3, atms))
    budget = {"weekly_budget": forecast["forecast"].sum() / len(WEEKS)}
    cases = {"no budget": ({}, {}), "budget": (budget, {}), "budget and cassettes": (budget, CASSETTES)}

    def seconds(policy: str) -> Figures:
        taken = {}
        for name, (plan, orders) in cases.items():
            start = time.perf_counter()
            planned(forecast, plan={"policy": policy} | plan, orders=orders)
            taken[f"{name}, s"] = time.perf_counter() - start
        return taken

    for policy in ("robust", "upper_bound", "expected_cost"):
        report(f"{atms:,} ATMs, {policy}", RUNS, partial(seconds, policy))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
