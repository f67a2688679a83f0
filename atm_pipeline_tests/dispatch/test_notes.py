"""Mornings of a bank that gives its records by denomination."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.cash.cassettes.records import NoteRecords
from atm_pipeline.dispatch.orders.orders import daily_orders
from atm_pipeline.dispatch.position_tables import CASH_POSITIONS
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.dispatch.tables import MACHINES_AT_RISK
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.ingest.tables import NOTE_ENTRIES, NOTE_WITHDRAWALS, PLANNER_ENTRIES
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline_tests.dispatch.networks import DAYS, SIZES, balances, entries, inputs_of, usual_fit

TODAY, YESTERDAY = pd.Timestamp("2025-06-10"), pd.Timestamp("2025-06-09")  # a Tuesday
CASSETTES = {"denominations": [50, 20], "note_mix": [0.5, 0.5], "notes_per_cassette": 9000, "bundle_size": 20}


def paid(days=DAYS, **share_of_20):
    """NOTE_WITHDRAWALS of the named ATMs."""
    days = days.astype({"atm_id": str}).query("atm_id in @share_of_20")
    small = days["amount"] * days["atm_id"].map(share_of_20)
    return NOTE_WITHDRAWALS.conform(
        pd.concat([days.assign(note=20, amount=small), days.assign(note=50, amount=days["amount"] - small)])
    )


def held(date, fifties, twenties, kind="balance", atm="A", minute=None):
    """Rows of NOTE_ENTRIES."""
    rows = pd.DataFrame({"note": [50, 20], "amount": [float(fifties), float(twenties)]})
    return NOTE_ENTRIES.conform(
        rows.assign(kind=kind, atm_id=atm, date=pd.Timestamp(date), minute=minute, added=None)
    )


def morning(by_note, rows=None, sent=None, orders=None, **more):
    rows = balances(YESTERDAY) if rows is None else rows
    now = Morning(TODAY, inputs_of(rows, orders=CASSETTES | (orders or {}), **more))
    forecast = daily_forecast(now, usual_fit(TODAY.to_period("M")))
    positions = cash_positions(now, forecast, SENT_ORDERS.conform(pd.DataFrame(sent)), by_note=by_note)
    made = daily_orders(now, forecast, *(part.table for part in positions))
    return SimpleNamespace(
        positions=positions[0].table.set_index("atm_id"),
        orders=made.orders.table.set_index("atm_id"),
        at_risk=made.at_risk.table.set_index("atm_id"),
        notices=" ".join(positions[0].notices + made.at_risk.notices),
    )


def share_of_20(order):
    return 20 * order["notes_20"] / order["load"]


def test_each_load_has_the_mix_of_its_own_atm_or_the_planners():
    register = {"atm_id": ["C"], "note_mix": ["50:0.9 20:0.1"]}
    run = morning(
        NoteRecords(paid(A=0.3, B=0.7, C=0.7)), balances(YESTERDAY, A=2, B=2, C=2), register=register
    )
    assert share_of_20(run.orders).to_dict() == pytest.approx({"A": 0.3, "B": 0.7, "C": 0.1}, abs=0.02)


def test_an_atm_without_records_leans_on_its_cluster_and_then_on_note_mix():
    register = {"atm_id": list("ABCDE"), "cluster": ["campus"] * 4 + ["airport"]}
    shares = morning(NoteRecords(paid(A=0.8, B=0.8, C=0.8)), register=register).positions["share_20"]
    assert shares["A"] == pytest.approx(0.8, abs=0.01)
    assert 0.7 < shares["D"] < 0.75
    assert shares["E"] == 0.5


def test_days_without_a_note_teach_nothing_of_the_mix():
    weekend = DAYS["date"].dt.day_of_week >= 5
    rows = pd.concat([paid(DAYS[~weekend], A=0.5), paid(DAYS[weekend], A=0.0)], ignore_index=True)
    assert morning(NoteRecords(rows)).positions.at["A", "share_20"] == pytest.approx(0.5)


def test_balances_alone_show_the_mix():
    days = DAYS[(DAYS["atm_id"] == "A") & DAYS["date"].between("2025-05-20", YESTERDAY)]
    used = days.set_index("date")["amount"].cumsum()
    cassettes = pd.concat(
        held(date, 200_000 - 0.2 * total, 200_000 - 0.8 * total) for date, total in used.items()
    )
    totals = [("balance", "A", date, 400_000 - total) for date, total in used.items()]
    position = morning(NoteRecords(entries=cassettes), totals).positions.loc["A"]
    assert position["share_20"] == pytest.approx(0.8, abs=0.03)
    assert position["cash_20"] == pytest.approx(200_000 - 0.8 * used.iloc[-1])


def test_nothing_from_the_morning_on_is_seen():
    before = paid(DAYS[DAYS["date"] < TODAY], A=0.3)
    later = NoteRecords(pd.concat([before, paid(DAYS[DAYS["date"] >= TODAY], A=0.9)]), held(TODAY, 0, 0))
    pd.testing.assert_frame_equal(morning(later).positions, morning(NoteRecords(before)).positions)


def test_each_cassette_is_followed_from_the_notes_that_were_ordered():
    visited = pd.Timestamp("2025-06-05")
    order = {"atm_id": ["A"], "date": visited, "load": 150_000.0, "ordered_on": pd.Timestamp("2025-06-04")}
    run = morning(NoteRecords(paid(A=0.3)), (), sent=order | {"notes_50": 2000, "notes_20": 2500})
    since = DAYS["amount"][(DAYS["atm_id"] == "A") & DAYS["date"].between(visited, YESTERDAY)].sum()
    cash = run.positions.loc["A", ["cash_50", "cash_20"]].tolist()
    assert cash == pytest.approx([100_000 - 0.7 * since, 50_000 - 0.3 * since])


@pytest.mark.parametrize(("delivery", "twenties"), [("swap", 40_000), ("top_up", 45_000)])
def test_the_notes_that_a_crew_added_are_the_load_or_come_on_top(delivery, twenties):
    visit = entries(("visit", "A", YESTERDAY, np.nan)).assign(added=60_000.0)
    rows = pd.concat([entries(("balance", "A", "2025-06-08", 75_000)), visit])
    added = held(YESTERDAY, 20_000, 40_000, "visit").assign(added=lambda rows: rows["amount"], amount=np.nan)
    by_note = NoteRecords(paid(A=0.5), pd.concat([held("2025-06-08", 70_000, 5000), added]))
    run = morning(by_note, PLANNER_ENTRIES.conform(rows), orders={"delivery": delivery})
    withdrawn = DAYS["amount"][(DAYS["atm_id"] == "A") & (DAYS["date"] == YESTERDAY)].item()
    assert run.positions.at["A", "cash_20"] == pytest.approx(twenties - withdrawn / 2)


def test_a_cassettes_balance_counts_if_it_was_read_early_today():
    rows = entries(("balance", "A", TODAY, 75_000)).assign(minute=360.0)
    run = morning(NoteRecords(paid(A=0.5), held(TODAY, 70_000, 5000, minute=360.0)), rows)
    assert run.positions.loc["A", ["cash_50", "cash_20"]].tolist() == [70_000, 5000]


def lopsided(**more):
    """A has twelve days of cash, and twenties for a day and a half."""
    by_note = NoteRecords(paid(A=0.5), held(YESTERDAY, 113_000, 7000))
    return morning(by_note, balances(YESTERDAY, A=12), **more)


def test_a_note_that_will_be_gone_is_on_the_risk_list():
    run = lopsided()
    assert run.orders.empty
    assert run.at_risk.index.tolist() == ["A"]
    row = run.at_risk.loc["A"]
    assert (row["denomination"], row["cause"], row["emergency"]) == (20, "cassette", False)
    assert row["reason"] == "Its notes of 20 will probably run out on Wed 11 Jun."


def test_it_is_listed_even_if_the_whole_machine_is_left_to_run_dry_later():
    at_risk = lopsided(visits={"dry_day_cost": 0}, costs={"dissatisfaction_rate": 1e-6}).at_risk
    assert at_risk.at["A", "denomination"] == 20


@pytest.mark.parametrize(("cost", "visited"), [(1, []), (100, ["A"])])
def test_an_empty_cassette_brings_the_visit_forward_if_it_costs_enough(cost, visited):
    orders = lopsided(visits={"empty_cassette_cost": cost}).orders
    assert orders.index.tolist() == visited
    assert orders["reason"].str.startswith("Its notes of 20 may run out before the next possible").all()


def test_a_top_up_brings_the_notes_that_are_lacking():
    order = lopsided(visits={"empty_cassette_cost": 100}, orders={"delivery": "top_up"}).orders.loc["A"]
    assert order["bring_50"] < order["notes_50"] / 10
    assert order["bring_20"] > 0.95 * order["notes_20"] > 0


def test_a_note_that_the_planner_leaves_out_calls_for_no_visit():
    run = lopsided(visits={"empty_cassette_cost": 100}, register={"atm_id": ["A"], "note_mix": ["50:1"]})
    assert run.orders.empty
    assert run.at_risk.empty


def test_the_morning_says_where_other_cassettes_would_save_visits():
    cassettes = {"denominations": [50, 50, 20], "note_mix": [0.4, 0.4, 0.2], "notes_per_cassette": 2000}
    by_note = NoteRecords(paid(**dict.fromkeys(SIZES, 0.1) | {"A": 0.6}))
    notices = morning(by_note, balances(YESTERDAY, B=9, D=9), orders=cassettes).notices
    # One cassette of twenties lasts 66,700 of A's 3.65 million a year. Two outlast its lot of 118,000.
    saved = int(notices.split("ATM A with 50, 20, 20 (about ")[1].split(")")[0])
    assert saved == pytest.approx(3.65e6 / 66_700 - 3.65e6 / 118_000, abs=2)
    assert notices.count(" with 50, ") == 1


def test_notes_that_no_cassette_holds_are_pointed_out():
    tens = paid(A=0.3).assign(note=lambda rows: rows["note"].replace(20, 10))
    run = morning(NoteRecords(tens), register={"atm_id": ["B"], "note_mix": ["100:0.5 20:0.5"]})
    assert 'notes of 10 at ATMs with no cassette for them: "A"' in run.notices
    assert 'a note that the ATM has no cassette for: "B"' in run.notices


def test_a_bank_without_denominations_gets_no_further_columns():
    run = morning(NoteRecords())
    assert ["atm_id", *run.positions] == CASH_POSITIONS.names
    assert ["atm_id", *run.at_risk] == MACHINES_AT_RISK.names
