import datetime as dt
import re

import pandas as pd

from atm_pipeline.settings import load_settings
from atm_pipeline_tests.commands import cli, contents, small_bank


def test_the_default_sample_is_shaped_like_the_papers_bank(tmp_path):
    assert "simulated" in cli("sample", tmp_path)
    days = pd.read_csv(tmp_path / "withdrawals.csv", parse_dates=["date"])
    register = pd.read_csv(tmp_path / "atms.csv")
    assert register.groupby("cluster", sort=False).size().tolist() == [31, 5, 62]
    assert days["date"].max().date() == dt.date.today() - dt.timedelta(days=1)
    assert days["date"].nunique() == 913
    assert days.groupby("atm_id")["date"].min().nunique() > 10  # staggered openings
    assert (days["amount"] == 0).any()
    assert set(pd.read_csv(tmp_path / "deposits.csv")["atm_id"]) - set(days["atm_id"]) == {"IST-090"}

    by_day = days.groupby(["atm_id", days["date"].dt.day])["amount"].mean().unstack()
    pay_day_peak = by_day[15] / by_day[12]
    assert pay_day_peak.min() < 1.2 < 2 < pay_day_peak.max()


def test_the_same_seed_gives_the_same_bank(tmp_path):
    assert contents(small_bank(tmp_path / "a")) == contents(small_bank(tmp_path / "b"))


def test_it_never_writes_over_a_users_file(tmp_path):
    (tmp_path / "withdrawals.csv").write_text("mine")
    assert "already exists" in cli("sample", tmp_path, fails=True)
    assert contents(tmp_path) == {"withdrawals.csv": b"mine"}


def test_balances_follow_from_crews_that_come_during_the_day_and_sometimes_late_or_never(tmp_path):
    small_bank(tmp_path, atms=40, end="2025-04-14")  # two weeks after a feast
    paid, balance, visits = (
        pd.read_csv(tmp_path / f"{name}.csv", index_col=[1, 0], parse_dates=["date"])
        for name in ("withdrawals", "balances", "visits")
    )
    balance = balance["balance"].unstack()
    taken = pd.read_csv(tmp_path / "deposits.csv", index_col=[1, 0], parse_dates=["date"])["amount"].unstack()
    assert taken.shape[1] == 3
    taken = taken.reindex_like(balance).fillna(0)
    paid = paid["amount"].unstack().reindex_like(balance).fillna(0)
    load = visits["load"][visits["status"] == "done"].unstack().reindex_like(balance)
    share_before = (1 - (load - balance) / paid).loc[:, ~taken.any()].stack().dropna()
    assert balance.shape == (56, 40)
    assert ((balance.shift() - paid + taken == balance) | load.notna()).iloc[1:].all(axis=None)
    assert share_before.between(0.07, 0.81).all() and share_before.std() > 0.15
    assert (balance.min() > paid.mean()).all()

    missed = (visits["status"] == "missed").unstack(fill_value=False).reindex(balance.index, fill_value=False)
    assert 0 < (missed & load.shift(-1).notna()).to_numpy().sum() < missed.to_numpy().sum()
    days = visits.index.get_level_values("date")
    assert days.day_of_week.max() == 4 and pd.Timestamp("2025-03-31") not in days


def test_the_routes_example_is_valid_once_uncommented(tmp_path):
    path = small_bank(tmp_path) / "atm.toml"
    assert load_settings(tmp_path).visits and not load_settings(tmp_path).routes
    path.write_text(re.sub(r"^# (?=\[|\w+ = )", "", path.read_text(), flags=re.M))
    assert load_settings(tmp_path).routes.vans == 3
