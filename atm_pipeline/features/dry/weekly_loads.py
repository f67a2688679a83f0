"""The records of machines that are loaded at the start of every week."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_grid import DayGrid, as_weeks
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.records import CashRecords, load_table
from atm_pipeline.features.month import week_start_of
from atm_pipeline.ingest.tables import KEY


def has_weekly_loads(records: CashRecords) -> bool:
    return bool(len(records.planned) or (records.entries["kind"] == "past_load").any())


def weekly_loads(records: CashRecords, first_weekday: int, top_up: bool = False) -> pd.DataFrame:
    """Loads at the start of a week: the bank's own, else the approved plan's. Visits come on top."""
    past = records.entered("past_load")
    past = past.assign(week_start=week_start_of(past["date"], first_weekday))
    once = ~past.duplicated(KEY, keep=False)
    own = past.assign(date=past["week_start"])[once]
    return load_table(records.planned, records.loads(own, past[~once], top_up=top_up))


def weekly_events(grid: DayGrid, records: CashRecords, loads: pd.DataFrame, readings: pd.DataFrame) -> Events:
    """From `weekly_loads`. The crew comes at the start of every week, on record or not."""
    events = Events.of(grid, records, loads, readings)
    at_start = as_weeks(events.loads)[:, :, 0]
    at_start[np.isnan(at_start)] = np.inf
    return events
