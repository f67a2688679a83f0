"""What a morning makes of timed, faulty and conflicting records."""

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.dispatch.positions import cash_positions, recorded
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.ingest.tables import PLANNER_ENTRIES
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_MORNINGS, SENT_ORDERS
from atm_pipeline_tests.dispatch.networks import DAYS, SIZES, inputs_of, usual_fit

THURSDAY, MONDAY = pd.Timestamp("2025-06-12"), pd.Timestamp("2025-06-09")
PAID = DAYS.pivot(index="date", columns="atm_id", values="amount")


def entry(kind, date, amount, atm="A", **more):
    return {"kind": kind, "atm_id": atm, "date": pd.Timestamp(date), "amount": amount, "source": ""} | more


def order(date, load=100_000, atm="A"):
    day = pd.Timestamp(date)
    return {"atm_id": atm, "date": day, "load": load, "ordered_on": day - pd.Timedelta(days=1)}


def seen(rows=(), today=THURSDAY, sent=(), approved=(), mornings=(), **more):
    """The positions by ATM, the booked loads, and the notices."""
    morning = Morning(today, inputs_of(PLANNER_ENTRIES.conform(pd.DataFrame(rows)), **more))
    positions, booked, _ = cash_positions(
        morning,
        daily_forecast(morning, usual_fit(today.to_period("M"))),
        SENT_ORDERS.conform(pd.DataFrame(sent)),
        APPROVED_LOADS.conform(pd.DataFrame(approved)),
        SENT_MORNINGS.conform(pd.DataFrame({"ordered_on": pd.to_datetime(list(mornings))})),
    )
    return positions.table.set_index("atm_id"), booked.table["load"].tolist(), " ".join(positions.notices)


def visited_weekly(share):
    """Balances of the days before and of each Tuesday's visit, and the orders for those visits."""
    rows, sent = [], []
    for day in pd.date_range("2025-04-01", "2025-06-10", freq="7D"):
        for atm, size in SIZES.items():
            after = 10 * size - (1 - share) * PAID[atm][day]
            rows.append(entry("balance", day, after, atm))
            sent.append(order(day, 10 * size, atm))
    return rows, sent


def test_this_mornings_reading_counts_and_this_afternoons_does_not():
    yesterday = entry("balance", "2025-06-11", 50_000, minute=360)
    early, late, afternoon = (entry("balance", THURSDAY, 9000 - at, minute=at) for at in (360, 600, 900))
    positions, _, _ = seen([yesterday, early, late, afternoon])
    assert positions.loc["A", ["cash", "balance_date"]].tolist() == [8640, THURSDAY]
    assert seen([yesterday, early, late], visits={"readings_until": "10:00"})[0]["cash"]["A"] == 8400
    positions, _, notices = seen([yesterday, late, afternoon, entry("balance", THURSDAY, 1)])
    assert positions["cash"]["A"] == pytest.approx(50_000 - 0.99 * PAID["A"]["2025-06-11"])
    assert "read after 09:00: 1." in notices


@pytest.mark.parametrize(("hours", "missed"), [("13:00", True), ("09:00-17:00", False)])
def test_an_afternoon_reading_shows_a_missed_visit_once_the_crews_hours_are_over(hours, missed):
    unfilled = entry("balance", "2025-06-11", 30_000 - 0.62 * PAID["A"]["2025-06-11"], minute=900)
    rows = [entry("balance", "2025-06-10", 30_000), unfilled]
    position = seen(rows, sent=[order("2025-06-11")], visits={"arrives_at": hours})[0].loc["A"]
    assert (position["flag"] == "missed_visit", position["cash"] < 30_000) == (missed, missed)


def test_a_late_swap_to_less_cash_is_not_called_missed():
    rows = [
        entry("balance", "2025-06-10", 85_000),
        entry("visit", "2025-06-11", 75_000),
        entry("balance", "2025-06-11", 74_000),
    ]
    position = seen(rows)[0].loc["A"]
    assert pd.isna(position["flag"]) and position["last_visit"] == pd.Timestamp("2025-06-11")


