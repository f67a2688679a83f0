import numpy as np
import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.forecast.daily.fitted import Fit
from atm_pipeline.forecast.daily.forecast import daily_forecast, forecast_of
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline_tests.dispatch.networks import DAYS, SIZES, fit_of, inputs_of, usual_fit, withdrawals

JUNE = pd.Period("2025-06")


def forecast(day, inputs, fit=None):
    return daily_forecast(Morning(pd.Timestamp(day), inputs), fit or usual_fit(JUNE))


def means(*arguments):
    return forecast(*arguments).table.pivot(index="date", columns="atm_id", values="forecast")


def scaled(days, atms, first, last, factor):
    hit = days["atm_id"].isin(list(atms)) & days["date"].between(first, last)
    return days.assign(amount=days["amount"] * np.where(hit, factor, 1))


def test_the_last_morning_of_a_month_sees_four_weeks_and_nothing_from_its_own_day_on():
    inputs = inputs_of(days=scaled(DAYS, SIZES, "2025-06-30", "2025-07-20", 9))
    rows = forecast("2025-06-30", inputs, fit_of(inputs, JUNE)).table
    pd.testing.assert_frame_equal(rows, forecast("2025-06-30", inputs_of()).table)
    assert rows["date"].max() == pd.Timestamp("2025-07-27")
    truth = rows["atm_id"].map(SIZES) * np.where(rows["date"].dt.day_of_week == 4, 1.3, 0.95)
    assert (rows["forecast"] / truth).between(0.85, 1.15).all()
    assert (rows.filter(regex=r"^q\d").diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)


