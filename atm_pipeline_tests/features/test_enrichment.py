import pandas as pd

from atm_pipeline_tests.stages import features, settings_of, steady

DAYS = pd.concat([steady(atm, "2024-01-01", "2024-06-30") for atm in "AB"])
REGISTER = pd.DataFrame({"atm_id": ["A", "B"], "cluster": ["north", "south"], "population": [10.0, None]})


def weeks_with(variable, atm="A", **calendar):
    weeks = features(DAYS, "2024-07", settings_of(calendar=calendar), REGISTER).enriched
    return weeks["week_start"][weeks[variable] & (weeks["atm_id"] == atm)].dt.strftime("%m-%d").tolist()


def test_lunar_feasts_are_found_and_users_choose_which_are_religious():
    assert weeks_with("before_religious_festival", country="TR") == ["04-01", "06-03", "06-10"]
    assert weeks_with("before_religious_festival", country="TR", religious=["fitr"]) == ["04-01"]


def test_a_pay_day_of_31_is_the_last_day_of_every_month():
    assert weeks_with("pay_day_31", pay_days=[31])[:4] == ["01-29", "02-26", "03-25", "04-29"]


def test_the_week_may_start_on_another_day():
    assert weeks_with("to_plan", week_start="saturday") == ["07-06", "07-13", "07-20", "07-27"]


def test_events_and_special_days_touch_only_their_clusters():
    fair = [{"name": "Fair", "dates": ["2024-03-06"], "clusters": ["north"]}]
    assert weeks_with("local_event", events=fair) == ["03-04"]
    assert weeks_with("local_event", atm="B", events=fair) == []
    assert weeks_with("before_special_day", special_days=fair) == ["02-26"]
    assert weeks_with("special_day", atm="B", special_days=fair) == []


def test_an_outage_is_scaled_up_and_only_covariates_with_values_are_joined():
    weeks = features(DAYS[DAYS["date"] != "2024-03-06"], "2024-07", settings_of(), REGISTER).enriched
    assert weeks["demand"].dropna().round(6).unique().tolist() == [700]
    assert "population" in weeks and "graduates" not in weeks
