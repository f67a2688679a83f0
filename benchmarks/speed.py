"""Time and peak memory on simulated banks. Each ratio is taken within one run, and runs are repeated.

    python benchmarks/speed.py [--atms 1000 10000 60000] [--runs 5] [--backfill FOLDER FIRST LAST]

It fails if a limit is missed. AutoETS needs the `peers` extra. Linux or macOS.
"""

import argparse
import datetime as dt
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from medians import Figures, report

import atm_pipeline
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.storage.folder import DataFolder

END, MONTH = dt.date(2025, 5, 31), pd.Period("2025-06")
# From weekly totals to loads: the work that the peers' figures cover, and the loads besides.
FORECAST_STEPS = (
    "enriched_weeks",
    "trend_fits",
    "pooled_regression",
    "interval_calibration",
    "demand_forecast",
    "replenishment_plan",
)
RESULTS = ("store", "output", "dagster")
PYGAM_ATMS = 100
# By the number of ATMs: a figure, and the most that its median may be.
LIMITS = {10_000: ("plan over plain read", 11), 60_000: ("peak memory, GB", 8)}

# On Linux a child's peak memory starts from its parent's, so a small process stands between.
_MEASURE = """
import subprocess, sys, time
started = time.perf_counter()
said = subprocess.run([sys.executable, "-c", *sys.argv[1:]], stdout=subprocess.PIPE, text=True, check=True)
print(time.perf_counter() - started, said.stdout.split()[-1])
"""
_COMMAND = """
import resource, sys
from atm_pipeline.__main__ import run
try:
    run()
finally:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024))
"""
_PLAIN_READ = """
import sys, time, pandas
started = time.perf_counter()
pandas.read_csv(sys.argv[1], parse_dates=["date"])
print(time.perf_counter() - started)
"""


