"""The same customers under two desks: one that sees only totals, and one that has each cassette's records."""

from copy import deepcopy

import pandas as pd
import pytest

from atm_pipeline import read_table
from atm_pipeline.cash.cassettes.records import NO_NOTES, NoteRecords
from atm_pipeline.dispatch.orders.orders import daily_orders
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.dispatch.scorecard.days import RecordedDays, Sent
from atm_pipeline.dispatch.scorecard.scoring import score
from atm_pipeline.dispatch.tables import MACHINES_AT_RISK, PROJECTED_BALANCES
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.ingest.tables import NOTE_ENTRIES, NOTE_WITHDRAWALS, PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_MORNINGS, SENT_ORDERS
from atm_pipeline_tests.closed_loop.cassette_bank import NOTES, USUAL_MIX, CassetteBank
from atm_pipeline_tests.closed_loop.simulator import DAY, World
from atm_pipeline_tests.commands import cli
from atm_pipeline_tests.dispatch.networks import fit_of, inputs_of

pytestmark = pytest.mark.system

WORLD = World(atms=80, days_of_history=84, late=0.03)
FIRST = pd.Timestamp(WORLD.first_morning)
LAST = FIRST + 27 * DAY  # within the month, so that one fit serves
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
    if not files:
        return NO_NOTES
    days = bank.note_days()
    given = {
        "withdrawals": NOTE_WITHDRAWALS.conform(days.assign(amount=days["paid"])),
        "entries": NOTE_ENTRIES.conform(
            days.assign(kind="balance", amount=days["closing"], minute=None, added=None)
        ),
    }
    return NoteRecords(**{name: given[name] for name in files})


def inputs_from(bank, empty_cassette_cost=EMPTY_CASSETTE):
    visits = {"cost": VISIT, "dry_day_cost": DRY_DAY, "empty_cassette_cost": empty_cassette_cost}
    visits["arrives_at"] = "-".join(bank.world.crews_between)
    costs = {"holding_rate": 7 * INTEREST, "dissatisfaction_rate": UNPAID}
    return inputs_of(*records_of(bank), visits=visits, orders=CASSETTES, costs=costs)


def live(bank, files=(), empty_cassette_cost=EMPTY_CASSETTE):
    """Orders each working morning by these fields of NoteRecords. Gives the later bank and the orders."""
    bank, fit, sent = deepcopy(bank), None, SENT_ORDERS.empty()
    for day in pd.bdate_range(FIRST, LAST):
        bank.run_until(day)
        inputs = inputs_from(bank, empty_cassette_cost)
        morning, fit = Morning(day, inputs), fit or fit_of(inputs, day)
        forecast = daily_forecast(morning, fit)
        positions = cash_positions(morning, forecast, sent, by_note=note_records_of(bank, files))
        orders = daily_orders(morning, forecast, *(part.table for part in positions)).orders.table
        sent = pd.concat([sent, orders], ignore_index=True)
        for order, notes in zip(orders.itertuples(), orders.filter(like="notes_").to_numpy(), strict=True):
            bank.order(order.atm_id, order.date, order.load, order.to_bring, notes=notes)
    bank.run_until(LAST + DAY)
    return bank, sent


def truth_of(bank):
    days = bank.days().query("date >= @FIRST")
    empty, dry = int(days["lacked_a_note"].sum()), int((days["unpaid"] > 0).sum())
    visits = int((bank.visit_log()["made_at"] >= FIRST).sum())
    cost = VISIT * visits + DRY_DAY * dry + EMPTY_CASSETTE * empty
    cost += INTEREST * days["closing"].sum() + UNPAID * days["unpaid"].sum()
    return {"empty_cassette_days": empty, "dry_days": dry, "visits": visits, "cost": round(cost)}


def scorecard_of(bank, orders, files):
    mornings = SENT_MORNINGS.conform(orders[["ordered_on"]].drop_duplicates())
    sent = Sent(
        orders, APPROVED_LOADS.empty(), mornings, PROJECTED_BALANCES.empty(), MACHINES_AT_RISK.empty()
    )
    days = RecordedDays(inputs_from(bank), sent, FIRST, LAST, LAST, note_records_of(bank, files))
    return score(days, sent)["scorecard_summary"].table.iloc[0]


@pytest.fixture(scope="module")
def bank():
    return CassetteBank(WORLD)


@pytest.fixture(scope="module")
def fixed_mix(bank):
    return live(bank)


def test_own_mixes_have_under_a_third_of_the_empty_cassette_days_at_no_higher_cost(bank, fixed_mix):
    fixed, learned = truth_of(fixed_mix[0]), truth_of(live(bank, NoteRecords._fields)[0])
    print(f"Fixed mix: {fixed}\nOwn mixes: {learned}")
    assert fixed["empty_cassette_days"] > 50, "too few to tell"
    assert learned["empty_cassette_days"] < fixed["empty_cassette_days"] / 3
    assert learned["cost"] <= fixed["cost"]


@pytest.mark.parametrize("files", [NoteRecords._fields, ["withdrawals"], ["entries"]])
def test_the_scorecard_counts_the_empty_cassette_days(fixed_mix, files):
    counted, true = scorecard_of(*fixed_mix, files)["empty_cassette_days"], truth_of(fixed_mix[0])
    print(f"By {' and '.join(files)}: {counted:g}")
    assert counted == pytest.approx(true["empty_cassette_days"], rel=0.2)


def test_the_commands_follow_each_cassette_from_the_orders_that_they_sent(tmp_path):
    bank = CassetteBank(World(atms=10, first_morning="2025-03-03"))
    cassettes = "".join(f"{key} = {value}\n" for key, value in CASSETTES.items())
    settings = f'[orders]\n{cassettes}[visits]\nempty_cassette_cost = 100\narrives_at = "09:00-17:00"\n'

    def run(command, *arguments):
        inputs = "".join(f'{name} = "{name}.csv"\n' for name in bank.write_files(tmp_path))
        by_note = bank.note_days().rename(columns={"note": "denomination", "paid": "amount"})
        by_note[["atm_id", "date", "denomination", "amount"]].to_csv(
            tmp_path / "withdrawals.csv", index=False
        )
        (tmp_path / "atm.toml").write_text(f"[input]\n{inputs}{settings}", encoding="utf-8")
        cli(command, "--data", tmp_path, *arguments)

    run("plan", "--month", "2025-03")
    weeks = read_table(tmp_path, "replenishment_plan", "2025-03").groupby("atm_id").sum(numeric_only=True)
    shares = (weeks.filter(like="notes_") * NOTES).div(weeks["load"], axis=0)
    assert abs(shares - bank.mix).mean(axis=None) < abs(USUAL_MIX - bank.mix).mean() / 2

    run("orders", "--date", "2025-03-03")
    orders = read_table(tmp_path, "daily_orders", "2025-03-03")
    for order, notes in zip(orders.itertuples(), orders.filter(like="notes_").to_numpy(), strict=True):
        bank.order(order.atm_id, order.date, order.load, order.to_bring, notes=notes)
    bank.run_until(pd.Timestamp("2025-03-05"))
    run("orders", "--date", "2025-03-05")
    followed = read_table(tmp_path, "cash_positions", "2025-03-05").filter(like="cash_").to_numpy()
    visited = bank.ids.isin(orders["atm_id"])
    assert visited.any()
    assert followed[visited] == pytest.approx((bank.counts * NOTES)[visited], rel=0.05)
