"""Machines that are played forwards, and the records that they leave."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import reconcile
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.day_shape import USUAL_DAY
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.forwards import Cash, play_days, serve, visit
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.ingest.tables import PLANNER_ENTRIES
from atm_pipeline.matrices import long_table

ATMS, DATES = pd.Index([f"A{n:02}" for n in range(60)]), pd.date_range("2025-01-06", periods=70, unit="s")
SHAPE = len(ATMS), len(DATES)


def rows(**matrices):
    return long_table(ATMS, DATES, matrices).dropna(subset=next(iter(matrices)))


class Lived:
    """Each ATM is ordered a load every week, which does not always last. Crews come at any hour."""

    def __init__(self, seed, late=0.0, missed=0.0, top_up=False, shares=(0.1, 0.9)):
        rng = np.random.default_rng(seed)
        self.demand = rng.lognormal(np.log(10_000), 0.3, SHAPE).round(-1)
        due = (np.arange(len(DATES)) % 7 == rng.integers(1, 5, (len(ATMS), 1))) & (DATES[-3] > DATES)
        self.ordered = np.where(due, rng.uniform(65_000, 110_000, SHAPE).round(-1), np.nan)
        self.to_bring = self.ordered - top_up * rng.uniform(0, 20_000, SHAPE).round(-1)
        luck = rng.random(SHAPE)
        self.late, self.missed = due & (luck < late), due & (luck > 1 - missed)
        self.loads, brought = (self._as_made(amounts) for amounts in (self.ordered, self.to_bring))
        self.shares = rng.uniform(*shares, SHAPE)
        start = Cash(np.full(len(ATMS), 80_000.0))
        self.days = play_days(start, self.demand, self.loads, self.shares, brought=brought)
        self.paid, self.closing = self.demand - self.days.unpaid, self.days.closing.payable
        self.opening = np.column_stack([start.payable, self.closing[:, :-1]])
        self.visited = ~np.isnan(self.loads)
        self.left = np.where(self.visited, visit(self.days.found, self.loads, brought).payable, np.nan)

    def _as_made(self, amounts):
        delayed = np.roll(np.where(self.late, amounts, np.nan), 1, axis=1)
        return np.where(self.late | self.missed, np.nan, np.fmax(amounts, delayed))

    def balances(self, hour=None):
        if hour is None:
            return rows(amount=self.closing).assign(kind="balance")
        share = USUAL_DAY.share_before(60 * hour)
        before = serve(Cash(self.opening), share * self.demand).cash.payable
        after = serve(Cash(self.left), (share - self.shares) * self.demand).cash.payable
        read = np.where(self.visited & (self.shares < share), after, before)
        return rows(amount=read).assign(kind="balance", minute=60.0 * hour)

    def visits(self):
        return rows(amount=self.left).assign(kind="visit")

    def records(self, *entries, with_orders=True):
        table = PLANNER_ENTRIES.conform(pd.concat(entries, ignore_index=True).assign(source=""))
        orders = rows(load=self.ordered, to_bring=self.to_bring) if with_orders else pd.DataFrame()
        return CashRecords(table, orders=orders)

    def reconciled(self, records, top_up=False, usual_share=0.5):
        grid = DayGrid(ATMS, DATES, len(DATES), self.paid)
        events = Events.of(grid, records, records.loads(top_up=top_up), records.readings)
        return reconcile(replace(events, usual_share=usual_share))
