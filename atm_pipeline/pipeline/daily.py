"""The stages of daily orders: one for each month, and three for each morning."""

from collections.abc import Callable
from dataclasses import replace

from atm_pipeline.cash.deposits import INTAKE_SETTINGS
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.dispatch.amendments.amended import Grounds, amended_orders
from atm_pipeline.dispatch.amendments.call_offs import OLDER_CALL_OFFS, before_any_order, without_call_offs
from atm_pipeline.dispatch.amendments.record import AMENDMENTS, with_amendments
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.orders.orders import Dispatch
from atm_pipeline.dispatch.position_tables import BOOKED_VISITS, CASH_POSITIONS, PAST_BALANCES
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.dispatch.routes.own_vans import own_vans
from atm_pipeline.dispatch.routes.tables import VAN_ROUTES
from atm_pipeline.dispatch.tables import DAILY_ORDERS, MACHINES_AT_RISK, PROJECTED_BALANCES, VISIT_OUTLOOK
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.forecast.daily.fit import daily_fit
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import HORIZON, MEMORY, NOON, Inputs, Morning
from atm_pipeline.forecast.daily.tables import DAILY_FIT, DAILY_FORECAST
from atm_pipeline.ingest.tables import (
    HOURLY_WITHDRAWALS,
    NOTE_ENTRIES,
    PLANNER_ENTRIES,
    RAW_DEPOSITS,
    RAW_WITHDRAWALS,
    TRAVEL_TIMES,
)
from atm_pipeline.pipeline.known import (
    APPROVED_LOADS,
    HISTORY,
    MACHINES,
    OCCASIONS,
    PAST_APPROVED,
    PAST_CASH,
    PAST_DEPOSITS,
    PAST_MORNINGS,
    PAST_NOTES,
    PAST_ORDERS,
    SENT_MORNINGS,
    SITES,
    deposits_in,
    history_of,
    note_records,
)
from atm_pipeline.pipeline.rows import Rows
from atm_pipeline.pipeline.stage import Run, Stage, stage
from atm_pipeline.tables import Result, Table

RECENT_DAYS = Rows(RAW_WITHDRAWALS, lambda when: when.cutoff - MEMORY, lambda when: when.cutoff)
RECENT_DEPOSITS = Rows(RAW_DEPOSITS, lambda when: when.cutoff - MEMORY, lambda when: when.cutoff)
RECENT_HOURS = Rows(HOURLY_WITHDRAWALS, lambda when: when.cutoff - MEMORY, lambda when: when.cutoff)
RECENT_ENTRIES = Rows(PLANNER_ENTRIES, lambda when: when.cutoff - MEMORY, lambda when: when.cutoff)
COMING_ENTRIES = Rows(
    PLANNER_ENTRIES,
    lambda when: when.cutoff,
    lambda when: when.cutoff + HORIZON * DAY,
    kinds=("override", "visit", "no_load"),
)
TODAYS_BALANCES = Rows(
    PLANNER_ENTRIES,
    lambda when: when.cutoff,
    lambda when: when.cutoff + DAY,
    kinds=("balance",),
    until_minute=NOON,
)
TODAYS_CASSETTES = replace(TODAYS_BALANCES, table=NOTE_ENTRIES)
# Up to the next week's, which this morning's orders replace.
RECENT_APPROVED = Rows(
    APPROVED_LOADS, lambda when: when.cutoff - MEMORY, lambda when: when.cutoff + WEEK + DAY, on="week_start"
)
COMING_AMENDMENTS = Rows(AMENDMENTS, since=lambda when: when.cutoff)
RECENT_CALL_OFFS = Rows(OLDER_CALL_OFFS, since=lambda when: when.cutoff - MEMORY)
THIS_MORNING = Rows(SENT_MORNINGS, lambda when: when.cutoff, lambda when: when.end, on="ordered_on")
_MORNING = (
    RECENT_DAYS,
    RECENT_DEPOSITS,
    RECENT_HOURS,
    OCCASIONS,
    RECENT_ENTRIES,
    COMING_AMENDMENTS,
    RECENT_CALL_OFFS,
    COMING_ENTRIES,
)
_SENT = (PAST_ORDERS, RECENT_APPROVED, PAST_MORNINGS)
_NOTES = (*PAST_NOTES, TODAYS_CASSETTES)
_EACH_MORNING = ("visits", "calendar.week_start", *INTAKE_SETTINGS)