def test_the_hour_is_learned_from_the_records_and_without_them_a_notice_asks_for_it():
    rows, sent = visited_weekly(0.6)
    positions, _, notices = seen(rows, sent=sent)
    assert positions["share_before_visit"].tolist() == pytest.approx([0.6] * len(SIZES))
    assert "arrives_at" not in notices
    positions, _, notices = seen(rows)
    assert (positions["share_before_visit"] == 0).all() and "Set [visits] arrives_at" in notices


@pytest.mark.parametrize(
    ("visits", "share", "doubted"),
    [
        ({"arrives_at": "13:00"}, 0.38, False),
        ({"arrives_at": "17:00"}, 0.79, True),
        ({"share_before_visit": 0.44}, 0.44, False),
    ],
)
def test_the_records_refine_a_stated_hour_but_do_not_overrule_it(visits, share, doubted):
    rows, sent = visited_weekly(0.36)
    positions, _, notices = seen(rows, sent=sent, visits=visits)
    assert positions["share_before_visit"]["A"] == pytest.approx(share, abs=0.01)
    assert ("come sooner than stated" in notices) == doubted


def test_yesterdays_missed_visit_may_still_come_and_raises_the_chance_of_a_miss():
    rows, sent = [entry("no_load", "2025-06-11", np.nan, status="missed")], [order("2025-06-11")]
    position = seen(rows, sent=sent)[0].loc["A"]
    assert position[["flag", "overdue_load", "overdue_chance"]].tolist() == ["missed_visit", 100_000, 0.5]
    assert position["miss_chance"] == pytest.approx(1 / 21)
    assert seen(rows, sent=sent, visits={"miss_chance": 0.2})[0]["miss_chance"]["A"] == 0.2


def test_a_cancelled_order_is_neither_booked_nor_missed():
    days = "2025-06-11", "2025-06-13"
    rows = [entry("no_load", day, np.nan, status="cancelled") for day in days]
    positions, booked, _ = seen(rows, sent=[order(day) | {"ordered_on": MONDAY} for day in days])
    assert (booked, positions["flag"]["A"], positions["miss_chance"]["A"]) == ([], "missing", 0)


@pytest.mark.parametrize(
    ("listed", "booked"),
    [
        ({"2025-06-13": 100_000}, [100_000]),
        ({"2025-06-16": 110_000}, [110_000]),
        ({"2025-06-11": 100_000}, []),
        ({"2025-06-11": 30_000}, [100_000]),
        ({"2025-06-13": 250_000}, [100_000, 250_000]),
        ({"2025-06-12": 100_000, "2025-06-13": 100_000}, [100_000, 100_000]),
    ],
)
def test_a_new_date_in_the_banks_list_moves_our_order_and_another_visit_does_not(listed, booked):
    rows = [entry("visit", day, load) for day, load in listed.items()]
    _, found, notices = seen(rows, sent=[order(THURSDAY) | {"ordered_on": MONDAY}])
    assert found == booked
    assert ("A from Thu 12 Jun to" in notices) == (
        set(listed.values()) < {100_000, 110_000} and len(listed) == 1
    )


@pytest.mark.parametrize("earlier", [[], [order("2025-06-09")]])
def test_a_late_crew_or_an_older_visit_with_the_same_load_moves_nothing(earlier):
    today = order(THURSDAY) | {"ordered_on": MONDAY if earlier else pd.Timestamp("2025-06-11")}
    assert seen([entry("visit", "2025-06-10", 100_000)], sent=[*earlier, today])[1] == [100_000]


def test_a_top_up_that_found_its_load_there_is_not_called_missed():
    rows = [
        entry("balance", "2025-06-10", 130_000),
        entry("balance", "2025-06-11", 130_000 - PAID["A"]["2025-06-11"]),
    ]
    sent = [order("2025-06-11") | {"to_bring": 20_000}]
    assert pd.isna(seen(rows, sent=sent, orders={"delivery": "top_up"})[0]["flag"]["A"])


