import numpy as np
import pandas as pd
import pytest

from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.tables import DRY_DAYS
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_DEPOSITS
from atm_pipeline.planning.deposits.recyclers import deepest_point
from atm_pipeline.planning.tables import BACKTEST_WEEKS, REPLENISHMENT_PLAN
from atm_pipeline_tests.stages import chain_of, settings_of, steady

JUNE, FIRST, LAST = pd.Period("2024-06", "M"), "2024-01-01", "2024-07-07"
ATMS = ["dispenser", "plain_bin", "recycler"]
DAYS = pd.concat([steady(atm, FIRST, LAST) for atm in ATMS])
WEDNESDAYS = pd.date_range(FIRST, LAST, freq="W-WED")


def month(later=625.0, until=LAST, **tables):
    """Each pays 100 a day. All but the dispenser take 625 on Wednesdays, and `later` from June on."""
    amounts = np.where(JUNE.start_time > WEDNESDAYS, 625, later)
    deposits = pd.concat(
        pd.DataFrame({"atm_id": atm, "date": WEDNESDAYS, "amount": amounts})
        for atm in ("plain_bin", "recycler", "terminal")
    )
    deposits = deposits[deposits["date"] <= until]
    register = ATM_LOCATIONS.conform(pd.DataFrame({"atm_id": ["recycler"], "recycle_share": 0.8}))
    settings = settings_of(orders={"deposit_capacity": 500}, plan={"policy": "upper_bound"})
    return chain_of(DAYS, settings, register, raw_deposits=RAW_DEPOSITS.conform(deposits), **tables)


@pytest.fixture(scope="module")
def planned():
    return month().read(REPLENISHMENT_PLAN, JUNE)


def test_the_deepest_point_may_come_before_the_weeks_end_and_is_never_below_zero():
    recycled = np.array([[0, 0, 600, 0, 0, 0, 0], [0] * 7, [200] * 7])
    assert deepest_point(np.full(7, 100), recycled).tolist() == [200, 700, 0]


def test_a_recycler_is_loaded_for_its_deepest_point_and_the_others_for_their_withdrawals(planned):
    means = planned.table.groupby("atm_id")[["forecast", "recycled", "load"]].mean()
    assert means["forecast"].tolist() == pytest.approx([700, 700, 200], rel=0.05)
    assert means["recycled"].tolist() == pytest.approx([0, 0, 500], rel=0.05)
    assert means["load"]["recycler"] < 300


def test_bins_that_will_not_last_are_named_even_where_there_is_no_load(planned):
    assert planned.table.groupby("atm_id")["bin_full_chance"].max().tolist() == [0, 1, 0]
    assert '20% or more: "plain_bin", "terminal".' in " ".join(planned.notices)


def test_the_months_deposits_score_the_plan_and_do_not_shape_it(planned):
    chain = month(later=250.0)
    pd.testing.assert_frame_equal(chain.read(REPLENISHMENT_PLAN, JUNE).table, planned.table)
    weeks = chain.read(BACKTEST_WEEKS, JUNE).table.groupby("atm_id")[["actual", "rule_of_thumb_load"]].mean()
    assert weeks["actual"].tolist() == [700, 700, 500]
    assert weeks["rule_of_thumb_load"].tolist() == [840, 840, 240]


def test_deposits_that_ceased_long_ago_are_not_counted_on_and_weeks_without_them_are_not_scored():
    chain = month(until="2024-02-28")
    assert (chain.read(REPLENISHMENT_PLAN, JUNE).table["recycled"] == 0).all()
    states = chain.read(BACKTEST_WEEKS, JUNE).table.groupby("atm_id")["state"].unique().str.join("")
    assert states.tolist() == ["scored", "scored", "pending"]


def test_recycled_deposits_keep_a_machine_from_being_taken_for_dry():
    loads = pd.DataFrame(
        {"date": WEDNESDAYS - pd.Timedelta(days=2), "amount": 700.0, "kind": "visit", "source": ""}
    )
    entries = PLANNER_ENTRIES.conform(
        pd.concat(loads.assign(atm_id=atm) for atm in ("plain_bin", "recycler"))
    )
    assert set(month(planner_entries=entries).read(DRY_DAYS, JUNE).table["atm_id"]) == {"plain_bin"}