def morning_of(run: Run, *more_entries: Rows, first_orders: bool = False) -> Morning:
    sources = RECENT_DAYS, ATM_LOCATIONS, OCCASIONS, RECENT_HOURS, RECENT_DEPOSITS
    days, locations, occasions, hours, deposits = (run.read(source).table for source in sources)
    entries = run.rows(RECENT_ENTRIES, COMING_ENTRIES, *more_entries)
    amendments = run.read(COMING_AMENDMENTS).table
    entries = with_amendments(without_call_offs(entries, run.read(RECENT_CALL_OFFS).table), amendments)
    if first_orders:
        entries = before_any_order(entries, amendments)
    return Morning(
        run.when.cutoff, Inputs(run.settings, days, locations, occasions, entries, hours, deposits)
    )


@stage(
    DAILY_FIT,
    per="M",
    reads=[*HISTORY, PAST_CASH, PAST_DEPOSITS],
    also=[PAST_APPROVED, PAST_MORNINGS],
    settings=["calendar", *INTAKE_SETTINGS],
    group="daily_forecast",
    kind="numpy",
)
def fit(run: Run) -> Result:
    records = CashRecords(
        run.read(PAST_CASH).table,
        run.read(PAST_APPROVED).table,
        mornings=run.read(PAST_MORNINGS).table,
        deposits=deposits_in(run, PAST_DEPOSITS),
    )
    return daily_fit(history_of(run), records, run.spread)


@stage(
    DAILY_FORECAST,
    per="D",
    reads=[DAILY_FIT, RECENT_DAYS],
    also=[SITES, *_MORNING[1:]],
    settings=[
        *_EACH_MORNING,
        "forecast.closed_after_days",
        "input.withdrawals",
        "input.query",
        "input.deposits",
    ],
    group="daily_forecast",
    kind="numpy",
)
def forecast(run: Run) -> Result:
    return daily_forecast(morning_of(run), run.read(DAILY_FIT))


@stage(
    CASH_POSITIONS,
    BOOKED_VISITS,
    PAST_BALANCES,
    per="D",
    reads=[DAILY_FORECAST, RECENT_ENTRIES],
    also=[
        MACHINES,
        *(rows for rows in _MORNING if rows is not RECENT_ENTRIES),
        TODAYS_BALANCES,
        *_SENT,
        *_NOTES,
    ],
    settings=[*_EACH_MORNING, "orders", "routes"],
    group="dispatch",
    kind="numpy",
)
def positions(run: Run) -> tuple[Result, ...]:
    sent = (run.read(rows).table for rows in _SENT)
    morning, by_note = morning_of(run, TODAYS_BALANCES), note_records(run, TODAYS_CASSETTES)
    return cash_positions(morning, run.read(DAILY_FORECAST), *sent, by_note=by_note)


@stage(
    DAILY_ORDERS,
    MACHINES_AT_RISK,
    PROJECTED_BALANCES,
    VISIT_OUTLOOK,
    VAN_ROUTES,
    per="D",
    reads=[DAILY_FORECAST, CASH_POSITIONS, BOOKED_VISITS, PAST_BALANCES, MACHINES, TRAVEL_TIMES],
    also=[*_MORNING, THIS_MORNING],
    settings=[*_EACH_MORNING, "orders", "costs", "routes"],
    group="dispatch",
    kind="numpy",
)
def orders(run: Run) -> tuple[Result, ...]:
    return tables_of(amended_orders(grounds_of(run, run.read), run.read(COMING_AMENDMENTS).table))


def grounds_of(run: Run, read: Callable[[Table], Result]) -> Grounds:
    """For the stage `orders`. `read` gives the morning's earlier tables."""
    morning = morning_of(run, first_orders=run.read(THIS_MORNING).table.empty)
    cash, booked, past = (read(table).table for table in (CASH_POSITIONS, BOOKED_VISITS, PAST_BALANCES))
    vans = own_vans(run.settings, run.read(MACHINES).table, run.read(TRAVEL_TIMES).table)
    return Grounds(
        morning, read(DAILY_FORECAST), cash, booked, past, vans or PlainCarrier.under(morning.visits)
    )


def tables_of(made: Dispatch) -> tuple[Result, ...]:
    return *made[:-1], made.routes or Result(VAN_ROUTES.empty())


DAILY_FIT_STAGES: tuple[Stage, ...] = (fit,)
MORNING_STAGES: tuple[Stage, ...] = (forecast, positions, orders)