def python(script: str, *arguments: object) -> list[float]:
    run = subprocess.run([sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True)
    if run.returncode:
        raise SystemExit(run.stderr)
    return list(map(float, run.stdout.split()))


def command(*arguments: object) -> list[float]:
    """Seconds and peak gigabytes of one whole atm-pipeline command."""
    return python(_MEASURE, _COMMAND, *arguments)


@contextmanager
def simulated(atms: int, method: str = "adaptive") -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as scratch:
        # A quarter of the ATMs open late, so 3.37 years average three years an ATM.
        command("sample", scratch, "--atms", atms, "--years", 3.37, "--end", END)
        settings = Path(scratch, "atm.toml")
        settings.write_text(settings.read_text().replace('method = "adaptive"', f'method = "{method}"'))
        yield Path(scratch)


def afresh(folder: Path, *arguments: object) -> list[float]:
    """A command's figures in a folder with no results."""
    for name in RESULTS:
        shutil.rmtree(folder / name, ignore_errors=True)
    return command(*arguments, "--data", folder)


def step_seconds(folder: Path) -> Figures:
    """Of the one `plan` in this folder, each with its storage and records."""
    with open_instance(DataFolder.at(folder)) as instance:
        steps = [step for run in instance.get_runs() for step in instance.get_run_step_stats(run.run_id)]
    return {step.step_key: (step.end_time or 0) - (step.start_time or 0) for step in steps}


def weekly_series(folder: Path) -> pd.DataFrame:
    """The outage-filled weeks that the product forecast from, with no week missing."""
    weeks = atm_pipeline.read_table(folder, "enriched_weeks", MONTH).query("not to_plan")
    wide = weeks.pivot(index="week_start", columns="atm_id", values="demand").ffill()
    return wide.melt(ignore_index=False, value_name="demand").dropna().reset_index()


def auto_ets_seconds(weeks: pd.DataFrame) -> float:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    series = weeks.rename(columns={"atm_id": "unique_id", "week_start": "ds", "demand": "y"})
    series = series.astype({"unique_id": object, "ds": "datetime64[ns]"})
    started = time.perf_counter()
    StatsForecast([AutoETS()], freq="W-MON", n_jobs=-1).forecast(df=series, h=5, level=[95])
    return time.perf_counter() - started


def pygam_seconds_per_atm(weeks: pd.DataFrame) -> float:
    from pygam import LinearGAM, s

    sample = weeks[weeks["atm_id"].isin(weeks["atm_id"].unique()[:PYGAM_ATMS])]
    started = time.perf_counter()
    for _, atm in sample.groupby("atm_id"):
        week = (atm["week_start"] - MONTH.start_time).dt.days.to_numpy()[:, None] / 7
        LinearGAM(s(0)).gridsearch(week, atm["demand"].to_numpy(), progress=False)
    return (time.perf_counter() - started) / PYGAM_ATMS


def whole_month(folder: Path, peer: bool, steps_too: bool) -> Figures:
    [read] = python(_PLAIN_READ, folder / "withdrawals.csv")
    seconds, gigabytes = afresh(folder, "plan")
    steps = step_seconds(folder)
    settings = (folder / "atm.toml").read_text()
    (folder / "atm.toml").write_text(f"{settings}\n[costs]\nholding_rate = 0.002\n")
    again, _ = command("plan", "--data", folder)
    (folder / "atm.toml").write_text(settings)
    ours = sum(steps[step] for step in FORECAST_STEPS)
    figures = {
        "plan, s": seconds,
        "peak memory, GB": gigabytes,
        "plain read_csv, s": read,
        "plan over plain read": seconds / read,
        "after a change of costs, s": again,
        "its share of the first": again / seconds,
        "forecast to loads, s": ours,
    }
    if peer:
        theirs = auto_ets_seconds(weekly_series(folder))
        figures |= {"AutoETS, s": theirs, "AutoETS over forecast to loads": theirs / ours}
    return figures | ({f"step {step}, s": taken for step, taken in steps.items()} if steps_too else {})


def paper_method(folder: Path, atms: int) -> Figures:
    afresh(folder, "plan")
    steps = step_seconds(folder)
    ours = sum(steps[step] for step in FORECAST_STEPS) / atms
    theirs = pygam_seconds_per_atm(weekly_series(folder))
    return {
        "forecast to loads, ms an ATM": 1000 * ours,
        "pygam, ms an ATM": 1000 * theirs,
        "ratio": theirs / ours,
    }


def backfill(folder: str, first: str, last: str) -> Figures:
    with tempfile.TemporaryDirectory() as scratch:
        results = shutil.ignore_patterns(*RESULTS)
        shutil.copytree(folder, scratch, copy_function=shutil.copyfile, ignore=results, dirs_exist_ok=True)
        Path(scratch).chmod(0o700)
        return {"s": command("backfill", "--data", scratch, "--from", first, "--to", last)[0]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--atms", type=int, nargs="*", default=[100, 1000, 10_000])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--steps", action="store_true", help="also time each Dagster step")
    parser.add_argument("--peer-up-to", type=int, default=10_000, help="the largest bank given to AutoETS")
    parser.add_argument("--paper-atms", type=int, default=10_000, help="0 skips the paper's method")
    parser.add_argument("--backfill", nargs=3, metavar=("FOLDER", "FIRST", "LAST"))
    options = parser.parse_args()
    os.environ.pop("DAGSTER_HOME", None)
    if not (has_peer := find_spec("statsforecast") is not None):
        print("statsforecast is not installed, so AutoETS is skipped.")
    report("--help", options.runs, lambda: {"s": command("--help")[0]})
    missed = []
    for size in options.atms:
        with simulated(size) as bank:
            with_peer = has_peer and 1000 <= size <= options.peer_up_to
            found = report(
                f"{size:,} ATMs", options.runs, partial(whole_month, bank, with_peer, options.steps)
            )
        if size in LIMITS and found[LIMITS[size][0]] > LIMITS[size][1]:
            missed.append("{:,} ATMs: {} is over its limit of {}.".format(size, *LIMITS[size]))
    if size := options.paper_atms:
        with simulated(size, "paper") as bank:
            report(f"The paper's method, {size:,} ATMs", options.runs, partial(paper_method, bank, size))
    if options.backfill:
        report(
            f"Backfill of {' '.join(options.backfill)}", options.runs, partial(backfill, *options.backfill)
        )
    sys.exit("\n".join(missed) or None)
