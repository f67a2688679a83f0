"""The cash in each machine this morning, and the visits that are already booked."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.cassettes.records import NO_NOTES, NoteRecords
from atm_pipeline.cash.day_grid import last_marked
from atm_pipeline.cash.visits import visits_made
from atm_pipeline.dispatch.cassettes.stock import CassetteStock
from atm_pipeline.dispatch.position_tables import BOOKED_VISITS, CASH_POSITIONS, PAST_BALANCES
from atm_pipeline.dispatch.positions.cassettes import cassettes_of
from atm_pipeline.dispatch.positions.crews import Crews
from atm_pipeline.dispatch.positions.flags import flag_notices, flags
from atm_pipeline.dispatch.positions.notices import morning_notices
from atm_pipeline.dispatch.positions.past import Past
from atm_pipeline.forecast.daily.forecast import Forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.matrices import by_day, long_table
from atm_pipeline.tables import Fact, Result

SHOWN_DAYS = 28


def cash_positions(
    morning: Morning,
    forecast: Result,
    sent: pd.DataFrame,
    approved: pd.DataFrame | None = None,
    mornings: pd.DataFrame | None = None,
    *,
    by_note: NoteRecords = NO_NOTES,
) -> tuple[Result, Result, Result]:
    """CASH_POSITIONS, BOOKED_VISITS and PAST_BALANCES. The tables are those of `Morning.cash_records`."""
    known = Forecast.of(forecast)
    past = Past(morning, known.atms, morning.cash_records(sent, approved, mornings), known.ahead)
    crews, booked = Crews(past), _booked(past)
    table = _positions(past).assign(**crews.arrivals.columns())
    table["overdue_load"], table["overdue_chance"] = crews.overdue()
    notices = (*flag_notices(table), *morning_notices(past, crews))
    if cassettes := cassettes_of(past, by_note):
        table = table.assign(**CassetteStock.of(cassettes).columns())
        notices += cassettes.notices
    facts: dict[str, Fact] = {
        "cash": round(float(table["cash"].sum()), 2),
        "flagged": int(table["flag"].count()),
    }
    return (
        Result(CASH_POSITIONS.conform(table), facts, notices),
        Result(BOOKED_VISITS.conform(booked), {"visits": len(booked)}),
        Result(PAST_BALANCES.conform(_lately(past))),
    )


def _positions(past: Past) -> pd.DataFrame:
    morning, readings = past.morning, past.reconciled.readings.usable
    read_on = last_marked(~np.isnan(readings))
    read_today = past.atms.isin(morning.early_readings["atm_id"]) & (read_on == len(morning.past) - 1)
    table = pd.DataFrame(
        {
            "atm_id": past.atms,
            "cash": np.nan_to_num(past.cash).round(2),
            "balance": readings[np.arange(len(read_on)), read_on],
            "balance_date": morning.past_dates(read_on).where(~read_today, morning.day),
            "last_visit": morning.past_dates(past.last_visit),
        }
    )
    if len(morning.deposits):
        # As unknown cash is taken to be gone, an unknown bin is taken to be full.
        events = past.reconciled.events
        size = events.as_matrix(events.deposit_capacity)[:, 0]
        full = np.where(events.takes_deposits[:, 0] & np.isfinite(size), size, 0)
        table["in_bin"] = np.where(np.isnan(past.in_bin), full, past.in_bin).round(2)
    table["flag"], table["note"] = flags(past, table)
    return table


def _booked(past: Past) -> pd.DataFrame:
    dates = past.morning.dates
    load, added, minute = (
        by_day(past.loads, name, past.atms, dates) for name in ("load", "to_bring", "minute")
    )
    columns = {"load": np.where(np.isinf(load), added, load), "arrives_minute": minute}
    return long_table(past.atms, dates, columns).dropna(subset="load")


def _lately(past: Past) -> pd.DataFrame:
    closing, visits = past.reconciled.closing, visits_made(past.reconciled)
    shown = {
        "balance": closing.clip(min=0).round(2),
        "demand": past.withdrawn,
        "load": visits.matrix(visits.left.round(2)),
    }
    if len(past.morning.deposits):
        shown |= {"in_bin": np.round(past.reconciled.held.in_bin, 2), "deposits": past.deposited}
    table = long_table(
        past.atms,
        past.morning.past[-SHOWN_DAYS:],
        {name: days[:, -SHOWN_DAYS:] for name, days in shown.items()},
    )
    return table.assign(visit=pd.Series("made", table.index).where(table["load"].notna()))
