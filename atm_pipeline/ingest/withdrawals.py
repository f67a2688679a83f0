"""Withdrawals to one row per ATM-day."""

from pathlib import Path

import pandas as pd

from atm_pipeline.ingest.tables import RAW_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import Result


def read_withdrawals(folder: Path, settings: InputSettings) -> tuple[Result, Result]:
    days = pd.read_csv(folder / str(settings.withdrawals), dtype={"atm_id": str}, parse_dates=["date"])
    days = RAW_WITHDRAWALS.conform(days.dropna()).sort_values(["atm_id", "date"], ignore_index=True)
    return Result(days, {"atms": days["atm_id"].nunique()}), Result(REJECTED_ROWS.empty())
