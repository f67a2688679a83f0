import numpy as np
import pandas as pd
import pytest

from atm_pipeline_tests.dispatch.networks import DAYS, SIZES, balances, entries, inputs_of, morning, replayed

EVE, TUESDAY, FRIDAY = "2025-06-02", "2025-06-03", "2025-06-06"
FEAST = pd.date_range("2025-06-16", "2025-06-20")  # with the weekends, nine days without a visit


def dates_of(orders):
    return orders["date"].dt.strftime("%m-%d").to_dict()


def test_only_the_machine_that_needs_cash_is_visited_and_the_reason_says_why():
    made = morning(TUESDAY, inputs_of(balances(EVE, A=1.7)))
    order = made.orders.loc["A"]
    assert dates_of(made.orders) == {"A": "06-04"}
    assert order["load"] == pytest.approx(np.sqrt(2 * 100 * 70_000 / 0.001), rel=0.35)
    assert order["risk_without"] > 0.7 and order["worth"] > 500
    assert order["reason"] == "It may run dry before the next possible visit, on Thu 5 Jun."
    assert made.at_risk.empty


@pytest.mark.parametrize(
    ("visits", "day"),
    [
        ({"notice_days": 0}, "06-06"),
        ({"notice_days": 1}, "06-10"),
        ({"notice_days": 3}, "06-12"),
        ({"on_holidays": True}, "06-09"),
        ({"service_days": ["friday", "sunday"]}, "06-08"),
    ],
)
def test_notice_is_counted_in_service_days(visits, day):
    inputs = inputs_of(balances("2025-06-05", A=0), holidays=["2025-06-09"], visits=visits)
    assert dates_of(morning(FRIDAY, inputs).orders)["A"] == day


def test_nothing_is_ordered_on_a_day_off_but_risks_and_the_outlook_are_shown():
    made = morning("2025-06-07", inputs_of(balances(FRIDAY, A=0.3)))
    assert made.orders.empty and "no service day" in made.notices
    assert made.at_risk.loc["A", "next_visit"] == pd.Timestamp("2025-06-10")
    assert made.outlook["expected"].tolist()[:4] == [0, 0, 0, 1]


def test_an_atm_keeps_to_its_own_days_and_its_own_cost():
    register = {
        "atm_id": ["A", "B", "C"],
        "service_days": ["thursday", "saturday", None],
        "visit_cost": [None, None, 5],
    }
    visits = replayed(inputs_of(register=register), EVE, "2025-06-20").visits.table
    days = visits.groupby("atm_id")["date"].agg(lambda dates: set(dates.dt.day_name()))
    assert (days["A"], days["B"]) == ({"Thursday"}, {"Saturday"})
    assert (visits["atm_id"] == "C").sum() >= 2 * (visits["atm_id"] == "E").sum()


def test_loads_keep_the_tightest_limit_and_whole_bundles():
    orders = {"capacity": 90_000, "denominations": [100, 50], "notes_per_cassette": 2000}
    register = {"atm_id": ["B"], "insurance_limit": [62_000]}
    made = morning("2025-06-05", inputs_of([], register=register, orders=orders)).orders
    assert made.loc[["B", "D"], "load"].tolist() == [60_000, 90_000]
    assert "Filled to its insurance limit" in made.loc["B", "reason"]
    assert (100 * made["notes_100"] + 50 * made["notes_50"] == made["load"]).all()
    assert not (made[["notes_100", "notes_50"]] % 100).any(axis=None)


def test_a_top_up_brings_enough_to_reach_its_load_and_only_a_swap_may_fetch_cash_back():
    rows = balances(EVE, A=1.9, C=80)
    swapped, topped = (
        morning(TUESDAY, inputs_of(rows, visits={"fetch_excess": True}, orders={"delivery": way})).orders
        for way in ("swap", "top_up")
    )
    assert swapped.loc["C", "load"] < swapped.loc["C", "expected_left"] and "C" not in topped.index
    assert "C" not in morning(TUESDAY, inputs_of(rows)).orders.index
    order = topped.loc["A"]
    assert order["load"] - order["expected_left"] < order["to_bring"] < order["load"]


