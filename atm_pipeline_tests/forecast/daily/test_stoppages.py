import numpy as np
import pandas as pd
import pytest

from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.forecast.daily.stoppages import Stoppages
from atm_pipeline_tests.dispatch.networks import SIZES, fit_of, inputs_of, withdrawals

MORNING = pd.Timestamp("2025-06-04")
PAID, TAKEN = withdrawals(), withdrawals(seed=1)


def test_the_chances_that_stoppages_start_and_go_on_are_found():
    random, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=420)
    starts, stopped = np.where(dates.day_of_week == 5, 0.2, 0.02), np.zeros((500, len(dates)))
    for day in range(2, len(dates)):
        chance = np.where(stopped[:, day - 1], np.where(stopped[:, day - 2], 0.7, 0.4), starts[day])
        stopped[:, day] = random.random(500) < chance
    found = Stoppages.of(stopped, dates)
    assert found.starts.mean(axis=0) == pytest.approx(starts, abs=0.015)
    assert found.goes_on == pytest.approx([0.4, 0.7], abs=0.03)


@pytest.fixture(scope="module")
def fit():
    return fit_of(inputs_of()._replace(deposits=TAKEN), "2025-06")


def forecast(fit, paid=PAID, taken=TAKEN):
    """Of A's deposits today."""
    morning = Morning(MORNING, inputs_of(days=paid)._replace(deposits=taken))
    return daily_forecast(morning, fit).table["deposit_forecast"].iloc[0]


def since_sunday(days, atms="A"):
    return days["atm_id"].isin(list(atms)) & (days["date"] >= "2025-06-01")


def test_a_machine_whose_deposits_have_stopped_counts_on_fewer(fit):
    assert forecast(fit) == pytest.approx(0.95 * SIZES["A"], rel=0.1)
    assert forecast(fit, taken=TAKEN[~since_sunday(TAKEN)]) == pytest.approx(forecast(fit) / 2, rel=0.1)


def test_a_late_export_and_a_fault_of_the_whole_machine_are_no_stoppages(fit):
    late = forecast(fit, taken=TAKEN[~since_sunday(TAKEN, SIZES)])
    broken = forecast(fit, PAID[~since_sunday(PAID)], TAKEN[~since_sunday(TAKEN)])
    assert [late, broken] == pytest.approx([forecast(fit)] * 2, rel=0.1)
