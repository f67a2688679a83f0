"""The planning months and the mornings that Dagster offers."""

import dagster as dg
import pandas as pd

from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.span import plannable_months, stored_span

DAYS_AHEAD = 2  # today exists on its own morning, and tomorrow can be ordered early


def planning_months(folder: DataFolder, timezone: str) -> dg.MonthlyPartitionsDefinition:
    now = pd.Period(pd.Timestamp.now(timezone).date(), "M")
    first, last = plannable_months(folder, timezone)
    return dg.MonthlyPartitionsDefinition(
        start_date=str(first),
        fmt="%Y-%m",
        timezone=timezone,
        end_offset=(last - now).n + 1,  # without one, they end with the month that is over
    )


def mornings(folder: DataFolder, timezone: str) -> dg.DailyPartitionsDefinition:
    today = pd.Period(pd.Timestamp.now(timezone).date(), "D")
    first, last = stored_span(folder) or (today.asfreq("M"),) * 2
    return dg.DailyPartitionsDefinition(
        start_date=f"{first}-01",
        timezone=timezone,
        end_offset=DAYS_AHEAD + max(((last + 1).asfreq("D", "start") - today).n, 0),
    )
