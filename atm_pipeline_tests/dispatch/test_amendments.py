"""The desk's changes, on tables."""

import pandas as pd
import pytest

from atm_pipeline.dispatch.amendments.amended import Grounds, amended_orders
from atm_pipeline.dispatch.amendments.record import AMENDMENTS, with_amendments
from atm_pipeline.dispatch.amendments.request import Request, amendment_of, visits_due
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.orders.orders import machines_on
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.errors import UserError
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline_tests.dispatch.networks import SIZES, balances, inputs_of, usual_fit

TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY = pd.date_range("2025-07-01", periods=5, unit="s")
LOW, ALSO_LOW, FULL = list(SIZES)[:3]


class Day:
    """Tuesday morning, on which two machines need a visit on Wednesday."""

    def __init__(self, *rows, cash=1.6, **settings):
        low = {LOW: cash, ALSO_LOW: 1.6}
        self.inputs = inputs_of([*balances("2025-06-30", **low), *rows], **settings)
        self.amendments = AMENDMENTS.empty()
        self.made = self.run_again()

    def grounds(self):
        entries = with_amendments(self.inputs.entries, self.amendments)
        morning = Morning(TUESDAY, self.inputs._replace(entries=entries))
        forecast = daily_forecast(morning, usual_fit(TUESDAY.to_period("M")))
        tables = (result.table for result in cash_positions(morning, forecast, SENT_ORDERS.empty()))
        return Grounds(morning, forecast, *tables, PlainCarrier.under(morning.visits))

    def run_again(self):
        return amended_orders(self.grounds(), self.amendments)

    def amend(self, *arguments, **change):
        grounds, sent = self.grounds(), self.made.orders.table
        machines = machines_on(grounds.morning, pd.Index(grounds.positions["atm_id"]), grounds.carrier)
        due = visits_due(grounds.morning, sent, grounds.booked)
        rows = amendment_of(
            Request(*arguments, **change), grounds.morning, machines, due, len(self.amendments) + 1
        )
        self.amendments = pd.concat([self.amendments, rows], ignore_index=True)
        self.made = amended_orders(self.grounds(), self.amendments, sent)
        return loads(self.made)


def loads(made):
    return made.orders.table.set_index(["atm_id", "date"])["load"].to_dict()


def test_each_change_touches_one_visit_and_outlasts_running_the_morning_again():
    day = Day()
    first, second = loads(day.made).values()
    assert list(loads(day.made)) == [(LOW, WEDNESDAY), (ALSO_LOW, WEDNESDAY)]

    assert day.amend(LOW, WEDNESDAY, move_to=THURSDAY) == {
        (LOW, THURSDAY): first,
        (ALSO_LOW, WEDNESDAY): second,
    }
    assert day.amend(LOW, THURSDAY, load=77_000)[LOW, THURSDAY] == 77_000
    assert day.amend(FULL, FRIDAY, load=5_000)[FULL, FRIDAY] == 5_000
    amended = day.amend(ALSO_LOW, WEDNESDAY, cancel=True, reason="No access.")
    assert amended == {(LOW, THURSDAY): 77_000, (FULL, FRIDAY): 5_000} == loads(day.run_again())

    assert (
        f"The desk cancelled the visit to ATM {ALSO_LOW} on Wed 2 Jul: No access." in day.made.orders.notices
    )
    assert day.made.at_risk.table.set_index("atm_id")["emergency"][ALSO_LOW]
    assert day.made.outlook.table["ordered"].tolist()[:5] == [0, 0, 1, 1, 0]
    assert day.amend(ALSO_LOW, WEDNESDAY, load=second)[ALSO_LOW, WEDNESDAY] == second


def test_an_emergency_that_is_made_lets_the_regular_order_fall_away():
    day = Day(cash=0)
    emergency = day.made.at_risk.table.set_index("atm_id").loc[LOW]
    assert emergency["emergency"] and emergency["replaces"] == WEDNESDAY
    assert (LOW, WEDNESDAY) in day.amend(LOW, TUESDAY, load=emergency["load"])
    assert list(loads(day.run_again())) == [(LOW, TUESDAY), (ALSO_LOW, WEDNESDAY)]


def test_the_desk_can_call_off_a_visit_that_the_bank_booked():
    day = Day(("visit", LOW, "2025-07-02", 90_000))
    assert LOW not in day.made.at_risk.table["atm_id"].tolist()
    day.amend(LOW, WEDNESDAY, cancel=True)
    assert day.grounds().booked.empty and LOW in day.run_again().at_risk.table["atm_id"].tolist()


def test_a_top_up_brings_the_load_less_what_is_surely_left():
    day = Day(orders={"delivery": "top_up"})
    day.amend(FULL, THURSDAY, load=25 * SIZES[FULL])
    added = day.made.orders.table.set_index("atm_id").loc[FULL]
    assert 7 * SIZES[FULL] < added["to_bring"] < 9 * SIZES[FULL]


@pytest.mark.parametrize(
    ("arguments", "change", "message"),
    [
        ((LOW + "x", WEDNESDAY), {"cancel": True}, f'Did you mean "{LOW}"'),
        ((LOW, THURSDAY), {"cancel": True}, "has no visit on 2025-07-03. Its coming visits: 2025-07-02"),
        ((LOW, WEDNESDAY), {"load": 400_001}, "The most is 400,000.00, which is its capacity"),
        ((LOW, WEDNESDAY), {"load": float("nan")}, "0 or more"),
        ((LOW, WEDNESDAY), {"move_to": SATURDAY}, "no service day"),
        ((LOW, WEDNESDAY), {"move_to": WEDNESDAY}, "already has a visit"),
        ((LOW, WEDNESDAY), {"move_to": pd.Timestamp("2025-06-30")}, "past day"),
        ((FULL, WEDNESDAY), {"load": 1000}, "already has the 2 visits"),
        ((LOW, WEDNESDAY), {"cancel": True, "load": 1}, "one change"),
    ],
)
def test_a_change_keeps_to_the_limits(limited, arguments, change, message):
    with pytest.raises(UserError, match=message):
        limited.amend(*arguments, **change)


@pytest.fixture(scope="module")
def limited():
    return Day(orders={"capacity": 400_000}, visits={"max_visits_per_day": 2})
