import numpy as np
import pytest

from atm_pipeline.cash.dry_spells import stranded_cash
from atm_pipeline.cash.habits import learned_miss_chance, learned_shares
from atm_pipeline.cash.visits import visit_outcomes, visits_made
from atm_pipeline_tests.cash.lived import ATMS, DATES, SHAPE, Lived, rows

USUAL_DAY = 10_000
SEEDS = pytest.mark.parametrize("seed", range(3))


@SEEDS
@pytest.mark.parametrize("top_up", [False, True])
def test_timed_visits_and_one_balance_give_back_the_cash_that_was_played_forwards(seed, top_up):
    lived = Lived(seed, late=0.1, missed=0.1, top_up=top_up)
    records = lived.records(lived.balances().query("date == date.min()"), lived.visits(), with_orders=False)
    reconciled = lived.reconciled(records, usual_share=lived.shares)
    both_parts_dry = (lived.days.found.payable == 0) & (lived.closing == 0) & lived.visited
    assert (lived.days.unpaid > 0).sum() > 50 and not both_parts_dry.any()
    assert reconciled.closing == pytest.approx(lived.closing, abs=0.01)
    assert not reconciled.doubts.any()


@SEEDS
@pytest.mark.parametrize("listed", [False, True])
def test_days_end_balances_give_back_every_visit_and_dry_day(seed, listed):
    lived = Lived(seed, late=0.1, missed=0.1)
    records = lived.records(lived.balances(), *[lived.visits()] * listed)
    reconciled = lived.reconciled(records)
    visits, outcomes = visits_made(reconciled), visit_outcomes(reconciled, records)
    assert (reconciled.made == lived.visited).all() and not reconciled.doubts.any()
    assert visits.left == pytest.approx(lived.left[lived.visited], abs=0.01)
    assert visits.found == pytest.approx(lived.days.found.payable[lived.visited], abs=0.01)
    for outcome in ("late", "missed"):
        truth = getattr(lived, outcome)[~np.isnan(lived.ordered)]
        assert (outcomes["outcome"] == outcome).tolist() == truth.tolist()
    dry, truly = ~np.isnan(stranded_cash(reconciled)), lived.days.unpaid > 0
    assert dry[truly].all() and dry[~truly].sum() < 0.03 * truly.sum()


@SEEDS
@pytest.mark.parametrize(("hour", "error"), [(6, 0.01), (15, 0.25)])
@pytest.mark.parametrize("listed", [False, True])
def test_balances_read_during_the_day_give_the_same_cash_as_days_end_ones(seed, hour, error, listed):
    lived = Lived(seed, late=0.05 * listed, missed=0.1)
    reconciled = lived.reconciled(lived.records(lived.balances(hour), *[lived.visits()] * listed))
    off = abs(reconciled.closing.clip(min=0) - lived.closing)
    assert (reconciled.made == lived.visited).all() and not reconciled.doubts.any()
    assert np.quantile(off, 0.99) < 1 and off.max() <= error * USUAL_DAY


@SEEDS
def test_a_top_up_that_fell_short_is_seen_in_the_balances(seed):
    lived = Lived(seed, top_up=True)
    records = lived.records(lived.balances())
    short = visit_outcomes(lived.reconciled(records), records)["short"].to_numpy()
    truly = (lived.ordered - lived.left)[lived.visited]
    assert (truly > 1000).sum() > 50
    assert (short[truly == 0] == 0).mean() > 0.99 and (short[truly > USUAL_DAY / 2] > 0).mean() > 0.97
    assert short.sum() == pytest.approx(truly.sum(), rel=0.1)


def test_a_visit_that_records_only_what_was_added_comes_on_top_of_the_cash_found():
    lived = Lived(0, top_up=True)
    added = rows(added=lived.left - lived.days.found.payable).assign(kind="visit", amount=np.nan)
    records = lived.records(lived.balances().query("date == date.min()"), added, with_orders=False)
    assert lived.reconciled(records, top_up=True).closing == pytest.approx(lived.closing, abs=0.01)


@pytest.mark.parametrize("hour", [None, 6])
def test_cash_that_goes_missing_is_a_doubt_on_the_day_that_shows_it(hour):
    lived = Lived(0)
    balances = lived.balances(hour)
    atm = lived.closing[:, 13:16].min(axis=1).argmax()
    until = DATES[14 + lived.visited[atm, 14:].argmax() - (hour is None)]
    balances.loc[
        (balances["atm_id"] == ATMS[atm]) & balances["date"].between(DATES[14], until), "amount"
    ] -= 3000
    doubts = lived.reconciled(lived.records(balances, lived.visits())).doubts
    assert np.argwhere(doubts).tolist() == [[atm, 14]]
    assert doubts[atm, 14] == pytest.approx(-3000, abs=0.01 if hour is None else 1000)


@pytest.mark.parametrize("hour", [None, 6, 15])
def test_a_frozen_feed_is_not_believed(hour):
    lived = Lived(0)
    balances = lived.balances(hour)
    last = balances[balances["date"] == DATES[20]].set_index("atm_id")["amount"]
    balances["amount"] = balances["amount"].where(balances["date"] <= DATES[20], balances["atm_id"].map(last))
    reconciled = lived.reconciled(lived.records(balances, lived.visits()), usual_share=lived.shares)
    assert reconciled.readings.frozen[:, 28:].all() and not reconciled.readings.frozen[:, :21].any()
    assert reconciled.closing[:, 35:] == pytest.approx(lived.closing[:, 35:], abs=0.01)


# To afternoon readings, a crew that is a day late can look like one that came in the evening.
@pytest.mark.parametrize(("hour", "late"), [(None, 0.04), (6, 0.04), (15, 0)])
def test_the_crews_habits_are_learned(hour, late):
    early = np.arange(len(ATMS))[:, None] < 30
    lived = Lived(
        0,
        late=late,
        missed=0.06,
        shares=np.broadcast_to(np.where(early, [[[0.1]], [[0.3]]], [[[0.5]], [[0.7]]]), (2, *SHAPE)),
    )
    records = lived.records(lived.balances(hour))
    reconciled = lived.reconciled(records, usual_share=0.0)
    share, spread = learned_shares(reconciled)
    assert abs(share - np.where(early[:, 0], 0.2, 0.6)).mean() < 0.04
    assert spread.mean() == pytest.approx(0.06, abs=0.015)
    truly = (lived.late | lived.missed).sum() / (~np.isnan(lived.ordered)).sum()
    assert learned_miss_chance(visit_outcomes(reconciled, records), False) == pytest.approx(truly, abs=0.01)
