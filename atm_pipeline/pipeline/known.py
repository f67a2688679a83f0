"""What is known at a cut-off: the rows of the inputs that a plan may rest on, and what was sent before."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.cassettes.records import NoteRecords
from atm_pipeline.cash.deposits import Deposits, deposits_of
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY
from atm_pipeline.features.corrections import as_demand
from atm_pipeline.features.history import History
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.sites.register_history import Registered
from atm_pipeline.features.tables import CALENDAR_DAYS, CALENDAR_WEEKS, DRY_DAYS
from atm_pipeline.ingest.tables import (
    ATM_ID,
    NOTE_ENTRIES,
    NOTE_WITHDRAWALS,
    PLANNER_ENTRIES,
    RAW_DEPOSITS,
    RAW_WITHDRAWALS,
    WEEK_START,
)
from atm_pipeline.pipeline.rows import Rows
from atm_pipeline.pipeline.stage import Run
from atm_pipeline.planning.note_plan import LEARNED_FROM
from atm_pipeline.tables import Column, Table

_NOTES = "with cassettes, `notes_200` and so on: the notes of the load"

APPROVED_LOADS = Table(
    "approved_loads",
    "The loads of the approved months.",
    (
        ATM_ID,
        WEEK_START,
        Column("load", "float", "The cash in the machine when the week starts"),
        Column("to_bring", "float", "The cash that the crew brings"),
        Column("expected_left", "float", "Top-up: the cash expected to be there already", optional=True),
    ),
    further=_NOTES,
)

SENT_ORDERS = Table(
    "sent_orders",
    "The visits of every published morning.",
    (
        ATM_ID,
        Column("date", "date", "The day of the visit"),
        Column("load", "float", "The cash in the machine when the crew leaves"),
        Column("ordered_on", "date", "The morning that ordered it"),
        Column("to_bring", "float", "The cash that the crew brings", optional=True),
        Column("arrives_minute", "float", "When its route has it due, after midnight", optional=True),
    ),
    further=_NOTES,
)

SENT_MORNINGS = Table(
    "sent_mornings",
    "Every published morning, whether or not it ordered a visit.",
    (Column("ordered_on", "date", "The morning"),),
)

# The calendar always reaches this far, so a month sees the same one however late it is made.
CALENDAR_AHEAD = 360 * DAY
_LOGISTICS = (
    *("capacity", "insurance_limit"),
    *("visit_cost", "service_days", "depot", "opens_at", "closes_at", "opening_hours"),
    *("arrives_from", "arrives_until", "share_before_visit", "name", "address", "note_mix"),
)

OVERHANG = 6 * DAY  # the month's last week may end this far into the next
CASH_KINDS = ("balance", "past_load", "visit", "no_load")

PAST_DAYS = Rows(RAW_WITHDRAWALS, until=lambda when: when.cutoff)
PAST_DEPOSITS = Rows(RAW_DEPOSITS, until=lambda when: when.cutoff)
SITES = Rows(ATM_LOCATIONS, without=_LOGISTICS)  # a new limit refits nothing
MACHINES = Rows(ATM_LOCATIONS)
OCCASIONS = Rows(CALENDAR_DAYS, until=lambda when: when.start + CALENDAR_AHEAD)
CALENDAR = Rows(CALENDAR_WEEKS, until=lambda when: when.end, on="week_start")
PAST_APPROVED = Rows(APPROVED_LOADS, until=lambda when: when.cutoff, on="week_start")
PAST_ORDERS = Rows(SENT_ORDERS, until=lambda when: when.cutoff, on="ordered_on")
PAST_MORNINGS = Rows(SENT_MORNINGS, until=lambda when: when.cutoff, on="ordered_on")
PAST_CASH = Rows(PLANNER_ENTRIES, until=lambda when: when.cutoff, kinds=CASH_KINDS)
CASH = (PAST_CASH, PAST_APPROVED, PAST_ORDERS, PAST_MORNINGS, PAST_DEPOSITS)
PAST_NOTES = tuple(
    Rows(table, lambda when: when.cutoff - LEARNED_FROM, lambda when: when.cutoff)
    for table in (NOTE_WITHDRAWALS, NOTE_ENTRIES)
)
HISTORY = (PAST_DAYS, SITES, OCCASIONS)


def history_of(run: Run) -> History:
    """For a stage that declares HISTORY. One that declares MACHINES before it sees the whole register."""
    return _history(run, run.read(PAST_DAYS).table, run.read(ATM_LOCATIONS).table)


def demand_history(run: Run) -> History:
    """With dry days' demand and the register's knowledge in it. For a stage that also declares DRY_DAYS."""
    days, locations, _ = corrected(run)
    return _history(run, days, locations)


def history_without_days(run: Run) -> History:
    """For a stage that works on weeks alone, which then need not load the days."""
    return _history(run, RAW_WITHDRAWALS.empty(), run.read(ATM_LOCATIONS).table)


def history_of_last_day(run: Run, days: pd.DataFrame) -> History:
    """For a stage that must only know where the record ends, and has `days` that go on past the cut-off."""
    seconds = days["date"].to_numpy().view(np.int64)
    last = seconds.max(where=seconds < int(run.when.cutoff.timestamp()), initial=0)
    return _history(run, days[seconds == last], run.read(ATM_LOCATIONS).table)


def _history(run: Run, days: pd.DataFrame, locations: pd.DataFrame) -> History:
    cutoff, month = run.when.cutoff, run.when.period.asfreq("M")
    later = cutoff if cutoff > month.start_time else None
    return History(month, run.settings, days, locations, run.read(OCCASIONS).table, later)


def corrected(run: Run) -> Registered:
    def correct() -> Registered:
        return as_demand(*(run.read(source).table for source in (PAST_DAYS, DRY_DAYS, SITES)))

    return run.shared(DRY_DAYS, correct)


def cash_records(run: Run, sources: tuple[Rows, ...] = CASH) -> CashRecords:
    """For a stage that declares such sources as CASH, and the INTAKE_SETTINGS."""
    entries, approved, orders, mornings = (run.read(source).table for source in sources[:-1])
    return CashRecords(entries, approved, orders, mornings, deposits=deposits_in(run, sources[-1]))


def deposits_in(run: Run, rows: Rows) -> Deposits | None:
    return deposits_of(run.read(rows).table, run.settings, run.read(ATM_LOCATIONS).table)


def note_records(run: Run, *more_entries: Rows) -> NoteRecords:
    """For a stage that declares PAST_NOTES."""
    withdrawals, entries = PAST_NOTES
    return NoteRecords(run.read(withdrawals).table, run.rows(entries, *more_entries))


def last_day_of(run: Run, days: Rows) -> pd.Timestamp:
    """How far the record reaches within these days, even where they end in some without a row."""
    result = run.read(days)
    return pd.Timestamp(result.facts.get("last_day") or result.table["date"].max())
