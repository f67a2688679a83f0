"""The planning months and the mornings that Dagster offers."""

import dagster as dg

from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.span import months_offered, mornings_offered, today


def planning_months(folder: DataFolder, timezone: str) -> dg.MonthlyPartitionsDefinition:
    first, last = months_offered(folder, timezone)
    beyond = (last - today(timezone).asfreq("M")).n + 1  # the last that is over, where Dagster would stop
    return dg.MonthlyPartitionsDefinition(
        start_date=str(first), fmt="%Y-%m", timezone=timezone, end_offset=beyond
    )


def mornings(folder: DataFolder, timezone: str) -> dg.DailyPartitionsDefinition:
    first, last = mornings_offered(folder, timezone)
    beyond = (last - today(timezone)).n + 1
    return dg.DailyPartitionsDefinition(start_date=str(first), timezone=timezone, end_offset=beyond)