def test_totals_of_persistent_and_shared_errors_are_calibrated():
    days, random = (
        withdrawals({f"{atm:02}": 10_000 for atm in range(30)}, "2024-09-02"),
        np.random.default_rng(1),
    )
    shocks = pd.DataFrame(
        random.normal(0, 0.3, (len(days) // 30, 30)) + random.normal(0, 0.1, (len(days) // 30, 1))
    )
    days["amount"] *= np.exp(shocks.ewm(alpha=0.3).mean().to_numpy().T.ravel())
    inputs, amounts = inputs_of(days=days), days.pivot(index="date", columns="atm_id", values="amount")
    fit, beyond = Fit.of(fit_of(inputs, JUNE)), []
    for day in pd.date_range("2025-06-01", "2025-06-30", freq="2D"):
        known = forecast_of(Morning(day, inputs), fit)
        high = (
            known.ahead.mean[:, :4].sum(axis=1)
            + known.law.quantile(0.9) * known.ahead.variances()[:, 0, 3] ** 0.5
        )
        beyond.append(amounts[day:].head(4).sum() > high)
    assert 0.05 < np.mean(beyond) < 0.15


def test_a_new_level_is_followed_while_an_outage_or_a_slip_of_the_pen_is_not():
    days = scaled(DAYS, "A", "2025-06-02", "2025-07-20", 2)
    days = scaled(scaled(days, "B", "2025-06-18", "2025-06-22", 0), "C", "2025-06-22", "2025-06-22", 100)
    change = (means("2025-06-23", inputs_of(days=days)) / means("2025-06-23", inputs_of())).head(3).mean()
    assert change["A"] > 1.8
    assert change[["B", "C"]].between(0.85, 1.25).all()


def test_a_rush_at_the_other_machines_raises_the_forecast_of_one_without_a_record():
    days = scaled(DAYS, "BCDEF", "2025-06-20", "2025-06-22", 1.4)
    days = days[(days["atm_id"] != "A") | (days["date"] < "2025-06-20")]
    change = means("2025-06-23", inputs_of(days=days))["A"] / means("2025-06-23", inputs_of())["A"]
    assert change.iloc[0] > 1.05 and change.iloc[-1] < change.iloc[0]


def test_days_cut_short_by_an_empty_machine_do_not_lower_the_forecast():
    week = pd.date_range("2025-06-16", "2025-06-22")
    days = DAYS.assign(amount=DAYS["amount"].mask((DAYS["atm_id"] == "A") & DAYS["date"].isin(week), 6000))
    rows = [(kind, "A", day, cash) for day in week for kind, cash in (("visit", 6000), ("balance", 0))]
    told, untold = (means("2025-06-23", inputs_of(given, days))["A"].iloc[0] for given in (rows, []))
    assert 1.1 * untold < told < 10_000


def test_an_atm_that_began_this_month_is_forecast_at_its_own_size():
    days = pd.concat([DAYS, withdrawals({"N": 50_000}, "2025-06-10")], ignore_index=True)
    rows = forecast("2025-06-16", inputs_of(days=days)).table.query("atm_id == 'N'")
    assert rows["forecast"].mean() == pytest.approx(50_000, rel=0.15) and set(rows["basis"]) == {
        "similar_atms"
    }


@pytest.mark.parametrize("first", ["2025-06-02", "2025-05-31", "2025-05-20"])
@pytest.mark.parametrize("atms", [1, 3])
def test_a_history_of_days_is_enough(first, atms):
    inputs = inputs_of(days=withdrawals(dict.fromkeys("ABC"[:atms], 10_000), first, noise=0))
    assert means("2025-06-05", inputs, fit_of(inputs, JUNE)).mean().tolist() == pytest.approx(
        [10_000] * atms, rel=0.15
    )


def test_a_local_event_and_the_planners_uplift_fall_on_their_own_days():
    fairs = ["2025-04-15", "2025-05-06", "2025-05-20", "2025-06-17"]
    days = DAYS
    for day in fairs:
        days = scaled(days, "ABC", day, day, 3)
    events = [
        {"name": "Fair", "dates": fairs, "clusters": ["Port"]},
        {"name": "Match", "dates": ["2025-06-19"], "uplift": 0.5},
    ]
    inputs = inputs_of(
        days=days, register={"atm_id": list("ABC"), "cluster": "Port"}, calendar={"events": events}
    )
    change = means("2025-06-16", inputs, fit_of(inputs, JUNE)) / means("2025-06-16", inputs_of())
    assert change.loc["2025-06-17", "A"] > 1.8 and change.loc["2025-06-17", "D"] < 1.2
    assert change.loc["2025-06-18":"2025-06-19", "A"].tolist() == pytest.approx([1, 1.5], rel=0.12)


def test_late_data_gives_a_warning_and_then_a_refusal():
    inputs = inputs_of(days=DAYS[DAYS["date"] <= "2025-06-10"])
    assert not forecast("2025-06-11", inputs).notices
    assert "Days missing before 2025-06-13: 2" in forecast("2025-06-13", inputs).notices[0]
    with pytest.raises(UserError, match="refuse_after_days"):
        forecast("2025-06-19", inputs)


def test_a_quiet_atms_empty_days_are_days_without_demand():
    quiet = withdrawals({"Q": 1}, "2025-01-06")
    quiet["amount"] = 300.0 * np.random.default_rng(0).poisson(1, len(quiet))
    inputs = inputs_of(days=pd.concat([DAYS, quiet[quiet["amount"] > 0]], ignore_index=True))
    assert means("2025-06-27", inputs, fit_of(inputs, JUNE))["Q"].mean() == pytest.approx(300, rel=0.25)


def test_a_weekday_that_has_lately_gone_all_but_idle_is_forecast_so():
    days = withdrawals(first="2024-09-02")
    idle = (days["atm_id"] == "A") & (days["date"] > "2025-04-01") & (days["date"].dt.day_of_week == 6)
    inputs = inputs_of(days=days.assign(amount=days["amount"].mask(idle, 200)))
    saturday, sunday = means("2025-06-14", inputs, fit_of(inputs, JUNE))["A"].head(2)
    assert saturday == pytest.approx(9500, rel=0.15) and sunday < 500


@pytest.mark.parametrize("corrected_by", [1, 2])
def test_going_on_from_an_earlier_morning_changes_no_forecast(corrected_by):
    fit = Fit.of(usual_fit(JUNE))
    earlier = forecast_of(Morning(pd.Timestamp("2025-06-06"), inputs_of()), fit)
    days = scaled(DAYS, "A", "2025-06-04", "2025-06-05", corrected_by)
    later = Morning(pd.Timestamp("2025-06-09"), inputs_of(days=days))
    afresh, continued = forecast_of(later, fit), forecast_of(later, fit, earlier=earlier)
    assert (continued.trackers[0] is earlier.trackers[0]) == (corrected_by == 1)
    np.testing.assert_equal(vars(continued.ahead), vars(afresh.ahead))
