"""The same customers under two desks: one that sees only totals, and one that has each cassette's records."""

from copy import deepcopy

import pandas as pd
import pytest

from atm_pipeline.cash.cassettes.records import NO_NOTES, NoteRecords
from atm_pipeline.dispatch.orders.orders import daily_orders
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.ingest.tables import NOTE_ENTRIES, NOTE_WITHDRAWALS, PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline_tests.closed_loop.cassette_bank import NOTES, USUAL_MIX, CassetteBank
from atm_pipeline_tests.closed_loop.simulator import DAY, World
from atm_pipeline_tests.dispatch.networks import fit_of, inputs_of

pytestmark = pytest.mark.system

WORLD = World(atms=80, days_of_history=84, late=0.03)
DAYS = 28  # within one month, so that one fit serves
VISIT, DRY_DAY, EMPTY_CASSETTE, INTEREST, UNPAID = 100, 1000, 100, 0.002 / 7, 0.005
CASSETTES = {
    "denominations": NOTES.tolist(),
    "note_mix": USUAL_MIX.tolist(),
    "notes_per_cassette": 3000,
}


def records_of(bank):
    days, visits = bank.days(), bank.visit_log().dropna(subset="made_at")
    entries = [
        days.assign(kind="balance", amount=days["closing"]),
        visits.assign(kind="visit", date=visits["made_at"].dt.normalize(), amount=visits["left"]),
    ]
    entries = pd.concat(entries, ignore_index=True).assign(source="the simulator")
    days = days.assign(amount=days["paid"]).sort_values(["atm_id", "date"])
    return PLANNER_ENTRIES.conform(entries), RAW_WITHDRAWALS.conform(days)


def note_records_of(bank, files):
    days = bank.note_days()
    given = {
        "withdrawals": NOTE_WITHDRAWALS.conform(days.assign(amount=days["paid"])),
        "entries": NOTE_ENTRIES.conform(
            days.assign(kind="balance", amount=days["closing"], minute=None, added=None)
        ),
    }
    return NoteRecords(**{name: given[name] for name in files})


def live(bank, files=(), empty_cassette_cost=EMPTY_CASSETTE, days=DAYS):
    """Orders each working morning, with these fields of NoteRecords. Gives the bank's days and their cost."""
    bank, fit, sent = deepcopy(bank), None, SENT_ORDERS.empty()
    first = bank.now
    visits = {"cost": VISIT, "dry_day_cost": DRY_DAY, "empty_cassette_cost": empty_cassette_cost}
    visits["arrives_at"] = "-".join(bank.world.crews_between)
    costs = {"holding_rate": 7 * INTEREST, "dissatisfaction_rate": UNPAID}
    for day in pd.bdate_range(first, first + (days - 1) * DAY):
        bank.run_until(day)
        inputs = inputs_of(*records_of(bank), visits=visits, orders=CASSETTES, costs=costs)
        morning, fit = Morning(day, inputs), fit or fit_of(inputs, day)
        forecast = daily_forecast(morning, fit)
        by_note = note_records_of(bank, files) if files else NO_NOTES
        positions = cash_positions(morning, forecast, sent, by_note=by_note)
        orders = daily_orders(morning, forecast, *(part.table for part in positions)).orders.table
        sent = pd.concat([sent, orders], ignore_index=True)
        for order, notes in zip(orders.itertuples(), orders.filter(like="notes_").to_numpy(), strict=True):
            bank.order(order.atm_id, order.date, order.load, order.to_bring, notes=notes)
    bank.run_until(first + days * DAY)

    truth = bank.days().query("date >= @first")
    outcome = {
        "empty_cassette_days": truth["lacked_a_note"].sum(),
        "dry_days": (truth["unpaid"] > 0).sum(),
        "visits": (bank.visit_log()["made_at"] >= first).sum(),
    }
    outcome["cost"] = (
        VISIT * outcome["visits"]
        + DRY_DAY * outcome["dry_days"]
        + EMPTY_CASSETTE * outcome["empty_cassette_days"]
        + INTEREST * truth["closing"].sum()
        + UNPAID * truth["unpaid"].sum()
    )
    return outcome


def test_own_mixes_have_under_a_third_of_the_empty_cassette_days_at_no_higher_cost():
    bank = CassetteBank(WORLD)
    fixed, learned = live(bank), live(bank, files=NoteRecords._fields)
    print(f"Fixed mix: {fixed}\nOwn mixes: {learned}")
    assert fixed["empty_cassette_days"] > 50, "too few to tell"
    assert learned["empty_cassette_days"] < fixed["empty_cassette_days"] / 3
    assert learned["cost"] <= fixed["cost"]
