"""Intervals hold what they promise, and nothing looks ahead."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.days import WEEK
from atm_pipeline.forecast.adaptive.errors import trials
from atm_pipeline_tests.forecast.adaptive.networks import long, network, outcomes, plan
from atm_pipeline_tests.stages import forecast, settings_of


@pytest.mark.system
def test_nominal_coverage_when_one_shock_hits_every_atm():
    runs = []
    for seed in range(24):
        days = network(12, first="2023-12-01", noise=0.12, shock=0.08, seed=seed)
        runs.append(outcomes(plan(days), days))
    rows = pd.concat(runs)
    assert 0.92 <= rows["actual"].between(rows["lower"], rows["upper"]).mean() <= 0.985
    assert (rows["actual"] <= rows["q850"]).mean() == pytest.approx(0.85, abs=0.06)


@pytest.mark.parametrize(("coverage", "slack"), [(0.5, 0.06), (0.8, 0.05), (0.998, 0.005)])
def test_any_coverage(coverage, slack):
    days = network(120, first="2023-12-01", noise=0.25)
    rows = outcomes(plan(days, forecast={"coverage": coverage}), days)
    assert rows["actual"].between(rows["lower"], rows["upper"]).mean() == pytest.approx(coverage, abs=slack)


def test_a_noisy_atm_gets_a_wider_interval():
    days = network(8, noise=0.08)
    days["A0000"] = network(1, noise=0.4, seed=1)["A0000"]
    rows = plan(days).forecast.table
    width = np.log(rows["upper"] / rows["lower"]).groupby(rows["atm_id"]).mean()
    assert width["A0000"] > 2.5 * width.drop("A0000").max()


def test_nothing_from_the_first_of_the_month_on_counts():
    days, calendar = network(4, last="2026-02-01"), {"country": "TR"}
    changed = days.copy()
    changed["2024-06-01":] *= 9
    changed.loc["2024-06-01":, "A9999"] = 1.0
    cut, other = (plan(each, calendar=calendar) for each in (days[:"2024-05-31"], changed))
    for stage in ("forecast", "effects", "calibration", "day_shares"):
        pd.testing.assert_frame_equal(
            getattr(cut, stage).table, getattr(other, stage).table, check_exact=True
        )


def test_a_trial_is_the_forecast_that_its_month_really_got():
    days, calendar = network(4, shock=0.05), {"country": "TR"}
    errors = plan(days, calendar=calendar).errors.table
    assert (errors["origin"] <= errors["week_start"]).all()
    assert (errors["week_start"] + WEEK <= pd.Timestamp("2024-06-01")).all()

    march = outcomes(plan(days, "2024-03", calendar=calendar), days)
    trial = errors[errors["origin"] == "2024-03-01"]
    np.testing.assert_allclose(trial[["forecast", "actual"]], march[["forecast", "actual"]], rtol=2e-3)


def test_the_result_does_not_depend_on_who_runs_the_batches():
    def elsewhere(work, batches):
        trials._outcomes.clear()
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(lambda batch: work(pickle.loads(pickle.dumps(batch))), batches[::-1]))[::-1]

    days = long(network(520, first="2024-03-01"))
    here, there = (
        forecast(days, "2024-06", settings_of()),
        forecast(days, "2024-06", settings_of(), spread=elsewhere),
    )
    pd.testing.assert_frame_equal(here.forecast.table, there.forecast.table, check_exact=True)


def test_remembered_trials_give_what_new_ones_would():
    days = network(3, first="2024-01-01")
    corrected = days.mul(np.where(days.index == "2024-04-10", 2, 1), axis=0)
    cases = [(days, {}), (corrected, {}), (days, {"pay_days": [7]}), (days, {"country": "FR"})]
    plan(days, "2024-05")
    remembered = [plan(amounts, calendar=calendar).errors.table for amounts, calendar in cases]
    for (amounts, calendar), errors in zip(cases, remembered, strict=True):
        trials._outcomes.clear()
        pd.testing.assert_frame_equal(plan(amounts, calendar=calendar).errors.table, errors, check_exact=True)
