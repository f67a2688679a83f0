"""Machines that take deposits, played forwards and reconciled backwards."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.cash.backwards import reconcile
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.deposits import Deposits
from atm_pipeline.cash.dry_spells import stranded_cash
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.forwards import Cash, Intake, play_days
from atm_pipeline.cash.full_days import days_that_hide_deposits, full_days
from atm_pipeline.cash.habits import learned_shares
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.cash.visits import visit_outcomes, visits_made
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.ingest.tables import PLANNER_ENTRIES
from atm_pipeline.settings.planning import OrderSettings
from atm_pipeline_tests.cash.lived import ATMS, DATES, SHAPE, rows

SHARE, CAPACITY = 0.4, 90_000
# A day's withdrawals and deposits, the share recycled, the bin's size, and the weekly load.
KINDS = {
    "plain_bin": (10_000, 6000, 0, 45_000, 75_000),
    "recycler": (10_000, 9000, 0.8, 60_000, 25_000),
    "filling_recycler": (5000, 12_000, 0.8, 60_000, 70_000),
    "terminal": (0, 8000, 0, 60_000, 0),
}
EACH_KIND = pytest.mark.parametrize("kind", KINDS)


class Lived:
    """Weekly orders, of which some are missed."""

    def __init__(self, kind):
        out, into, self.recycled, self.bin_size, load = KINDS[kind]
        rng = np.random.default_rng(0)
        wanted, self.offered = (size * rng.lognormal(0, 0.3, SHAPE).round(3) for size in (out, into))
        due = np.arange(len(DATES)) % 7 == rng.integers(0, 5, (len(ATMS), 1))
        due[:, 0] = True
        self.ordered = np.where(due, float(load), np.nan)
        self.visited = due & ((rng.random(SHAPE) > 0.1) | (DATES[7] > DATES))
        self.days = play_days(
            Cash(np.full(len(ATMS), float(load))),
            wanted,
            np.where(self.visited, load, np.nan),
            SHARE,
            deposits=self.offered,
            intake=Intake(self.recycled, CAPACITY, self.bin_size),
        )
        self.paid, self.taken = wanted - self.days.unpaid, self.offered - self.days.refused

    def reconciled(self, with_bin=True, with_orders=True, deposits=None):
        closing = self.days.closing
        balances = rows(amount=closing.total, deposit_bin=closing.in_bin if with_bin else np.nan)
        orders = OrderSettings(recycle_share=self.recycled, deposit_capacity=self.bin_size)
        self.records = records = CashRecords(
            PLANNER_ENTRIES.conform(balances.assign(kind="balance", source="")),
            orders=rows(load=self.ordered) if with_orders else pd.DataFrame(),
            deposits=Deposits(
                rows(amount=self.taken if deposits is None else deposits), orders, ATM_LOCATIONS.empty()
            ),
        )
        events = Events.of(
            DayGrid(ATMS, DATES, len(DATES), self.paid), records, records.loads(), records.readings
        )
        return reconcile(replace(events, usual_share=SHARE, capacity=CAPACITY))


@EACH_KIND
def test_balances_with_the_bin_give_back_the_cash_the_visits_and_the_full_days(kind):
    lived = Lived(kind)
    reconciled = lived.reconciled()
    assert reconciled.closing == pytest.approx(lived.days.closing.payable, abs=0.01)
    assert reconciled.in_bin == pytest.approx(lived.days.closing.in_bin, abs=0.01)
    assert (reconciled.made == lived.visited).all() and not reconciled.doubts.any()
    missed = visit_outcomes(reconciled, lived.records)["outcome"] == "missed"
    assert missed.sum() == (~np.isnan(lived.ordered) & ~lived.visited).sum() > 0

    visits = visits_made(reconciled)
    collected, truly = (
        visits.collected[visits.day > 0],
        lived.days.found.in_bin[lived.visited][visits.day > 0],
    )
    assert collected.sum() == pytest.approx(truly.sum(), rel=0.05)
    for found, true in (
        (full_days(reconciled), lived.days.refused > 0.01),
        (~np.isnan(stranded_cash(reconciled)), lived.days.unpaid > 0.01),
    ):
        assert (found != true).sum() <= 0.1 * true.sum()


@EACH_KIND
def test_the_bin_is_worked_out_where_the_balances_give_only_all_the_cash(kind):
    lived = Lived(kind)
    off = abs(lived.reconciled(with_bin=False).in_bin - lived.days.closing.in_bin)
    assert np.median(off) < 0.01 and np.quantile(off, 0.99) < 0.5 * KINDS[kind][1]


def test_a_fall_in_a_terminals_balance_was_a_collection_and_shows_the_crews_hour():
    lived = Lived("terminal")
    assert (lived.reconciled(with_orders=False).made == lived.visited)[:, 2:].all()
    assert learned_shares(lived.reconciled())[0] == pytest.approx(SHARE, abs=0.02)


def test_full_days_hide_deposits_only_if_the_deposits_stop():
    lived = Lived("terminal")
    hidden = days_that_hide_deposits(lived.reconciled())
    assert hidden[lived.days.refused > 0].mean() > 0.9
    assert not days_that_hide_deposits(lived.reconciled(deposits=lived.offered)).any()
