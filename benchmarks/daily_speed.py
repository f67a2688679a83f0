"""Time the daily side's commands as whole processes.

    python benchmarks/daily_speed.py morning [--atms 10000]     a morning whose month is already fitted
    python benchmarks/daily_speed.py morning --recyclers        then again, with every machine a recycler
    python benchmarks/daily_speed.py replay FOLDER FROM TO      a replay of a data folder, with its rivals

The morning's network is simulated, and the run fails if recyclers take 2.5 times as long as dispensers.
A replay's folder needs [visits] in its atm.toml, and is copied first.
"""

import argparse
import os
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from medians import Figures, report
from speed import RESULTS, afresh, command, simulated

MORNING = "2025-05-28"
MOST_RATIO = 2.5  # of the recyclers' morning to the dispensers'
_NAMES = ("s", "peak memory, GB")
_RECYCLERS = "\n[orders]\ncapacity = 400_000\nrecycle_share = 0.8\ndeposit_capacity = 100_000\n"


def measured(*arguments: object) -> Figures:
    return dict(zip(_NAMES, command(*arguments), strict=True))


def first_morning(folder: Path) -> Figures:
    return dict(zip(_NAMES, afresh(folder, "orders", "--date", "2025-05-27"), strict=True))


def morning(folder: Path) -> Figures:
    """With one more row in each export every time, as a morning has new ones to read."""
    for name in ("withdrawals.csv", "deposits.csv"):
        with (folder / name).open("a") as export:
            export.write(f"new-{os.urandom(4).hex()},2025-05-27,1000\n")
    return measured("orders", "--data", folder, "--date", MORNING)


def equip(folder: Path, recyclers: bool) -> None:
    """Make every machine a dispenser, or a recycler whose deposits are 90% of another ATM's withdrawals."""
    settings = (folder / "atm.toml").read_text()
    if not recyclers:
        (folder / "atm.toml").write_text(settings.replace('deposits = "deposits.csv"\n', ""))
        return
    days = pd.read_csv(folder / "withdrawals.csv")
    atms = days["atm_id"].unique()
    days["atm_id"] = days["atm_id"].map(dict(zip(atms, np.roll(atms, 1), strict=True)))
    days.assign(amount=(0.9 * days["amount"]).round()).to_csv(folder / "deposits.csv", index=False)
    (folder / "atm.toml").write_text(settings + _RECYCLERS)


def seconds_of_a_morning(atms: int, runs: int, recyclers: bool) -> float:
    """Prints the figures of a new bank's first two mornings, and returns the second one's median."""
    with simulated(atms) as bank:
        equip(bank, recyclers)
        machines = f"{atms:,} {'recyclers' if recyclers else 'dispensers'}"
        report(f"{machines}, a morning that also fits its month", runs, partial(first_morning, bank))
        return report("The next morning", runs, partial(morning, bank))["s"]


def replay(folder: Path, first: str, last: str) -> Figures:
    with tempfile.TemporaryDirectory() as scratch:
        results = shutil.ignore_patterns(*RESULTS)
        shutil.copytree(folder, scratch, copy_function=shutil.copyfile, ignore=results, dirs_exist_ok=True)
        Path(scratch).chmod(0o700)
        return measured("replay", "--data", scratch, "--from", first, "--to", last)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=3)
    tasks = parser.add_subparsers(dest="task", required=True)
    mornings = tasks.add_parser("morning")
    mornings.add_argument("--atms", type=int, default=10_000)
    mornings.add_argument("--recyclers", action="store_true")
    tasks.add_parser("replay").add_argument("stretch", nargs=3, metavar=("FOLDER FROM TO"))
    options = parser.parse_args()
    os.environ.pop("DAGSTER_HOME", None)
    if options.task == "replay":
        report(f"Replay of {' '.join(options.stretch)}", options.runs, partial(replay, *options.stretch))
    else:
        dispensers = seconds_of_a_morning(options.atms, options.runs, recyclers=False)
        if options.recyclers:
            ratio = seconds_of_a_morning(options.atms, options.runs, recyclers=True) / dispensers
            print(f"Recyclers over dispensers: {ratio:.2f}")
            sys.exit(f"That misses the limit of {MOST_RATIO}." if ratio >= MOST_RATIO else None)
