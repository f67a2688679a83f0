"""Time the daily side's commands as whole processes.

    python benchmarks/daily_speed.py morning [--atms 10000]     a morning whose month is already fitted
    python benchmarks/daily_speed.py replay FOLDER FROM TO      a replay of a data folder, with its rivals

The morning's network is simulated. The folder needs [visits] in its atm.toml, and is copied first.
"""

import argparse
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

from medians import Figures, report
from speed import RESULTS, afresh, command, simulated

MORNING = "2025-05-28"
_NAMES = ("s", "peak memory, GB")


def measured(*arguments: object) -> Figures:
    return dict(zip(_NAMES, command(*arguments), strict=True))


def first_morning(folder: Path) -> Figures:
    return dict(zip(_NAMES, afresh(folder, "orders", "--date", "2025-05-27"), strict=True))


def morning(folder: Path) -> Figures:
    """With one more row of withdrawals each time, as a morning has a new export to read."""
    with (folder / "withdrawals.csv").open("a") as export:
        export.write(f"new-{os.urandom(4).hex()},2025-05-27,1000\n")
    return measured("orders", "--data", folder, "--date", MORNING)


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
    tasks.add_parser("morning").add_argument("--atms", type=int, default=10_000)
    tasks.add_parser("replay").add_argument("stretch", nargs=3, metavar=("FOLDER FROM TO"))
    options = parser.parse_args()
    os.environ.pop("DAGSTER_HOME", None)
    if options.task == "replay":
        report(f"Replay of {' '.join(options.stretch)}", options.runs, partial(replay, *options.stretch))
    else:
        with simulated(options.atms) as bank:
            fitting = partial(first_morning, bank)
            report(f"{options.atms:,} ATMs, a morning that also fits its month", options.runs, fitting)
            report("The next morning", options.runs, partial(morning, bank))
