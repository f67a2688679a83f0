"""Terminals with a month of history, same-day visits on all days, and a carrier with little room."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.days import DAY
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.replay.mornings import Desk, live_through
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.routes.own_vans import own_vans
from atm_pipeline.ingest.tables import TRAVEL_TIMES
from atm_pipeline.settings.calendar import WEEKDAYS
from atm_pipeline_tests.dispatch.networks import fit_of, inputs_of, months_of, withdrawals

FIRST, DAILY = pd.Timestamp("2025-06-02"), 1_000
TERMINALS = [f"T{number:02}" for number in range(28)]
DEPOSITS = withdrawals(dict.fromkeys(TERMINALS, DAILY), first="2025-05-01")
TRIPS = TRAVEL_TIMES.conform(pd.DataFrame({"from_id": "depot", "to_id": TERMINALS, "minutes": 1}))


def bank(days_since_visit=1, gap=7, most_visits=None, **sections):
    """By default all were emptied yesterday, so that all their gaps end on one day."""
    rows = [
        row
        for atm, days in zip(TERMINALS, np.resize(days_since_visit, len(TERMINALS)), strict=True)
        for row in (("visit", atm, FIRST - days * DAY, 0), ("balance", atm, FIRST - DAY, days * DAILY))
    ]
    rules = {"notice_days": 0, "service_days": list(WEEKDAYS), "share_before_visit": 0}
    rules |= {"max_gap_days": gap, "max_visits_per_day": most_visits}
    inputs = inputs_of(rows, days=DEPOSITS.assign(amount=0.0), visits=rules, **sections)
    return inputs._replace(deposits=DEPOSITS)


@cache
def fit():
    return fit_of(bank(), "2025-06")


def decisions(inputs, days):
    carrier = own_vans(inputs.settings, inputs.locations, TRIPS) or PlainCarrier.under(inputs.settings.visits)
    stretch = Stretch.of(inputs, FIRST, FIRST + (days - 1) * DAY, carrier)
    mornings = live_through(stretch, [Desk(stretch, carrier, 1000)], months_of(inputs, fit()), lambda: None)
    return [decision for _, decision in mornings]


def visited(inputs, days):
    """Shape (terminals, days)."""
    return np.column_stack([~np.isnan(decision.choice.load) for decision in decisions(inputs, days)])


def test_a_visit_is_worth_the_part_of_the_longest_gap_that_it_renews():
    ages = np.arange(1, 14)
    [decision] = decisions(bank(ages, gap=14, costs={"holding_rate": 1e-6}), days=1)
    assert decision.offer.worth.max(axis=1)[: len(ages)] == pytest.approx(100 * (ages / 14 - 1), abs=1)


def test_gaps_that_end_together_are_all_kept_under_a_cap_with_no_slack():
    made = visited(bank(most_visits=4), days=14)
    assert made.sum(axis=0).max() == 4
    assert np.lib.stride_tricks.sliding_window_view(made, 7, axis=1).any(axis=2).all()


def test_a_van_with_little_room_for_cash_starts_collecting_in_time():
    routes = {"vans": 1, "stop_minutes": 5, "van_capacity": 40 * DAILY, "van_day_cost": 300}
    assert visited(bank(routes=routes), days=7).any(axis=1).all()


def test_a_van_that_could_make_all_the_visits_on_one_day_waits_for_them():
    routes = {"vans": 1, "stop_minutes": 5, "van_day_cost": 3000}
    assert not visited(bank(gap=14, routes=routes), days=3).any()
