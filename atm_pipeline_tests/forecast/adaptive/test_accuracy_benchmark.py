"""The comparison in benchmarks/ runs on any data folder."""

from importlib.util import find_spec

from atm_pipeline_tests.forecast.adaptive.networks import long, network
from benchmarks import accuracy


def test_every_contender_is_scored_on_the_same_weeks(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(accuracy.__file__.removesuffix("accuracy.py"))
    days = network(4, first="2024-01-01")
    days.loc[:"2024-03-28", "A0000"] = None
    days.loc[days.index.day_of_week == 6, "A0001"] = 0
    days.loc["2024-06-12", "A0002"] = 0
    long(days.round()).to_csv(tmp_path / "days.csv", index=False)
    (tmp_path / "atm.toml").write_text('[input]\nwithdrawals = "days.csv"\n')

    with_peers = find_spec("mlforecast") is not None
    table = accuracy.compare(tmp_path, "2024-06", "2024-06", with_peers)
    assert table["method"].nunique() == (6 if with_peers else 3)
    assert (table["ATM-weeks"] == 15).all()
    assert table["WAPE %"].between(1, 15).all()