def test_a_rerun_does_not_see_what_became_of_later_visits():
    later = [
        entry("no_load", THURSDAY, np.nan, status="missed"),
        entry("visit", "2025-06-13", 5, status="done"),
    ]
    assert seen(later, sent=[order(THURSDAY)])[1] == [100_000]


def stopped(amount, since="2025-06-09", atms="A"):
    idle = DAYS["atm_id"].isin(list(atms)) & (DAYS["date"] >= since)
    return DAYS[~idle] if amount is None else DAYS.assign(amount=DAYS["amount"].mask(idle, amount))


@pytest.mark.parametrize(("paid", "flag"), [(0, "not_paying"), (None, "silent")])
def test_a_machine_that_stops_with_cash_in_it_needs_an_engineer(paid, flag):
    positions, _, notices = seen([entry("balance", "2025-06-08", 18_000)], days=stopped(paid))
    assert positions.loc["A", ["cash", "flag"]].tolist() == [18_000, flag]
    assert "3 days" in positions["note"]["A"] and 'send an engineer: "A"' in notices
    assert "engineer" not in seen([entry("balance", "2025-06-08", 0)], days=stopped(paid))[2]


def test_a_machine_that_is_shut_at_weekends_needs_none_on_monday():
    days = DAYS[(DAYS["atm_id"] != "A") | (DAYS["date"].dt.day_of_week < 5)]
    assert "engineer" not in seen([entry("balance", "2025-06-06", 90_000)], MONDAY, days=days)[2]


def test_a_partial_export_gets_a_notice_and_no_engineer():
    rows = [entry("balance", "2025-06-08", 90_000)]
    positions, _, notices = seen(rows, days=stopped(None, atms="ABC"))
    assert "3 of 6 ATMs have no record" in notices and "engineer" not in notices
    assert positions["cash"]["A"] < 90_000 - 3 * SIZES["A"]
    half_a_day = DAYS.assign(amount=DAYS["amount"] / np.where(DAYS["date"] == "2025-06-11", 2.5, 1))
    assert "partial export" in seen(rows, days=half_a_day)[2] and "partial export" not in seen(rows)[2]


def test_a_skipped_morning_gets_a_notice():
    assert "no orders published: Tue 10 Jun, Wed 11 Jun." in seen(mornings=[MONDAY])[2]
    assert "skipped" not in seen(today=MONDAY, mornings=["2025-06-06"])[2]


def test_approved_loads_count_until_daily_orders_replace_them():
    weeks = pd.date_range(MONDAY, periods=2, freq="7D")
    plan = {"atm_id": "A", "week_start": weeks, "load": 70_000.0, "to_bring": 70_000.0}
    _, booked, notices = seen(today=MONDAY, approved=plan)
    assert booked == [70_000] and "its loads from Mon 16 Jun on do not count" in notices
    assert seen(approved=plan)[0]["cash"]["A"] == 70_000 - PAID["A"]["2025-06-09":"2025-06-11"].sum()
    assert seen(today=MONDAY, approved=plan, mornings=["2025-06-06"])[1] == []
    assert seen(approved=plan, mornings=["2025-06-06"])[0]["cash"]["A"] == 0


def test_the_banks_own_visits_have_no_dry_day_where_everything_was_paid():
    dates = pd.date_range("2025-06-02", "2025-06-06", unit="s")
    paid = PAID["A"][dates]
    load = paid.iloc[1:4].sum() + 4000  # loaded in the evening, and next at dawn
    closing = [*(load - paid.iloc[:4].cumsum() + paid.iloc[0]), 100_000 - paid.iloc[4]]
    rows = [
        entry("balance", "2025-06-01", 20_000),
        entry("visit", dates[0], load),
        entry("visit", dates[4], 100_000),
    ]
    rows += [entry("balance", day, cash) for day, cash in zip(dates, closing, strict=True)]
    inputs = inputs_of(PLANNER_ENTRIES.conform(pd.DataFrame(rows)), visits={"share_before_visit": 0.5})
    own = recorded(inputs, pd.Index(["A"]), dates)
    assert own.closing[0].tolist() == closing and not own.dry.any()
    assert own.found[0, [0, 4]].tolist() == [20_000 - paid.iloc[0], 4000]
