"""Forecasts follow demand that grows, moves or is sparse."""

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.features.weekly.actuals import actual_weeks
from atm_pipeline.forecast.adaptive.days.design import design_of
from atm_pipeline.forecast.adaptive.days.profile import read_network
from atm_pipeline.forecast.method import moved_atms
from atm_pipeline.forecast.tables import POOLED_REGRESSION
from atm_pipeline_tests.forecast.adaptive.networks import long, network, outcomes, plan
from atm_pipeline_tests.stages import chain_of, features, settings_of

SINCE = "2023-12-01"  # a short history has few trials, and so is quick


def ratio(rows):
    return rows["forecast"].sum() / rows["actual"].sum()


def moved(atms, which, factor, days_ago):
    days = network(atms, SINCE, noise=0.15)
    days.loc[pd.Timestamp("2024-06-01") - pd.Timedelta(days=days_ago) :, days.columns[:which]] *= factor
    return days


@pytest.mark.parametrize(("yearly", "since"), [(1.7, "2022"), (0.65, "2022"), (1.7, "2023-08")])
def test_steady_growth_and_decline(yearly, since):
    days = network(20, "2022-09-01")
    years = np.maximum((days.index - pd.Timestamp(since)).days / 365, 0)
    days = days.mul(yearly**years, axis=0)
    run = plan(days, calendar={"country": "TR"})
    assert ratio(outcomes(run, days)) == pytest.approx(1, abs=0.02)
    assert not run.fit.notices


@pytest.mark.parametrize(("factor", "days_ago"), [(2, 20), (0.55, 20), (1.5, 33)])
def test_a_move_of_three_weeks_is_followed_and_named(factor, days_ago):
    days = moved(6, 1, factor, days_ago)
    run = plan(days)
    rows = outcomes(run, days)
    assert ratio(rows.query("atm_id == 'A0000'")) == pytest.approx(1, abs=0.08)
    assert ratio(rows.query("atm_id != 'A0000'")) == pytest.approx(1, abs=0.04)
    assert moved_atms(run.fit) == ["A0000"]
    assert '"A0000"' in run.fit.notices[0]


@pytest.mark.parametrize(("atms", "which"), [(6, 1), (1, 1)])
def test_after_ten_days_the_interval_holds_the_old_level_and_the_new(atms, which):
    run = plan(moved(atms, which, 2, 10))
    rows = run.forecast.table.query("atm_id == 'A0000'")
    assert (rows["lower"] < 7000).all() and (rows["upper"] > 14_000).all()
    assert '"A0000"' in run.fit.notices[0]


def test_a_move_of_the_whole_network_is_one_notice():
    days = moved(6, 6, 1.5, 20)
    run = plan(days)
    assert ratio(outcomes(run, days)) == pytest.approx(1, abs=0.05)
    assert moved_atms(run.fit) == [] and "whole network" in run.fit.notices[0]


def fit_of(days, month, country):
    """The weekly model alone, with each ATM's mean week ahead."""
    chain = chain_of(long(days), settings_of(calendar={"country": country}))
    fit = chain.read(POOLED_REGRESSION, pd.Period(month))
    return fit, fit.table.query("to_plan").groupby("atm_id", observed=True)["fitted"].mean().to_numpy()


@pytest.mark.parametrize(
    ("atms", "which", "factor", "days_ago", "notice"),
    [
        (8, 8, 1.6, 27, "whole network"),
        (8, 8, 0.5, 20, "whole network"),
        (8, 6, 2, 20, "most ATMs"),
        (8, 4, 2, 20, "ATMs whose demand"),
        (1, 1, 2, 20, '"A0000"'),
        (520, 520, 1.5, 34, "whole network"),
    ],
)
def test_a_move_of_many_atms_is_not_put_down_to_the_holidays_near_it(atms, which, factor, days_ago, notice):
    fit, weeks = fit_of(moved(atms, which, factor, days_ago), "2024-06", "FR")  # four holidays in May
    assert weeks[:which].mean() == pytest.approx(7080 * factor, rel=0.08)
    assert weeks[which:] == pytest.approx(7080, rel=0.1)
    assert len(fit.notices) == 1 and notice in fit.notices[0]
    assert len(moved_atms(fit)) == (which if notice == "ATMs whose demand" else 0)


def step_in(days, month, country):
    """The first day of the step that the calendar is fitted without, if any."""
    days, settings = days[len(days) % 7 :], settings_of(calendar={"country": country})
    holidays = features(long(days), month, settings).history.calendar_days
    design = design_of(np.datetime64(days.index[0], "D"), len(days) // 7 + 5, holidays, settings.calendar)
    design = design.until(len(days) + 28)  # as in a trial
    step = read_network(days.to_numpy().T, design)[0].step
    return step and days.index[step.day]


@pytest.mark.parametrize("years", [0.6, 1.6])
@pytest.mark.parametrize(
    ("country", "month", "feasts", "lead"),
    [
        ("GB", "2025-01", ["2023-12-25", "2024-12-25"], 18),
        ("TR", "2025-06", ["2024-06-16", "2025-06-06"], 16),
        ("IR", "2024-04", ["2023-03-21", "2024-03-20"], 21),
    ],
)
def test_a_feasts_rush_is_no_step(country, month, feasts, lead, years):
    end = pd.Period(month).start_time - pd.Timedelta(days=1)
    days = network(8, end - pd.Timedelta(days=int(365 * years)), end)
    for feast in pd.to_datetime(feasts):
        days.loc[feast - pd.Timedelta(days=lead) : feast] *= 1.4
    assert step_in(days, month, country) is None


def test_a_pay_days_rush_is_no_step():
    days = network(8, "2024-02-01", "2024-05-31")
    days = days.mul(1 + 0.6 * (days.index.day >= 20), axis=0)
    assert step_in(days, "2024-06", "DE") is None
    days.loc["2024-05-06":] *= 1.6
    assert step_in(days, "2024-06", "DE") == pd.Timestamp("2024-05-06")


def test_a_step_that_came_last_year_too_is_the_season():
    days = network(4, "2022-12-01")
    days.loc[(days.index.month == 5) & (days.index.day >= 8), "A0000"] *= 1.6
    assert moved_atms(plan(days).fit) == []


@pytest.mark.parametrize(("visits", "busy", "empty_day"), [(1.0, 0, 0), (2.2, 3, np.nan), (0.3, 0, np.nan)])
def test_quiet_atms_are_forecast_at_their_mean_and_all_their_weeks_scored(visits, busy, empty_day):
    days = network(8 + busy, "2023-06-01", "2024-07-07")
    quiet = days.columns[:8]
    days[quiet] = 50.0 * np.random.default_rng(0).poisson(visits, (len(days), 8))
    days = days.replace(0, empty_day)
    run = plan(days)
    rows = outcomes(run, days).query("atm_id in @quiet")
    assert rows["forecast"].mean() == pytest.approx(350 * visits, rel=0.1)
    assert rows["actual"].between(rows["lower"], rows["upper"]).mean() >= 0.9
    assert set(rows["basis"]) == {"model"} and set(run.status.table["status"]) == {"active"}
    recorded = long(days).sort_values(["atm_id", "date"])
    assert actual_weeks(recorded, rows, 0)["actual"].tolist() == rows["actual"].tolist()
