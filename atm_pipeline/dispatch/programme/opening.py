"""The programme's first move: from its values to what each load is worth this morning."""

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import DELAY_SHARES, Offer
from atm_pipeline.dispatch.programme.recursion import Policy, at, layer_of
from atm_pipeline.dispatch.programme.steps import Steps, step_costs
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.situation.situation import Situation

_RUSH = 0.999  # the quantile of demand for which a top-up's reserve is enough


class Opening:
    """All that the offer needs apart from the policy, and so from prices."""

    def __init__(self, situation: Situation, steps: Steps) -> None:
        self._situation, self._steps = situation, steps
        gap, atms = situation.rules.max_gap_days, len(steps.unit)
        last_day = situation.last_visit + gap if gap else np.full(atms, np.inf)
        self.deadline = np.searchsorted(steps.days, last_day, side="right") - 1
        self._orders = steps.notice < len(steps.days) - 1 and situation.machines.working[0, 0]
        self._loads = self._carried = self._round_loads()
        self._day, self._reserve = np.full(atms, -1), np.zeros(atms)
        self._required = self._fixed = np.zeros(atms, dtype=bool)
        if self._orders:
            self._find_start()
            self._find_choices()

    def offer(self, policy: Policy) -> Offer:
        """Without later visits."""
        worth: np.ndarray = np.full(self._loads.shape, -np.inf)
        if self._orders:
            worth = np.where(self._possible, self._waiting(policy) - policy.loaded, worth)
            worth[self._fixed] = np.where(np.arange(worth.shape[1]) == 0, 0, -np.inf)
        visits, cash = np.zeros((2, *self._situation.booked.shape))
        musts = self._required, self._fixed
        delay_cost = np.zeros((len(worth), len(DELAY_SHARES)))  # while crews are taken to come at dawn
        return Offer(
            self._day, self._loads, worth, self._carried, *musts, visits, cash, self._reserve, delay_cost
        )

    def _find_start(self) -> None:
        """The cash that decides is the last load before the one on offer, else this morning's."""
        situation, steps, notice = self._situation, self._steps, self._steps.notice
        self._cash, self._since, self._due = (
            situation.cash,
            np.zeros(len(steps.unit), dtype=int),
            self.deadline,
        )
        for step, load in enumerate(steps.settled[:notice]):
            visited = ~np.isnan(load)
            self._cash, self._since = (
                np.where(visited, load, self._cash),
                np.where(visited, step, self._since),
            )
            if steps.deadline is not None:
                self._due = np.where(visited, steps.deadline[step], self._due)
        # The cost of the step on offer can jump between two levels, so it is taken at the cash itself.
        cash, self._own = self._cash[:, None], (notice - self._since, self._since, np.arange(len(steps.unit)))
        exact = step_costs(situation.demand, situation.rates, steps.days[: notice + 2], notice, cash)
        self._correction = exact[self._own] - at(steps.costs[self._own], cash, steps.unit)

    def _find_choices(self) -> None:
        situation, steps, notice, cash = self._situation, self._steps, self._steps.notice, self._cash
        allowed, self._fixed = steps.allowed[notice], ~np.isnan(steps.settled[notice])
        next_chance = first_true((steps.allowed | ~np.isnan(steps.settled)).T)[:, notice + 1]
        needed = (next_chance > self._due) | (cash < steps.least_cash[self._own])
        self._required = needed & allowed & ~self._fixed
        self._day = np.where(allowed | self._fixed, steps.days[notice], -1)

        loads = self._loads = np.where(self._fixed[:, None], steps.settled[notice][:, None], self._loads)
        least = np.maximum(steps.least_cash[0, notice], cash * (self._required & situation.top_up))
        left = (cash - steps.used[notice] + steps.used[self._own[1:]]).clip(min=0)
        useful = (loads > left[:, None]) | (self._required | situation.fetches)[:, None]
        self._possible = allowed[:, None] & useful & (loads >= np.minimum(least, loads[:, -1])[:, None])
        found = steps.days[notice], cash, steps.days[self._since]
        self._carried = situation.to_bring(loads, *found)
        if situation.top_up:
            self._reserve = situation.least_left(*found) - situation.least_left(*found, _RUSH)

    def _waiting(self, policy: Policy) -> np.ndarray:
        steps, notice = self._steps, self._steps.notice
        waiting = policy.waiting[notice][layer_of(steps, 0, self._due), np.arange(len(steps.unit))]
        for step in range(1, notice):
            waiting = np.where((self._since == step)[:, None], policy.waiting[notice - step][0], waiting)
        return at(waiting, self._cash[:, None], steps.unit) + self._correction

    def _round_loads(self) -> np.ndarray:
        """Raised by under a tenth of a level, to end in zeros."""
        machines, step = self._situation.machines, 10 ** np.floor(np.log10(self._steps.unit[:, None] / 10))
        loads = (np.ceil(self._steps.loads / step - 1e-6) * step).round(2)
        return machines.amounts.down(np.minimum(loads, machines.limit[:, None]))
