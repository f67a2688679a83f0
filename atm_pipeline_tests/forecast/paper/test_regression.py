import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from atm_pipeline.forecast.paper.regression import regress
from atm_pipeline_tests.stages import features, forecast, settings_of, steady

SETTINGS = settings_of(
    forecast={"method": "paper"},
    calendar={"country": "TR", "special_days": [{"name": "Mother's Day", "every": "second sunday of may"}]},
)
ATMS = [f"A{number}" for number in range(12)]
DAYS = pd.concat([steady(atm, "2021-01-04", "2024-06-30", 10_000) for atm in ATMS], ignore_index=True)
REGISTER = pd.DataFrame({"atm_id": ATMS, "cluster": list("abc") * 4, "population": np.arange(12.0) ** 2})
PLANTED = {"before_religious_festival": 21_000, "special_day": 7000, "pay_day_1": 14_000, "pay_day_15": -3500}


@pytest.fixture(scope="module")
def run():
    weeks = features(DAYS, "2024-07", SETTINGS).enriched.query("not to_plan")
    effect = sum(size * weeks[name] for name, size in PLANTED.items()).to_numpy()
    noise = np.random.default_rng(0).normal(0, 500, len(DAYS))
    days = DAYS.sort_values(["atm_id", "date"])
    days["amount"] += np.repeat(effect / 7, 7) + noise
    twins = REGISTER.assign(graduates=REGISTER["population"] / 5, poi_500m=3.0)
    return forecast(days, "2024-07", SETTINGS, twins)


def test_planted_calendar_effects_are_recovered(run):
    found = run.effects.table.set_index("term")["coefficient"]
    assert found[list(PLANTED)].to_dict() == pytest.approx(PLANTED, rel=0.1)
    assert abs(found["before_special_day"]) < 1000


def test_absent_constant_and_collinear_variables_are_left_out_with_a_notice(run):
    absent, dropped = run.fit.notices
    assert "age_15_19" in absent and "population" not in absent
    assert dropped.endswith("local_event, poi_500m, graduates.")


def test_both_comparisons_are_reported(run):
    facts = run.fit.facts
    assert facts["r_squared_mixed_model"] == pytest.approx(facts["r_squared_detrended"], abs=0.02)
    assert 0.9 < facts["r_squared_without_detrending"] <= 1


def test_absorbing_clusters_equals_dummy_columns():
    weeks = features(DAYS, "2024-07", SETTINGS, REGISTER).enriched
    target = np.random.default_rng(1).normal(size=len(weeks)) + (weeks["cluster"] == "b").to_numpy()
    ours = regress(weeks, target, np.ones(len(weeks), bool))
    design = weeks[ours.terms["term"]].astype(float).join(pd.get_dummies(weeks["cluster"], dtype=float))
    plain = sm.OLS(target, design).fit()
    assert ours.predicted == pytest.approx(plain.fittedvalues.to_numpy())
    assert ours.terms.set_index("term")["standard_error"]["festival"] == pytest.approx(plain.bse["festival"])
