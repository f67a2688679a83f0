import numpy as np
import pandas as pd
import pytest

from atm_pipeline.forecast.paper.calibration import choose
from atm_pipeline.forecast.paper.intervals import interval
from atm_pipeline.forecast.paper.sigma import ESTIMATORS, sigma, sigmas
from atm_pipeline_tests.stages import forecast, settings_of, steady


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_estimator_is_right_for_normal_errors(estimator):
    errors = np.random.default_rng(0).normal(0, 3, (1, 50_000))
    assert sigma(errors, estimator) == pytest.approx(3, rel=0.02)


def test_an_atm_with_too_few_residuals_takes_the_joint_sigma():
    residuals = np.array([[1, -1, 1, -1, 99], [5, np.nan, np.nan, np.nan, 99]])
    expected = [np.std([1, -1, 1, -1], ddof=1), np.std([1, -1, 1, -1, 5], ddof=1)]
    assert sigmas(residuals, 4, "variance", "per_atm") == pytest.approx(expected)


def test_the_interval_is_floored_at_zero():
    lower, upper = interval(np.array([100.0, 10.0]), np.array([10.0, 10.0]), 0.95)
    assert [*lower, *upper] == pytest.approx([80.4, 0, 119.6, 29.6], abs=0.01)


@pytest.mark.parametrize(("target", "chosen"), [(0.9, 0), (0.95, 2), (0.99, 3)])
def test_the_narrowest_that_covers_is_chosen_else_the_best_covering(target, chosen):
    candidates = pd.DataFrame({"coverage": [0.9, 0.96, 0.95, 0.97], "width": [1, 3, 2, 4]})
    assert choose(candidates, target) == chosen


def test_all_ninety_candidates_are_scored_on_weeks_before_the_first():
    days = pd.concat([steady(atm, "2023-01-02", "2024-07-31") for atm in "ABCDE"])
    days["amount"] += np.random.default_rng(0).normal(0, 10, len(days))
    run = forecast(days, "2024-07", settings_of(forecast={"method": "paper"}))
    table, errors = run.calibration.table, run.errors.table
    assert (len(table), table["chosen"].sum(), set(table["window"])) == (90, 1, set(range(4, 19)))
    assert table["coverage"].between(0.3, 1).all()
    assert (errors["origin"] <= errors["week_start"]).all() and errors[
        "week_start"
    ].max() < run.history.cutoff