def test_an_override_is_served_once_on_the_first_service_day_from_its_date():
    rows = [
        *balances("2025-06-05"),
        ("override", "A", "2025-06-07", 77_000),
        ("override", "B", "2025-06-12", 1),
    ]
    made = morning(FRIDAY, inputs_of([*rows, ("override", "Z", "2025-06-10", 5)]))
    assert made.orders[["load", "set_by"]].to_dict("index") == {"A": {"load": 77_000, "set_by": "override"}}
    assert "ATM Z is not used" in made.notices
    assert morning("2025-06-09", inputs_of(rows), [("A", "2025-06-09", 77_000, FRIDAY)]).orders.empty


def test_an_override_that_comes_after_the_order_is_reported():
    rows = [*balances(EVE), ("override", "A", TUESDAY, 77_000)]
    made = morning(TUESDAY, inputs_of(rows), [("A", TUESDAY, 90_000, EVE)])
    assert made.orders.empty and "a visit with 90,000.00 is already booked" in made.notices


@pytest.mark.parametrize("notice", [0, 2])
def test_no_gap_is_too_long_and_loads_shrink_to_suit(notice):
    inputs = inputs_of(visits={"max_gap_days": 5, "notice_days": notice})
    visits = replayed(inputs, EVE, "2025-06-18").visits.table
    assert visits.groupby("atm_id")["date"].diff().max() == pd.Timedelta(days=5)
    assert visits["atm_id"].value_counts().min() >= 4
    assert (visits["load"] < 7.5 * visits["atm_id"].map(SIZES)).all()
    assert visits["reason"].str.contains("at most 5 days may pass").any()


def test_the_most_visits_a_day_go_to_overrides_and_the_most_urgent_and_the_rest_is_listed():
    rows = [*balances(EVE, A=1.2, B=1.9, D=1.2), ("override", "E", "2025-06-04", 50_000)]
    made = morning(TUESDAY, inputs_of(rows, visits={"max_visits_per_day": 3}))
    assert list(made.orders.index) == ["A", "D", "E"]
    assert made.at_risk.loc["B", "cause"] == "no_room"


def test_a_least_availability_calls_for_a_visit_that_cost_alone_would_not():
    rows, cheap = balances(EVE, A=2), {"dry_day_cost": 0}
    assert morning(TUESDAY, inputs_of(rows, visits=cheap)).orders.empty
    order = morning(TUESDAY, inputs_of(rows, visits=cheap | {"min_availability": 0.98})).orders.loc["A"]
    assert order["set_by"] == "availability" and order["risk_without"] > 0.02


@pytest.mark.parametrize("most", [None, 2])
def test_a_nine_day_feast_is_covered_beforehand_even_by_few_visits_a_day(most):
    rows = balances("2025-06-08", **dict.fromkeys(SIZES, 6))
    made = replayed(
        inputs_of(rows, holidays=FEAST, visits={"max_visits_per_day": most}), "2025-06-09", "2025-06-23"
    )
    visits = made.visits.table
    assert not visits["date"].between("2025-06-14", "2025-06-22").any()
    assert visits["date"].value_counts().max() <= (most or len(SIZES))
    assert made.summary.table.at[0, "dry_days"] == 0
    assert most or visits["reason"].str.contains("after the Feast").any()


def test_emergencies_are_those_that_no_regular_visit_can_save():
    rows = balances("2025-06-11", A=0.4, B=5, C=5, D=5, E=5, F=5)
    register = {"atm_id": ["D"], "capacity": [120_000]}
    risks = morning("2025-06-12", inputs_of(rows, holidays=FEAST, register=register)).at_risk
    assert risks["cause"].to_dict() == {"A": "too_late", "D": "limit"} and risks["emergency"].all()
    assert risks.loc["A", "dry_on"] == pd.Timestamp("2025-06-12")
    assert risks.loc["A", "load"] > 11 * SIZES["A"] and risks.loc["A", "replaces"] == pd.Timestamp(
        "2025-06-13"
    )
    assert risks.loc["D", "load"] == 120_000 and pd.isna(risks.loc["D", "replaces"])
    assert pd.Timestamp("2025-06-18") <= risks.loc["D", "dry_on"] <= pd.Timestamp("2025-06-19")
    assert risks.loc["D", "shortfall"] == pytest.approx(10 * 20_000 - 120_000, rel=0.25)


