"""Seconds of `atm-pipeline orders` with routes from one depot, on the simulated sample bank.

python benchmarks/routes_speed.py [ATMS]
"""

import json
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from medians import Figures, report
from speed import afresh, command

# These mornings order for the last two service days before a four-day feast.
END, MORNINGS = "2025-06-03", ("2025-06-03", "2025-06-04")
RUNS, ATMS_PER_VAN = 3, 25
ROUTES = {"depot": [41.04, 28.90], "van_capacity": 3_000_000, "van_day_cost": 300, "minute_cost": 0.5}


def mornings(folder: Path) -> Figures:
    first, _ = afresh(folder, "orders", "--date", MORNINGS[0])
    second, _ = command("orders", "--data", folder, "--date", MORNINGS[1])
    stops = [len(pd.read_csv(folder / "output" / "orders" / day / "routes.csv")) for day in MORNINGS]
    return {
        "with the month's fit, s": first,
        "its stops": stops[0],
        "the next, s": second,
        "the next's stops": stops[1],
    }


def main(atms: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command("sample", folder, "--atms", atms, "--end", END)
        # Without its own visits from the first morning on, the bank leaves the feast to these orders.
        visits = pd.read_csv(folder / "visits.csv")
        visits[visits["date"] <= MORNINGS[0]].to_csv(folder / "visits.csv", index=False)
        settings = (folder / "atm.toml").read_text()  # with no service at weekends or in the feast
        (folder / "atm.toml").write_text(re.sub(r"(?m)^(service_days|on_holidays) .*\n", "", settings))
        keys = ROUTES | {"vans": max(1, atms // ATMS_PER_VAN)}
        with (folder / "atm.toml").open("a") as file:
            file.write(
                "\n[routes]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
            )
        report(f"{atms:,} ATMs, {keys['vans']} vans", RUNS, partial(mornings, folder))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
