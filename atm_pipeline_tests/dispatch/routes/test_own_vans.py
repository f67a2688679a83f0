"""Routes through the whole daily chain, on a small simulated network."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.dispatch.carriers.crowding import decided_together
from atm_pipeline.dispatch.carriers.limits import FULL, excess_of
from atm_pipeline.dispatch.orders.orders import daily_orders
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.dispatch.replay.comparison import replay
from atm_pipeline.dispatch.routes.own_vans import own_vans
from atm_pipeline.errors import UserError
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.ingest.tables import TRAVEL_TIMES
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline.tables import Result
from atm_pipeline_tests.dispatch.networks import SIZES, balances, inputs_of, usual_fit

# Only the trips from the depot are given, so every trip between two ATMs takes 20 minutes.
TRIPS = TRAVEL_TIMES.conform(pd.DataFrame({"from_id": "depot", "to_id": list(SIZES), "minutes": 10}))
TWO_STOPS = {"vans": 1, "shift_minutes": 75, "van_day_cost": 30, "minute_cost": 0.5}
SAME_DAY = {"notice_days": 0}


def vans_of(inputs):
    return own_vans(inputs.settings, inputs.locations, TRIPS)


def ordered(day, inputs):
    now = Morning(pd.Timestamp(day), inputs)
    forecast = daily_forecast(now, usual_fit(now.day.to_period("M")))
    positions = cash_positions(now, forecast, SENT_ORDERS.empty())
    return daily_orders(now, forecast, *(part.table for part in positions), vans_of(inputs))


def test_one_small_van_covers_a_nine_day_feast_by_starting_early():
    rows = balances("2025-06-08", **dict.fromkeys(SIZES, 8))
    inputs = inputs_of(rows, holidays=pd.date_range("2025-06-16", periods=5), routes=TWO_STOPS)
    months = SimpleNamespace(fit=usual_fit, plans=lambda last: Result(pd.DataFrame()))
    made = replay(
        inputs, pd.Timestamp("2025-06-09"), pd.Timestamp("2025-06-22"), months, vans_of(inputs), trade=()
    )
    visits, ours = made.visits.table.query("date < '2025-06-23'"), made.summary.table.iloc[0]
    assert sorted(visits["atm_id"]) == list(SIZES) and ours["dry_days"] == 0
    assert set(visits["van"]) == {1} and visits["stop"].max() == 2
    assert (ours["van_days"], ours["driving_minutes"]) == (visits["date"].nunique(), 20 * len(SIZES))
    assert ours["route_cost"] == 30 * ours["van_days"] + 0.5 * ours["driving_minutes"]


def test_worthwhile_visits_that_do_not_fit_are_listed_with_their_risk():
    rows = balances("2025-06-10", A=0.1, B=0.1, C=0.1, D=0.1)
    made = ordered("2025-06-11", inputs_of(rows, visits=SAME_DAY, routes=TWO_STOPS))
    served, left = set(made.orders.table["atm_id"]), made.at_risk.table.query("cause == 'no_room'")
    assert len(served) == 2 and served | set(left["atm_id"]) == set("ABCD")
    assert left["chance"].min() > 0.9


def test_a_machine_that_no_van_can_reach_is_not_said_to_lack_room():
    register = {"atm_id": ["A"], "opens_at": [20 * 60]}
    inputs = inputs_of(balances("2025-06-10", A=0.1), register=register, visits=SAME_DAY, routes=TWO_STOPS)
    at_risk = ordered("2025-06-11", inputs).at_risk
    (row,) = at_risk.table.itertuples()
    assert (row.atm_id, row.cause, row.emergency) == ("A", "out_of_reach", True)
    assert "No van can serve it" in row.reason and at_risk.facts["no_room"] == 0


def test_a_booked_visit_has_a_stop_and_takes_its_room_in_the_van():
    rows = [*balances("2025-06-10", A=0.1), ("visit", "F", "2025-06-11", 250_000)]
    made = ordered(
        "2025-06-11", inputs_of(rows, visits=SAME_DAY, routes=TWO_STOPS | {"van_capacity": 300_000})
    )
    assert made.orders.table["atm_id"].tolist() == ["A"]
    assert sorted(made.routes.table["atm_id"]) == ["A", "F"]
    assert 260_000 < made.routes.table["carried"].sum() <= 300_000


def test_the_longest_gap_calls_out_a_van_but_not_one_that_does_not_exist():
    rows = [
        *balances("2025-06-10"),
        *(("visit", atm, "2025-06-04", 30 * size) for atm, size in SIZES.items()),
    ]
    routes = TWO_STOPS | {"van_day_cost": 5000}
    made = ordered("2025-06-11", inputs_of(rows, visits=SAME_DAY | {"max_gap_days": 7}, routes=routes))
    assert made.orders.table["van"].tolist() == [1, 1]
    assert made.at_risk.facts["no_room"] == 4


def test_a_machine_that_is_already_empty_comes_first():
    for empty in "AB":
        rows = balances("2025-06-10", **{"A": 0.9, "B": 0.9, empty: 0})
        orders = ordered("2025-06-11", inputs_of(rows, visits=SAME_DAY, routes=TWO_STOPS)).orders.table
        assert orders.sort_values("stop")["arrives_minute"].tolist() == [490, 525]
        assert orders.loc[orders["stop"] == 1, "atm_id"].item() == empty


def test_a_top_up_brings_the_demand_until_its_routed_hour():
    def order(opens_at):
        register = {"atm_id": ["A"], "opens_at": [opens_at]}
        inputs = inputs_of(
            balances("2025-06-10", A=2.2),
            register=register,
            orders={"delivery": "top_up"},
            routes={"vans": 1},
        )
        return ordered("2025-06-11", inputs).orders.table.set_index("atm_id").loc["A"]

    early, late = order(8 * 60), order(15 * 60)
    assert (early["arrives_minute"], late["arrives_minute"]) == (490, 900)
    counted_on = [visit["load"] - visit["to_bring"] for visit in (early, late)]
    assert counted_on[0] - counted_on[1] > SIZES["A"] / 2


def test_other_policies_are_billed_for_as_many_vans_as_they_need():
    vans = vans_of(inputs_of(routes=TWO_STOPS))
    dates = pd.to_datetime(["2025-06-02"] * 5 + ["2025-06-03"] * 2)
    visits = pd.DataFrame({"atm_id": [*"ABCDEF", "nowhere"], "date": dates, "to_bring": 1.0})
    assert vans.bill(visits).to_numpy().tolist() == [[3, 100, 140], [1, 20, 40]]
    assert vans.bill(visits.head(0)).empty


def test_a_rivals_top_up_takes_as_many_vans_as_its_cash_needs():
    vans = vans_of(inputs_of(routes=TWO_STOPS | {"van_capacity": 100}))
    visits = pd.DataFrame({"atm_id": [*"AB"], "date": pd.Timestamp("2025-06-02"), "to_bring": [250.0, 100.0]})
    assert vans.bill(visits).to_numpy().tolist() == [[4, 80, 160]]


def test_what_does_not_fit_on_a_day_falls_on_the_days_before():
    excess = excess_of(FULL + np.array([[-0.5, -0.5, 0.7, -0.4]]))
    assert excess[0] == pytest.approx([-0.3, 0.2, 0.7, -0.4])


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvrp", None)
    assert vans_of(inputs_of()) is None
    with pytest.raises(UserError, match=r"atm-pipeline\[routes\]"):
        vans_of(inputs_of(routes=TWO_STOPS))


def test_an_atm_that_loses_a_service_day_to_an_earlier_mornings_routes_is_named():
    register = {"atm_id": list("ABC"), "service_days": ["monday,saturday", "saturday", "monday"]}
    made = ordered("2025-06-13", inputs_of(balances("2025-06-12"), register=register, routes=TWO_STOPS))
    assert 'beyond those of [visits]: "A".' in made.routes.notices[0]


@pytest.mark.parametrize(("notice", "lost"), [(0, []), (1, [7]), (2, [7, 8])])
def test_an_atm_served_at_weekends_loses_only_the_days_that_others_order_for_sooner(notice, lost):
    weekdays = np.arange(14) % 7 < 5
    days = np.array([weekdays, np.ones(14, dtype=bool)])
    kept = decided_together(days, days, notice)
    assert kept[0].tolist() == weekdays.tolist()
    assert np.flatnonzero(~kept[1]).tolist() == lost


def test_saturdays_orders_add_no_van_to_the_monday_that_friday_routed():
    register = {"atm_id": ["A"], "service_days": ["monday,saturday"]}
    rows = balances("2025-06-13", A=2)
    made = ordered("2025-06-14", inputs_of(rows, register=register, routes=TWO_STOPS))
    assert made.orders.table.empty and made.routes.table.empty
    assert made.at_risk.table["atm_id"].tolist() == ["A"]


@pytest.mark.parametrize("notice", [0, 2])
def test_a_top_up_ordered_ahead_leaves_room_in_the_van_for_a_rush(notice):
    routes = TWO_STOPS | {"van_capacity": 100_000, "van_day_cost": 300}
    inputs = inputs_of(
        balances("2025-06-09", D=notice + 0.9),
        visits={"notice_days": notice},
        orders={"delivery": "top_up"},
        routes=routes,
    )
    made = ordered("2025-06-10", inputs)
    (order,), (stop,) = made.orders.table.itertuples(), made.routes.table.itertuples()
    assert stop.carried == pytest.approx(order.to_bring, abs=0.01) and order.to_bring > 80_000
    after_a_rush = SIZES["D"] * (0.9 - 0.25 * notice)
    assert order.load - after_a_rush <= 100_000