def test_a_closed_machine_is_not_visited_and_a_new_one_is_filled_for_its_opening():
    dates = {
        "closed_from": ["2025-06-03", None],
        "closed_until": ["2025-06-22", None],
        "opening_date": [None, "2025-06-04"],
    }
    register = {"atm_id": ["A", "N"]} | {name: pd.to_datetime(days) for name, days in dates.items()}
    made = morning(TUESDAY, inputs_of(balances(EVE, A=0), register=register))
    assert dates_of(made.orders) == {"N": "06-04"} and made.at_risk.empty


def test_the_outlook_adds_up_the_machines_and_holds_the_booked_and_ordered_visits():
    made = morning(TUESDAY, inputs_of(balances(EVE, A=1.7, B=1, C=8)), [("B", TUESDAY, 60_000, EVE)])
    coming = made.balances[made.balances["date"] >= TUESDAY]
    assert made.outlook[["booked", "ordered"]].head(2).to_numpy().tolist() == [[1, 0], [0, 1]]
    assert set(coming["atm_id"][coming["visit"] == "expected"]) >= {"B", "C"}
    assert made.outlook["to_bring"].sum() == pytest.approx(coming["load"].sum())
    assert made.outlook["cash_held"].tolist() == pytest.approx(
        coming.groupby("date")["balance"].sum().tolist()
    )
    assert ((coming["balance"] > 0) & coming["balance"].between(coming["low"], coming["high"])).all()


def test_loads_do_not_count_on_visits_that_the_longest_gap_wants_but_no_day_can_hold():
    """Only the Friday before the feast would keep the gap, and it has room for two."""
    inputs = inputs_of(holidays=FEAST, visits={"max_visits_per_day": 2, "max_gap_days": 10})
    made = replayed(inputs, "2025-06-05", "2025-06-22").days.table
    assert not made["dry_days"][(made["policy"] == "orders") & (made["date"] >= "2025-06-11")].any()


NOON = {"share_before_visit": 0.5}


def stated(made, atm):
    """Each coming day's chance of running dry."""
    return made.balances[made.balances["atm_id"] == atm]["dry_chance"].dropna().to_numpy()


def test_a_machine_that_cannot_last_until_the_crew_is_listed_and_one_that_can_is_visited_sooner():
    rows = balances(EVE, A=1.2, B=2.7)
    dawn, noon = (morning(TUESDAY, inputs_of(rows, visits=visits)) for visits in ({}, NOON))
    assert dawn.at_risk.empty and dates_of(dawn.orders) == {"A": "06-04"}
    assert dates_of(noon.orders) == {"A": "06-04", "B": "06-04"}
    risk = noon.at_risk.loc["A"]
    assert risk["dry_on"] == risk["next_visit"] == pd.Timestamp("2025-06-04")
    assert risk["cause"] == "too_late" and risk["emergency"]
    assert stated(noon, "A")[1] == pytest.approx(risk["chance"], abs=1e-4) and stated(dawn, "A")[1] < 1e-3


def test_a_day_that_is_dry_before_the_crew_and_after_it_counts_once():
    made = morning(TUESDAY, inputs_of(balances(EVE, A=0), visits=NOON), [("A", TUESDAY, 100, EVE)])
    assert stated(made, "A")[0] == pytest.approx(1, abs=1e-3)
    assert len(stated(made, "A")) == 14


def test_a_top_up_brings_more_for_a_later_crew_and_more_again_for_an_uncertain_one():
    def beyond_the_load(**visits):
        order = morning(
            TUESDAY, inputs_of(balances(EVE, A=2.1), visits=visits, orders={"delivery": "top_up"})
        )
        return (order.orders["to_bring"] - order.orders["load"])["A"]

    dawn, at_one = beyond_the_load(), beyond_the_load(arrives_at="13:00")
    assert at_one - dawn == pytest.approx(0.5 * SIZES["A"], rel=0.2)
    assert beyond_the_load(arrives_at="09:00-17:00") > at_one + 0.1 * SIZES["A"]


