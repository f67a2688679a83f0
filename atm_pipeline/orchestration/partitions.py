"""The planning months that Dagster offers.

They come from a stored span of the data that only ever grows: a start that moved would break backfills.
"""

import json
from contextlib import suppress

import dagster as dg
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.orchestration.atomic import replacing_file
from atm_pipeline.orchestration.folder import DataFolder
from atm_pipeline.settings import load_settings

MONTHS_AHEAD = 2  # this month exists on its own 1st, and the next can be planned early


def remember_span(folder: DataFolder, first_day: pd.Timestamp, last_day: pd.Timestamp) -> None:
    with folder.lock("months"):
        months = [first_day.to_period("M"), last_day.to_period("M"), *(stored_span(folder) or ())]
        with replacing_file(folder.store / "months.json") as draft:
            draft.write_text(json.dumps({"first": str(min(months)), "last": str(max(months))}))


def stored_span(folder: DataFolder) -> tuple[pd.Period, pd.Period] | None:
    try:
        span = json.loads((folder.store / "months.json").read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return pd.Period(span["first"], "M"), pd.Period(span["last"], "M")


def discover_span(folder: DataFolder) -> None:
    """Read the withdrawals if that was never done. If they cannot be read, the first run will say why."""
    if not stored_span(folder):
        with suppress(UserError):
            days = read_withdrawals(folder.root, load_settings(folder.root).input)[0].table["date"]
            remember_span(folder, days.min(), days.max())


def planning_months(folder: DataFolder, timezone: str) -> dg.MonthlyPartitionsDefinition:
    now = pd.Period(pd.Timestamp.now(timezone).date(), "M")
    first, last = stored_span(folder) or (now, now)
    return dg.MonthlyPartitionsDefinition(
        start_date=str(first),
        fmt="%Y-%m",
        timezone=timezone,
        end_offset=MONTHS_AHEAD + max((last - now).n, 0),
    )
