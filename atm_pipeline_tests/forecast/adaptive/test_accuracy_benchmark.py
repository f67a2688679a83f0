"""The comparison in benchmarks/ runs on any data folder."""

import pytest

from atm_pipeline.features.tables import CALENDAR_DAYS
from atm_pipeline_tests.forecast.adaptive.networks import long, network
from benchmarks import accuracy
from benchmarks.day_features import day_features


@pytest.mark.parametrize(
    "methods", [accuracy.OWN_POLICIES, pytest.param(accuracy.PEERS, marks=pytest.mark.system)]
)
def test_every_contender_is_scored_on_the_same_weeks(tmp_path, monkeypatch, methods):
    if methods == accuracy.PEERS:
        pytest.importorskip("mlforecast")
    monkeypatch.syspath_prepend(accuracy.__file__.removesuffix("accuracy.py"))
    days = network(4, first="2024-01-01")
    days.loc[:"2024-03-28", "A0000"] = None
    days.loc[days.index.day_of_week == 6, "A0001"] = 0
    days.loc["2024-06-12", "A0002"] = 0
    long(days.round()).to_csv(tmp_path / "days.csv", index=False)
    (tmp_path / "atm.toml").write_text('[input]\nwithdrawals = "days.csv"\n')

    table = accuracy.compare(tmp_path, "2024-06", "2024-06", methods, tmp_path / "kept")
    assert set(table["method"]) == {*methods, accuracy.RULE}
    assert (table["ATM-weeks"] == 15).all()
    assert table["WAPE %"].between(1, 15).all()


@pytest.mark.parametrize("origin", [20, 100, 500])  # the last has a year behind it
def test_the_daily_peers_features_know_nothing_from_the_origin_on(origin):
    days = network(2, first="2022-01-03")
    later_doubled = days.copy()
    later_doubled.iloc[origin:] *= 2
    one, other = (
        day_features(each, CALENDAR_DAYS.empty(), range(origin, origin + 1), 37)
        for each in (days, later_doubled)
    )
    assert (other.pop("actual") == 2 * one.pop("actual")).all()
    assert len(one) == 74 and one.equals(other)