def test_missed_visits_bring_orders_forward_and_are_in_the_stated_risk():
    rows, sent = balances(EVE, A=3.3, B=0.3), [("B", TUESDAY, 150_000, EVE)]
    sure, unsure = (
        morning(TUESDAY, inputs_of(rows, visits={"miss_chance": miss}), sent) for miss in (0, 0.25)
    )
    assert sure.orders.empty and list(unsure.orders.index) == ["A"]
    assert stated(sure, "B")[0] < 1e-3 and stated(unsure, "B")[:2] == pytest.approx(0.25, abs=0.01)
    assert "25% are late or missed" in unsure.at_risk.loc["B", "reason"]


def test_a_risk_above_what_the_least_availability_allows_is_listed():
    rows = balances(EVE, A=1.65)
    assert morning(TUESDAY, inputs_of(rows, visits=NOON)).at_risk.empty
    assert list(
        morning(TUESDAY, inputs_of(rows, visits=NOON | {"min_availability": 0.99})).at_risk.index
    ) == ["A"]


@pytest.mark.parametrize(("dry_day_cost", "warned"), [(None, True), (99, True), (100, False)])
def test_a_dry_day_that_costs_less_than_a_visit_is_questioned(dry_day_cost, warned):
    made = morning(TUESDAY, inputs_of(balances(EVE), visits={"dry_day_cost": dry_day_cost}))
    assert ("less than a visit at 100" in made.notices) == warned


def test_no_visit_is_ordered_for_a_weekday_on_which_the_site_is_shut():
    register = {"atm_id": ["A"], "opening_hours": ["Mon-Tue 09:00-17:00; Thu 09:00-12:00"]}
    assert morning(TUESDAY, inputs_of(balances(EVE, A=0), register=register)).orders.empty


def test_an_overdue_crew_counts_for_todays_risk_but_not_for_the_order():
    rows = [*balances("2025-06-01", A=1.7), ("balance", "A", EVE, 7_000)]
    rules = {"share_before_visit": 0.2, "miss_chance": 0}
    made = morning(TUESDAY, inputs_of(rows, visits=rules), [("A", EVE, 150_000, "2025-05-30")])
    comes = made.positions.at["A", "overdue_chance"]
    assert 0.2 < comes < 0.8 and stated(made, "A")[0] == pytest.approx(1 - comes, abs=0.02)
    assert dates_of(made.orders) == {"A": "06-04"}


def test_a_machine_that_is_out_of_order_is_no_emergency_and_its_order_says_why():
    broken = (DAYS["atm_id"] == "A") & (DAYS["date"] >= "2025-05-31")
    days = DAYS.assign(amount=DAYS["amount"].mask(broken, 0))
    rows = [*balances("2025-05-30", A=1.1), *balances(EVE, A=1.1)]
    made = morning(TUESDAY, inputs_of(rows, days=days, visits=NOON))
    assert made.at_risk.at["A", "chance"] > 0.5 and not made.at_risk.at["A", "emergency"]
    assert "needs an engineer" in made.orders.at["A", "reason"]


def test_an_override_of_nothing_is_questioned():
    made = morning(TUESDAY, inputs_of([*balances(EVE), ("override", "A", "2025-06-04", 0)]))
    assert made.orders.at["A", "load"] == 0 and "sends a crew to empty ATM A" in made.notices


@pytest.mark.parametrize(("status", "ordered"), [("cancelled", []), ("moved", []), ("maintenance", ["A"])])
def test_a_cancelled_day_gets_no_new_order(status, ordered):
    rows = entries(*balances(EVE, A=1.7), ("no_load", "A", "2025-06-04", None))
    rows["status"] = pd.Categorical(np.where(rows["kind"] == "no_load", status, None))
    assert list(morning(TUESDAY, inputs_of(rows)).orders.index) == ordered
