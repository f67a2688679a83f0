"""CPU seconds to turn a simulated forecast into four weeks of checked orders.

Run from the repository's root: python -m benchmarks.orders_speed [ATMS]
"""

import sys
import time

import numpy as np

from atm_pipeline_tests.planning.networks import CASSETTES, WEEKS, normal_forecast, planned


def main(atms: int) -> None:
    rng = np.random.default_rng(0)
    forecast = normal_forecast(rng.lognormal(11.5, 0.5, atms), rng.uniform(0.05, 0.3, atms))
    budget = {"weekly_budget": forecast["forecast"].sum() / len(WEEKS)}
    print(f"| {atms:,} ATMs | No budget | Budget | Budget and cassettes |\n|---|---|---|---|")
    for policy in ("robust", "upper_bound", "expected_cost"):
        seconds = []
        for plan, orders in (({}, {}), (budget, {}), (budget, CASSETTES)):
            start = time.process_time()
            planned(forecast, plan={"policy": policy} | plan, orders=orders)
            seconds.append(f"{time.process_time() - start:.1f} s")
        print(f"| `{policy}` | {' | '.join(seconds)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)
