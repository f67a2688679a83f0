import numpy as np
import pandas as pd
import pytest

from atm_pipeline.features.month import planning_weeks
from atm_pipeline.features.weekly.actuals import actual_weeks
from atm_pipeline.features.weekly.weeks import weekly_totals
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
from atm_pipeline_tests.stages import steady


@pytest.mark.parametrize("first_weekday", range(7))
def test_every_week_belongs_to_exactly_one_month(first_weekday):
    months = [
        planning_weeks(month, first_weekday) for month in pd.period_range("2020-01", "2027-12", freq="M")
    ]
    assert {len(weeks) for weeks in months} == {4, 5}
    assert set(np.diff(np.concatenate(months)).astype("timedelta64[D]").astype(int)) == {7}


@pytest.mark.parametrize(("first_weekday", "ends"), [(0, "SUN"), (5, "FRI"), (6, "SAT")])
def test_totals_equal_a_plain_sum_across_a_years_end(first_weekday, ends):
    days = steady("A", "2020-11-03", "2021-02-10")
    days["amount"] = np.random.default_rng(0).integers(1, 999, len(days))
    expected = days.groupby(days["date"].dt.to_period(f"W-{ends}").dt.start_time)["amount"].sum()
    weeks = weekly_totals(days, first_weekday)
    assert dict(zip(weeks["week_start"], weeks["amount"], strict=True)) == expected.to_dict()


def test_a_zero_or_missing_day_is_an_outage_but_a_regular_closing_is_not():
    days = steady("A", "2024-01-01", "2024-03-31")
    days.loc[days["date"].dt.day_of_week >= 5, "amount"] = 0
    days.loc[days["date"] == "2024-02-06", "amount"] = 0
    weeks = weekly_totals(days[days["date"] != "2024-03-06"], 0)
    assert set(weeks["days_expected"]) == {5}
    outages = weeks[~weeks["complete"]]
    assert outages["week_start"].astype(str).tolist() == ["2024-02-05", "2024-03-04"]
    assert outages["days_observed"].tolist() == [4, 4]


def test_actual_weeks_are_scored_an_outage_or_pending():
    days = steady("A", "2024-01-01", "2024-04-24")
    days = days[(days["date"] != "2024-04-09") & ~days["date"].between("2024-04-15", "2024-04-21")]
    planned = pd.DataFrame({"atm_id": "A", "week_start": planning_weeks(pd.Period("2024-04"), 0)})
    actuals = actual_weeks(RAW_WITHDRAWALS.conform(days), planned, 0)
    assert actuals["state"].tolist() == ["scored", "outage", "outage", "pending", "pending"]
    assert actuals["actual"].dropna().tolist() == [700]


def quiet_days(visits):
    days = steady("A", "2024-01-01", "2024-12-29")
    days["amount"] = 20.0 * np.random.default_rng(0).poisson(visits, len(days))
    days.loc[0, "amount"] = 20
    return days


def test_a_quiet_atms_empty_days_and_weeks_are_complete_with_or_without_rows():
    days = quiet_days(0.4)
    days.loc[days["date"] >= "2024-12-23", "amount"] = 0
    weeks = weekly_totals(days, 0)
    assert len(weeks) == 52 and weeks["complete"].all() and weeks["amount"].iloc[-1] == 0
    pd.testing.assert_frame_equal(weekly_totals(days[days["amount"] > 0], 0, days["date"].max()), weeks)


def test_a_quiet_atm_still_has_closing_days_and_outages():
    days = quiet_days(1.5)
    days.loc[
        (days["date"].dt.day_of_week >= 5) | days["date"].between("2024-06-05", "2024-06-25"), "amount"
    ] = 0
    weeks = weekly_totals(days, 0)
    assert set(weeks["days_expected"]) == {5} and len(weeks) == 50
    assert weeks["week_start"][~weeks["complete"]].astype(str).tolist() == ["2024-06-03", "2024-06-24"]


def test_a_busy_atm_that_often_fails_is_not_quiet():
    days, rng = quiet_days(300), np.random.default_rng(1)
    days["amount"] *= rng.lognormal(0, 0.3, len(days)).round(1) * (rng.random(len(days)) > 0.15)
    assert weekly_totals(days, 0)["days_observed"].sum() == (days["amount"] > 0).sum()


def test_the_order_of_the_rows_does_not_matter():
    days = pd.concat([steady(atm, "2024-01-03", "2024-03-01", len(atm)) for atm in ("B", "AAA", "CC")])
    shuffled = days.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(weekly_totals(shuffled, 0), weekly_totals(days, 0))
