"""The assets that are read once and shared by all months."""

import json
from dataclasses import replace

import pandas as pd

from atm_pipeline.features.calendar import calendar_days, calendar_weeks
from atm_pipeline.features.location import atm_locations
from atm_pipeline.features.location_table import ATM_LOCATIONS
from atm_pipeline.features.tables import CALENDAR_DAYS, CALENDAR_WEEKS
from atm_pipeline.ingest.places import read_places
from atm_pipeline.ingest.planner_files import read_planner_entries
from atm_pipeline.ingest.register import read_register
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.orchestration.bank import Bank
from atm_pipeline.orchestration.partitions import remember_span
from atm_pipeline.orchestration.stage import stage
from atm_pipeline.orchestration.tables import SOURCE_FILES
from atm_pipeline.tables import Result


@stage(SOURCE_FILES, group="inputs", kind="python")
def source_files(bank: Bank) -> Result:
    settings = json.dumps(bank.sources.plan_settings, ensure_ascii=False)
    return Result(pd.DataFrame(bank.sources.files), {"settings": settings})


@stage(RAW_WITHDRAWALS, REJECTED_ROWS, after=[SOURCE_FILES], group="inputs", kind="pandas")
def raw_withdrawals(bank: Bank) -> tuple[Result, Result]:
    days, rejected = read_withdrawals(bank.folder.root, bank.settings.input)
    remember_span(bank.folder, days.table["date"])
    if bank.settings.input.query:  # no file changes when a database does
        digest = pd.util.hash_pandas_object(days.table, index=False).sum()
        days = replace(days, facts=days.facts | {"_rows": f"{digest:x}"})
    return days, rejected


@stage(ATM_LOCATIONS, after=[SOURCE_FILES], group="inputs", kind="scipy")
def locations(bank: Bank) -> Result:
    folder, given = bank.folder.root, bank.settings.input
    return atm_locations(read_register(folder, given), read_places(folder, given), bank.settings.location)


@stage(PLANNER_ENTRIES, after=[SOURCE_FILES], group="inputs", kind="pandas")
def planner_entries(bank: Bank) -> Result:
    return read_planner_entries(bank.folder.root, bank.settings.input)


@stage(CALENDAR_WEEKS, CALENDAR_DAYS, after=[SOURCE_FILES, RAW_WITHDRAWALS], group="inputs", kind="pandas")
def calendar(bank: Bank) -> tuple[Result, Result]:
    span = bank.header(RAW_WITHDRAWALS).facts
    last_planned = pd.Timestamp(str(span["last_day"])) + pd.Timedelta(
        days=bank.settings.forecast.refuse_after_days
    )
    years = range(pd.Timestamp(str(span["first_day"])).year - 1, last_planned.year + 2)
    days = calendar_days(bank.settings.calendar, years)
    return calendar_weeks(bank.settings.calendar, days.table, years), days


INPUT_STAGES = (source_files, raw_withdrawals, locations, planner_entries, calendar)
