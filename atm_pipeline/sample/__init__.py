"""A simulated bank, shaped like the paper's, for trying the product. It supports no accuracy claim."""

import datetime as dt
import tomllib
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from atm_pipeline.errors import UserError
from atm_pipeline.features.calendar import calendar_days
from atm_pipeline.sample.bank import network_effects, places_near, register_of, withdrawals_of
from atm_pipeline.sample.cash import bin_sizes, own_records
from atm_pipeline.sample.deposits import MACHINES, TERMINAL, deposits_of
from atm_pipeline.settings import FILE_NAME
from atm_pipeline.settings.calendar import CalendarSettings

_BATCH = 2000  # ATMs simulated at once, to bound memory
_BY_DAY = ("withdrawals.csv", "deposits.csv", "balances.csv", "visits.csv")
# Balances and visits go back eight weeks, or as few as one where that would make over half a million rows.
_CASH_DAYS, _FEWEST_CASH_DAYS, _MOST_CASH_ROWS = 56, 7, 500_000

_SETTINGS = """\
# A simulated bank. None of these figures is real, and they say nothing about accuracy.
simulated = true

[input]
withdrawals = "withdrawals.csv"
deposits = "deposits.csv"
atms = "atms.csv"
pois = "pois.csv"
balances = "balances.csv"
visits = "visits.csv"

[calendar]
country = "TR"
pay_days = [1, 15]
special_days = [
    { name = "Valentine's Day", every = "02-14" },
    { name = "Mother's Day", every = "second sunday of may" },
    { name = "Father's Day", every = "third sunday of june" },
]

[forecast]
method = "adaptive"  # or "paper"
coverage = 0.95

[plan]
policy = "robust"  # or "expected_cost", "upper_bound"

[visits]  # daily orders; remove this section for the monthly plan alone
cost = 50
dry_day_cost = 1000
notice_days = 1
arrives_at = "09:00-17:00"  # when the crews come
service_days = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
on_holidays = true

# To route the bank's own vans, install the `routes` extra and remove the # from these lines.
# [routes]
# depot = [41.04, 28.90]
# vans = 3
# van_capacity = 4_000_000
# shift_minutes = 480
# stop_minutes = 15
# van_day_cost = 300
# minute_cost = 0.5

[schedule]
timezone = "Europe/Istanbul"
"""


def write_sample(folder: Path, atms: int, years: float, end: dt.date, seed: int) -> None:
    for name in (FILE_NAME, *_BY_DAY, "atms.csv", "pois.csv"):
        if (folder / name).exists():
            raise UserError(f"{folder / name} already exists. Choose an empty folder for the sample.")
    folder.mkdir(parents=True, exist_ok=True)
    calendar = CalendarSettings.model_validate(tomllib.loads(_SETTINGS)["calendar"])
    rng = np.random.default_rng(seed)
    crews_rng, deposits_rng = rng.spawn(2)
    dates = pd.date_range(end=end, periods=max(round(years * 365.25), 1))
    register = register_of(rng, atms, dates)
    occasions = calendar_days(calendar, range(dates[0].year, dates[-1].year + 2)).table
    network = network_effects(rng, dates, occasions)
    holidays = occasions["date"][occasions["kind"] == "holiday"]
    cash_days = int(np.clip(_MOST_CASH_ROWS // atms, _FEWEST_CASH_DAYS, _CASH_DAYS))

    register["recycle_share"] = register["deposit_capacity"] = np.nan
    with ExitStack() as stack:
        withdrawals_file, deposits_file, balances_file, visits_file = (
            stack.enter_context((folder / name).open("wb")) for name in _BY_DAY
        )
        for start in range(0, atms, _BATCH):
            rows = register.index[start : start + _BATCH]
            amounts = withdrawals_of(rng, register.loc[rows], dates, network)
            withdrawals = pd.DataFrame(amounts, register["atm_id"][rows], dates)
            deposits, register.loc[rows, "recycle_share"] = deposits_of(deposits_rng, withdrawals, rows)
            withdrawals.loc[rows == TERMINAL] = np.nan
            own = own_records(crews_rng, withdrawals, deposits, register.loc[rows], holidays, cash_days)
            register.loc[rows, "deposit_capacity"] = bin_sizes(own, deposits)
            status = np.where(
                own.loads.columns > dates[-1], "booked", np.where(own.missed.isna(), "done", "missed")
            )
            _append(withdrawals_file, "amount", withdrawals)
            _append(deposits_file, "amount", deposits)
            _append(balances_file, "balance", own.balances, deposit_bin=own.in_bin.to_numpy())
            _append(visits_file, "load", own.loads.fillna(own.missed), status=status)

    places_near(rng, register).to_csv(folder / "pois.csv", index=False, float_format="%.6f")
    register.drop(columns=["density", "weekend"]).to_csv(
        folder / "atms.csv", index=False, float_format="%.6f"
    )
    settings = _SETTINGS
    if atms <= min(MACHINES):  # too small a bank to have any
        (folder / "deposits.csv").unlink()
        settings = settings.replace('deposits = "deposits.csv"\n', "")
    (folder / FILE_NAME).write_text(settings, encoding="utf-8")


def _append(file: BinaryIO, name: str, table: pd.DataFrame, **further: np.ndarray) -> None:
    """A row for each amount in a table of ATMs by days, with its cell of each further matrix."""
    amounts = table.to_numpy()
    atm, day = np.nonzero(~np.isnan(amounts))
    rows = {
        "atm_id": pa.array(table.index.tolist()).take(atm),
        "date": table.columns.to_numpy("datetime64[D]")[day],
        name: amounts[atm, day].astype(np.int64),
    } | {column: pa.array(cells[atm, day], from_pandas=True) for column, cells in further.items()}
    if not file.tell():
        file.write(f"{','.join(rows)}\n".encode())
    csv.write_csv(pa.table(rows), file, csv.WriteOptions(include_header=False, quoting_style="none"))
