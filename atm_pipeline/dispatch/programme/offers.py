"""The programme for a whole network, solved in batches of ATMs that share their working days."""

from dataclasses import fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Offer
from atm_pipeline.dispatch.programme.opening import Opening
from atm_pipeline.dispatch.programme.paths import Start, follow
from atm_pipeline.dispatch.programme.recursion import Policy, solve
from atm_pipeline.dispatch.programme.steps import Steps
from atm_pipeline.dispatch.situation.situation import Situation

_BATCH_ATMS = 128  # whose arrays stay in the processor's cache
_COURSES = 32  # of demand, from which later visits are counted
_DEARER = 1.5  # once prices raise a visit's cost by this factor, lots outgrow the cash levels


class MorningProgramme:
    """The programme for all ATMs, which a carrier may solve again at other prices."""

    def __init__(self, situation: Situation, look_ahead: bool = True) -> None:
        """Without `look_ahead`, offers leave out the later visits, which saves time."""
        self.atms: pd.Index = situation.machines.atms
        self.dates: pd.DatetimeIndex = situation.machines.dates
        self._look_ahead = look_ahead
        batches = [
            rows[first : first + _BATCH_ATMS]
            for rows in situation.machines.calendars()
            for first in range(0, len(rows), _BATCH_ATMS)
        ]
        self._batches = [
            (rows, _Batch(situation[rows] if len(batches) > 1 else situation)) for rows in batches
        ]
        self._order = np.concatenate(batches).argsort()

    def solve(self, visit_price: np.ndarray | float = 0.0, cash_price: np.ndarray | float = 0.0) -> Offer:
        prices = [
            np.broadcast_to(price, (len(self.atms), len(self.dates))) for price in (visit_price, cash_price)
        ]
        offers = [
            batch.solve(prices[0][rows], prices[1][rows], self._look_ahead) for rows, batch in self._batches
        ]
        return Offer(
            *(self._joined([getattr(offer, field.name) for offer in offers]) for field in fields(Offer))
        )

    def expected_loads(self, chosen: np.ndarray) -> np.ndarray:
        """Shape (ATMs, days): after these loads, the visits to come if demand is as forecast."""
        return self._joined([batch.expected_loads(chosen[rows]) for rows, batch in self._batches])

    def _joined(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts)[self._order]


class _Batch:
    steps: Steps
    opening: Opening
    policy: Policy

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self._fee: np.ndarray | None = None

    def solve(self, visit_price: np.ndarray, cash_price: np.ndarray, look_ahead: bool) -> Offer:
        fee = self.situation.machines.visit_cost + np.median(visit_price, axis=1)
        if self._fee is None or fee.sum() > _DEARER * self._fee.sum():
            self._fee, self.steps = fee, Steps.of(self.situation, fee)
            self.opening = Opening(self.situation, self.steps)
        days = self.steps.days[:-1]
        later = np.arange(len(days))[:, None] > self.steps.notice
        self.policy = solve(self.steps, visit_price[:, days].T * later, cash_price[:, days].T * later)
        offer = self.opening.offer(self.policy)
        if not look_ahead:
            return offer
        today = offer.day.max()
        start = self._start(offer.best_load(visit_price[:, today], cash_price[:, today]))
        loads, before = follow(self.steps, self.policy, start, self._courses)
        carried = (loads - before * self.situation.top_up).clip(min=0)
        offer.visits[:, days] = (~np.isnan(loads)).mean(axis=2).T
        offer.cash[:, days] = np.nan_to_num(carried).mean(axis=2).T
        return offer

    def expected_loads(self, chosen: np.ndarray) -> np.ndarray:
        situation, days = self.situation, self.steps.days
        mean = np.diff(situation.demand.before[:, days]).T[:, :, None]
        loads = np.full(situation.booked.shape, np.nan)
        later = self.steps.notice
        loads[:, days[later:-1]] = follow(self.steps, self.policy, self._start(chosen), mean)[0][
            later:, :, 0
        ].T
        return np.where(np.isnan(situation.booked), loads, situation.booked)

    def _start(self, load: np.ndarray) -> Start:
        return Start(self.situation.cash, self.opening.deadline, load)

    @cached_property
    def _courses(self) -> np.ndarray:
        """Shape (steps, ATMs, courses): each step's demand at evenly spread quantiles, in a fixed shuffle."""
        days = self.steps.days[None]
        total = self.situation.demand.total(days[:, :-1], days[:, 1:])
        levels = np.broadcast_to((np.arange(_COURSES) + 0.5) / _COURSES, (days.size - 1, 1, _COURSES))
        total = replace(total, mean=total.mean.T[:, :, None], spread=total.spread.T[:, :, None])
        return total.quantile(np.random.default_rng(0).permuted(levels, axis=2))
