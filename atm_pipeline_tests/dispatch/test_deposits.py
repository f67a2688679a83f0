"""Mornings and replays of a bank with every kind of machine.

A and B recycle, C has a plain bin, and T is a terminal. The rest are dispensers.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.dispatch.replay.comparison import replay
from atm_pipeline.forecast.daily.fitted import Fit
from atm_pipeline.forecast.daily.forecast import Forecast, daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.settings.calendar import WEEKDAYS
from atm_pipeline_tests.dispatch.networks import (
    DAYS,
    SIZES,
    balances,
    entries,
    fit_of,
    inputs_of,
    months_of,
    morning,
    withdrawals,
)

EVE, TUESDAY = "2025-06-02", "2025-06-03"
TAKEN = {"A": 16_000, "B": 7_000, "C": 5_000, "T": 9_000}  # on a day
DEPOSITS = withdrawals(TAKEN, seed=1)
BIN, CAPACITY = 40_000, 400_000
REGISTER = {"atm_id": list(TAKEN), "recycle_share": [0.8, 0.8, 0, 0], "deposit_capacity": BIN}


def bank(payable=None, in_bin=None, **visits):
    """Each machine holds ample cash and an empty bin, unless given."""
    payable = (
        {atm: 20 * size for atm, size in SIZES.items()} | {"A": 40_000, "B": 90_000, "T": 0} | (payable or {})
    )
    in_bin = dict.fromkeys(TAKEN, 0) | (in_bin or {})
    rows = entries(*(("balance", atm, EVE, cash + in_bin.get(atm, 0)) for atm, cash in payable.items()))
    rows["deposit_bin"] = [in_bin.get(atm, np.nan) for atm in payable]
    rules = {"share_before_visit": 0.5} | visits
    inputs = inputs_of(rows, register=REGISTER, visits=rules, orders={"capacity": CAPACITY})
    return inputs._replace(deposits=DEPOSITS)


@cache
def fit():
    return fit_of(bank(), "2025-06")


def test_each_machine_has_a_forecast_of_the_flows_that_it_has():
    rows = daily_forecast(Morning(pd.Timestamp(TUESDAY), bank()), fit()).table
    means = rows.groupby("atm_id")[["forecast", "deposit_forecast"]].mean()
    assert means["forecast"].to_dict() == pytest.approx(SIZES | {"T": 0}, rel=0.1)
    assert means["deposit_forecast"].to_dict() == pytest.approx(dict.fromkeys(SIZES, 0) | TAKEN, rel=0.1)


def test_errors_that_go_together_are_found_to():
    shared = np.random.default_rng(2).lognormal(0, 0.12, len(DAYS))
    inputs = bank()._replace(days=DAYS.assign(amount=DAYS["amount"] * shared))
    deposits = withdrawals(SIZES, seed=3)
    inputs = inputs._replace(deposits=deposits.assign(amount=deposits["amount"] * shared))
    forecast = Forecast.of(daily_forecast(Morning(pd.Timestamp(TUESDAY), inputs), fit_of(inputs, "2025-06")))
    assert forecast.correlation == pytest.approx(0.5, abs=0.15)
    assert abs(Fit.of(fit()).deposits.correlation).max() < 0.2


def test_an_intake_that_often_fails_gives_the_net_outflow_a_long_tail():
    days = withdrawals(first="2025-01-01")
    deposits = withdrawals(SIZES, first="2025-01-01", seed=4)
    deposits = deposits[np.random.default_rng(5).random(len(deposits)) > 0.04]
    laws = Fit.of(fit_of(bank()._replace(days=days, deposits=deposits), "2025-06")).deposits.net_laws
    assert laws.outflow[-1].quantile(0.98) > 1.3 * laws.inflow[0].quantile(0.98)


def test_a_bin_that_is_nearly_full_calls_for_a_visit_and_says_so():
    assert morning(TUESDAY, bank(), fit=fit()).orders.empty
    made = morning(TUESDAY, bank(in_bin={"C": 29_000, "T": 21_000}), fit=fit())
    orders = made.orders
    assert list(orders.index) == ["C", "T"] and orders["reason"].str.startswith("It may fill up").all()
    assert orders.at["T", "load"] == orders.at["T", "to_bring"] == 0
    assert orders.at["T", "to_collect"] == pytest.approx(21_000 + 1.5 * 0.95 * TAKEN["T"], rel=0.05)
    assert orders.at["T", "lasts_until"] == pd.Timestamp("2025-06-07")
    assert made.outlook.at[1, "to_collect"] == pytest.approx(orders["to_collect"].sum())


def test_a_terminal_that_fills_before_any_crew_is_an_emergency():
    made = morning(TUESDAY, bank(in_bin={"T": 37_000}), fit=fit())
    risk = made.at_risk.loc["T"]
    assert (risk["runs"], risk["cause"], risk["emergency"], risk["load"]) == ("full", "too_late", True, 0)
    assert risk["in_bin"] == 37_000 and str(risk["load"]) == "0.0"
    assert "will probably fill up" in made.notices and "should empty it" in risk["reason"]
    today = made.balances[made.balances["date"] == TUESDAY].set_index("atm_id")
    assert today.at["T", "full_chance"] > 0.95 and today.at["T", "in_bin"] == BIN
    assert today["full_chance"].drop("T").max() < 1e-3 and today["dry_chance"].max() < 1e-3


def test_a_recycler_needs_less_cash_than_it_pays_and_has_idle_cash_fetched():
    orders = morning(TUESDAY, bank({"A": CAPACITY, "B": 13_000}), fit=fit()).orders
    as_dispenser = morning(TUESDAY, inputs_of(balances(EVE, B=1))).orders.at["B", "load"]
    assert orders.at["A", "load"] < 3 * SIZES["A"] and "interest" in orders.at["A", "reason"]
    assert orders.at["B", "load"] < 0.85 * as_dispenser


def test_dispensers_get_the_orders_that_they_would_at_a_bank_without_deposits():
    inputs = bank({"D": 30_000, "F": 20_000})
    mixed = morning(TUESDAY, inputs, fit=fit()).orders
    alone = morning(TUESDAY, inputs._replace(deposits=DEPOSITS[:0])).orders
    columns = ["load", "worth", "reason"]
    pd.testing.assert_frame_equal(mixed.loc[["D", "F"], columns], alone.loc[["D", "F"], columns])


def test_a_bank_of_terminals_with_a_month_of_history_keeps_its_longest_gap_and_never_fills():
    deposits = withdrawals({"T": 9_000, "U": 500}, first="2025-05-01", seed=6)
    rules = {"notice_days": 0, "service_days": list(WEEKDAYS), "max_gap_days": 5}
    rows = [("balance", atm, EVE, 0) for atm in "TU"]
    inputs = inputs_of(rows, days=deposits.assign(amount=0.0), visits=rules, orders={"deposit_capacity": BIN})
    inputs = inputs._replace(deposits=deposits)
    made = replay(inputs, pd.Timestamp(TUESDAY), pd.Timestamp("2025-06-13"), months_of(inputs), trade=())
    visits = made.visits.table
    gaps = visits.groupby("atm_id")["date"].apply(lambda days: days.diff().dt.days.max())
    assert gaps.to_dict() == {"T": 4, "U": 5} and not visits["load"].any()
    assert made.summary.table.at[0, "full_days"] == 0


def test_a_replay_counts_full_days_and_interest_on_the_bins():
    inputs, last = bank(in_bin={"T": BIN}), pd.Timestamp("2025-06-04")
    made = replay(inputs, pd.Timestamp(TUESDAY), last, months_of(inputs, fit()), trade=())
    ours, taken = made.summary.table.iloc[0], DEPOSITS.set_index(["atm_id", "date"])["amount"]
    assert list(made.visits.table["atm_id"]) == ["T"]
    assert ours[["full_days", "dry_days", "collected"]].tolist() == [2, 0, BIN]
    assert ours["refused"] == pytest.approx(taken["T"][TUESDAY] + taken["T"][last] / 2, abs=0.1)
    assert ours["shortage_cost"] == pytest.approx(2000 + 0.005 * ours["refused"])
    held = (
        inputs.entries["amount"].sum()
        + taken.drop("T")[:, TUESDAY].sum()
        - DAYS[DAYS["date"] == TUESDAY]["amount"].sum()
    )
    assert made.days.table.at[0, "cash_held"] == pytest.approx(held, abs=0.1)


def test_without_a_visit_on_record_the_bin_shows_when_the_longest_gap_ends():
    orders = morning(TUESDAY, bank(in_bin={"A": 15_000, "T": 9_000}, max_gap_days=5), fit=fit()).orders
    assert list(orders.index[orders["set_by"] == "longest_gap"]) == ["A", "D", "E", "F"]


def test_a_full_bin_is_all_but_sure_to_refuse_deposits_before_a_crew_whose_hour_is_in_doubt():
    inputs = bank(in_bin={"T": BIN}, share_before_visit=None, arrives_at="09:00-17:00", notice_days=0)
    made = morning(TUESDAY, inputs, fit=fit())
    today = made.balances[made.balances["date"] == TUESDAY].set_index("atm_id")
    assert today.at["T", "visit"] == "ordered" and 0.99 < today.at["T", "full_chance"] <= 1


def test_days_on_which_a_full_bin_hid_the_deposits_do_not_count_as_days_without_any():
    offered = withdrawals({f"T{number}": 9_000 for number in range(12)}, last=EVE)
    emptied = (np.random.default_rng(7).random(len(offered)) < 0.35) | ~offered["atm_id"].duplicated()
    so_far = offered.groupby(emptied.cumsum())["amount"].cumsum()
    balance = offered.assign(kind="balance", amount=so_far.clip(upper=BIN))
    taken = offered.assign(amount=balance["amount"] - so_far + offered["amount"]).query("amount > 0")
    rows = pd.concat([balance, offered[emptied].assign(kind="visit", amount=0)])
    rows = entries(*rows[["kind", "atm_id", "date", "amount"]].to_numpy())
    inputs = inputs_of(rows, visits={"share_before_visit": 0}, orders={"deposit_capacity": BIN})
    fitted = Fit.of(fit_of(inputs._replace(deposits=taken), "2025-06")).deposits
    assert fitted.total_law.quantile(0.05) > -2.5
