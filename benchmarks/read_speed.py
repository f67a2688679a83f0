"""How long reading ten million rows takes, in several forms, beside pandas on the clean one.

    python benchmarks/read_speed.py [--atms N] [--days N] [--runs N] [FORM ...]

The data is simulated. Each reading runs in a process of its own, and its total is checked.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
from medians import Figures, report

from atm_pipeline.ingest.planner_files import read_planner_entries
from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.settings.inputs import InputSettings

BALANCES = ("balances", "cassettes", "readings")
FORMS = ("pandas", "sorted", "clean", "cents", "european", "transactions", "wide", "parquet", *BALANCES)


def write(form: str, path: Path, atms: int, days: int) -> float:
    """Writes atms × days amounts, day after day as exports come, and returns their total."""
    rng = np.random.default_rng(0)
    amounts = 10 * rng.integers(0, 5000, atms * days)
    names = pa.array([f"ATM{number:05}" for number in range(atms)])
    calendar = pd.date_range("2022-01-01", periods=days)
    day = np.repeat(np.arange(days), atms)
    ids, dates = names.take(np.tile(np.arange(atms), days)), pa.array(calendar.date).take(day)
    table = pa.table({"atm_id": ids, "date": dates, "amount": amounts})
    if form == "sorted":  # ATM after ATM
        table = table.take(np.arange(len(day)).reshape(days, atms).T.ravel())
    elif form == "cents":  # nearly every amount distinct
        amounts = rng.integers(0, 5_000_000, len(day)) / 100
        table = table.set_column(2, "amount", pa.array(amounts))
    elif form == "european":  # 31.01.2022;12.340,00 in no particular order, under a title
        marks = str.maketrans(",.", ".,")
        spelt = pa.array([f"{10 * tens:,.2f}".translate(marks) for tens in range(5000)])
        columns = [ids, pa.array(calendar.strftime("%d.%m.%Y")).take(day), spelt.take(amounts // 10)]
        table = pa.table(columns, ["Terminal", "Datum", "Betrag"]).take(rng.permutation(len(day)))
    elif form == "transactions":  # a tenth of the ATMs, and nearly every timestamp distinct
        seconds = np.sort(86400 * day + rng.integers(0, 86400, len(day)))
        moments = pa.array(calendar[0].to_datetime64().astype("datetime64[s]") + seconds)
        ids = names.take(rng.integers(0, max(1, atms // 10), len(day)))
        table = pa.table({"atm_id": ids, "time": pc.cast(moments, pa.string()), "amount": amounts})
    elif form in ("cassettes", "readings"):  # four to each ATM-day, of a quarter of the ATMs
        number = np.tile(np.arange(atms), days)
        parts = {"cassettes": ("cassette", "1 2 3 4"), "readings": ("time", "03:00 09:00 15:00 21:00")}
        header, labels = parts[form]
        table = table.set_column(0, "atm_id", names.take(number // 4))
        table = table.append_column(header, pa.array(labels.split()).take(number % 4))
    elif form == "wide":
        table = pa.table([calendar.date, *amounts.reshape(days, atms).T], ["date", *names.to_pylist()])
    if form == "parquet":
        pyarrow.parquet.write_table(table, path)
    else:
        options = pyarrow.csv.WriteOptions(delimiter=";" if form == "european" else ",", quoting_style="none")
        with path.open("wb") as file:
            file.write(b"Auszahlungen\n\n" if form == "european" else b"")
            pyarrow.csv.write_csv(table, file, options)
    return float(amounts.sum())


def read(form: str, path: Path, expected: float) -> Figures:
    started = time.perf_counter()
    if form == "pandas":
        days = pd.read_csv(path, parse_dates=["date"])
    elif form in BALANCES:
        days = read_planner_entries(path.parent, InputSettings(withdrawals="-", balances=path.name)).table
    else:
        days = read_withdrawals(path.parent, InputSettings(withdrawals=path.name))[0].table
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    seconds = time.perf_counter() - started
    if not np.isclose(total := days["amount"].sum(), expected, rtol=1e-12, atol=0):
        raise ValueError(f"{form}: read a total of {total}, not {expected}")
    return {"s": seconds, "peak memory, GB": peak / 1e9}


def apart(pool: ProcessPoolExecutor, *arguments: object) -> Figures:
    return pool.submit(read, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forms", nargs="*", default=FORMS, metavar="FORM", help=", ".join(FORMS))
    parser.add_argument("--atms", type=int, default=10_000)
    parser.add_argument("--days", type=int, default=1096)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print(f"{options.atms * options.days:,} amounts")
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        path = Path(folder, "export")
        for form in options.forms:
            expected = fresh.submit(write, form, path, options.atms, options.days).result()
            title = f"{form}, {path.stat().st_size / 1e6:,.0f} MB"
            report(title, options.runs, partial(apart, fresh, form, path, expected))


if __name__ == "__main__":
    main()
