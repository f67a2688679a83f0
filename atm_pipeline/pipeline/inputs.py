"""The stages that are run once and shared by all months."""

from dataclasses import replace

import pandas as pd

from atm_pipeline.features.calendar import calendar_days, calendar_weeks
from atm_pipeline.features.sites.driving_checks import checked_trips
from atm_pipeline.features.sites.entry_checks import checked_deposits, checked_entries
from atm_pipeline.features.sites.location import atm_locations
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.sites.unknown_ids import atms_in, check_register
from atm_pipeline.features.tables import CALENDAR_DAYS, CALENDAR_WEEKS
from atm_pipeline.ingest.places import read_places
from atm_pipeline.ingest.planner_files import read_planner_entries, split_off_notes
from atm_pipeline.ingest.register import read_register
from atm_pipeline.ingest.tables import (
    HOURLY_WITHDRAWALS,
    NOTE_ENTRIES,
    NOTE_WITHDRAWALS,
    PLANNER_ENTRIES,
    RAW_DEPOSITS,
    RAW_WITHDRAWALS,
    REJECTED_ROWS,
    TRAVEL_TIMES,
)
from atm_pipeline.ingest.travel_times import NO_UNIT, read_travel_times
from atm_pipeline.ingest.withdrawals import read_deposits, read_withdrawals
from atm_pipeline.pipeline.fingerprints import code_fingerprint
from atm_pipeline.pipeline.stage import Run, stage
from atm_pipeline.tables import Result

_ATMS = (RAW_WITHDRAWALS, RAW_DEPOSITS, ATM_LOCATIONS)  # the tables that say which ATMs there are


@stage(
    RAW_WITHDRAWALS,
    REJECTED_ROWS,
    HOURLY_WITHDRAWALS,
    NOTE_WITHDRAWALS,
    per=None,
    settings=["input"],
    files=["withdrawals"],
    group="inputs",
    kind="pandas",
)
def withdrawals(run: Run) -> tuple[Result, ...]:
    return read_withdrawals(run.folder, run.settings.input, run.chain.exports, code_fingerprint())


@stage(
    RAW_DEPOSITS,
    per=None,
    reads=[RAW_WITHDRAWALS],
    settings=["input"],
    files=["deposits"],
    group="inputs",
    kind="pandas",
)
def deposits(run: Run) -> Result:
    days = read_deposits(run.folder, run.settings.input, run.chain.exports, code_fingerprint())
    return checked_deposits(days, run.facts(RAW_WITHDRAWALS).get("total", 0)) if len(days.table) else days


@stage(
    ATM_LOCATIONS,
    per=None,
    settings=["input", "location"],
    files=["atms", "pois"],
    group="inputs",
    kind="scipy",
)
def locations(run: Run) -> Result:
    folder, given = run.folder, run.settings.input
    return atm_locations(read_register(folder, given), read_places(folder, given), run.settings.location)


@stage(
    PLANNER_ENTRIES,
    NOTE_ENTRIES,
    per=None,
    settings=["input"],
    reads=_ATMS,
    files=["overrides", "balances", "past_loads", "visits"],
    group="inputs",
    kind="pandas",
)
def planner_entries(run: Run) -> tuple[Result, Result]:
    """The register's ids are checked here too, so that new withdrawals do not mean reading the map again."""
    days, paid_in, register = (run.read(table).table for table in _ATMS)
    in_use = atms_in(days, paid_in)
    of_register = check_register(register, in_use, days["date"].min())
    entries = read_planner_entries(run.folder, run.settings.input)
    entries = checked_entries(entries, in_use.union(register["atm_id"]), days, atms_in(paid_in))
    return split_off_notes(replace(entries, notices=(*of_register, *entries.notices)))


@stage(
    CALENDAR_WEEKS,
    CALENDAR_DAYS,
    per=None,
    reads=[RAW_WITHDRAWALS],
    settings=["calendar", "forecast.refuse_after_days"],
    group="inputs",
    kind="pandas",
)
def calendar(run: Run) -> tuple[Result, Result]:
    first, last = (pd.Timestamp(str(run.facts(RAW_WITHDRAWALS)[end])) for end in ("first_day", "last_day"))
    last_planned = last + pd.Timedelta(days=run.settings.forecast.refuse_after_days + 1)
    years = range(first.year - 1, last_planned.year + 2)
    days = calendar_days(run.settings.calendar, years)
    return calendar_weeks(run.settings.calendar, days.table, years), days


@stage(
    TRAVEL_TIMES,
    per=None,
    reads=_ATMS,
    settings=["input", "routes.depot", "routes.depots", "routes.vans"],
    files=["travel_times"],
    group="inputs",
    kind="pandas",
)
def travel_times(run: Run) -> Result:
    trips, register = read_travel_times(run.folder, run.settings.input), run.read(ATM_LOCATIONS).table
    if trips.table.empty:
        return trips
    atms = atms_in(*(run.read(table).table for table in _ATMS))
    return checked_trips(trips, trips.detected["unit"] != NO_UNIT, atms, register, run.settings.routes)


INPUT_STAGES = (withdrawals, locations, deposits, planner_entries, travel_times, calendar)
