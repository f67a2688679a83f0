import numpy as np
import pytest

from atm_pipeline.cash.forwards import Cash, Intake, play_day, play_days, serve

RECYCLER = Intake(recycle_share=0.8, capacity=1000, deposit_capacity=300)


def test_a_crew_at_noon_comes_too_late_for_the_mornings_customers():
    day = play_day(Cash(np.array([30.0, 80, 80])), 100, np.array([500, 500, np.nan]), 0.5)
    assert day.found.payable.tolist() == [0, 30, 30]
    assert day.unpaid.tolist() == [20, 0, 20]
    assert day.closing.payable.tolist() == [450, 450, 0]


def test_a_top_up_reaches_its_load_only_with_enough_brought():
    day = play_day(Cash(np.array([80.0, 80])), 100, 500, 0.5, brought=np.array([400, 480]))
    assert day.closing.payable.tolist() == [380, 450]


def test_deposits_are_recycled_then_binned_then_refused():
    after = serve(Cash(np.array([100.0, 900, 900]), np.array([0, 0, 200])), 200, 500, RECYCLER)
    assert after.cash.payable == pytest.approx([300, 1000, 1000])
    assert after.cash.in_bin == pytest.approx([100, 200, 300])
    assert after.refused == pytest.approx([0, 0, 100])


def test_no_cash_is_made_or_lost():
    rng = np.random.default_rng(0)
    wanted, offered = rng.gamma(2, 100, (2, 20, 60))
    loads = np.where(rng.random(wanted.shape) < 0.15, rng.uniform(0, 1000, wanted.shape), np.nan)
    days = play_days(
        Cash(np.zeros(20)), wanted, loads, rng.random(wanted.shape), deposits=offered, intake=RECYCLER
    )
    by_crews = np.nansum(loads - days.found.total, axis=1)
    by_customers = (offered - days.refused - wanted + days.unpaid).sum(axis=1)
    assert days.unpaid.any() and days.refused.any()
    assert days.closing.total[:, -1] == pytest.approx(by_crews + by_customers)
