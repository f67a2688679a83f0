"""The programme's first move: from its values to what each load is worth this morning."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import DELAY_SHARES, Offer
from atm_pipeline.dispatch.programme.prospects import step_costs
from atm_pipeline.dispatch.programme.recursion import Policy, at, layer_of
from atm_pipeline.dispatch.programme.steps import Steps
from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.dispatch.situation.last_known import LastKnown
from atm_pipeline.planning.delivery import order_columns

_RUSH = 0.999  # the quantile of demand for which a top-up's reserve is enough


class Opening:
    """All that the offer needs apart from the policy, and so from prices."""

    def __init__(self, steps: Steps, latest: np.ndarray) -> None:
        """`latest` is the last minute at which the carrier may come to each ATM, or NaN."""
        situation, atms = steps.situation, len(steps.unit)
        self._situation, self._steps = situation, steps
        gap = situation.rules.max_gap_days
        last_day = situation.last_visit + gap if gap else np.full(atms, np.inf)
        self.deadline = np.searchsorted(steps.days, last_day, side="right") - 1
        self._orders = steps.lead < steps.count and situation.machines.working[0, 0]
        self._loads = self._carried = self.rounded(steps.loads)
        self._day, self._reserve = np.full(atms, -1), np.zeros(atms)
        self._required = self._fixed = np.zeros(atms, dtype=bool)
        if self._orders:
            self._find_start()
            self._find_choices()
            if situation.top_up:
                self._find_top_ups(latest)

    def offer(self, policy: Policy) -> Offer:
        """Without later visits, and without the cost of a delay."""
        worth: np.ndarray = np.full(self._loads.shape, -np.inf)
        if self._orders:
            worth = np.where(self._possible, self._at_stake(policy) - policy.loaded, worth)
            worth[self._fixed] = np.where(np.arange(worth.shape[1]) == 0, 0, -np.inf)
        visits, cash = np.zeros((2, *self._situation.booked.shape))
        musts, no_delay = (self._required, self._fixed), np.zeros((len(worth), len(DELAY_SHARES)))
        return Offer(
            self._day, self._loads, worth, self._carried, *musts, visits, cash, self._reserve, no_delay
        )

    @cached_property
    def delay_cost(self) -> np.ndarray:
        """Shape (ATMs, DELAY_SHARES)."""
        demand, rates = self._situation.demand, self._situation.rates
        costs = np.zeros((len(self._day), len(DELAY_SHARES)))
        if not self._orders:
            return costs
        known, day = self._known, self._steps.days[self._steps.lead]
        share, spread = demand.hours.share.copy(), demand.hours.spread.copy()
        for column, delay in enumerate(DELAY_SHARES):
            share[:, day], spread[:, day] = delay, 0
            delayed = replace(demand, hours=VisitHours(share, spread))
            found = delayed.by_crew(known.day, np.array([[day]]), known.cash[:, :, None], known.loaded)
            costs[:, column] = (rates.dry_day * found.dry + rates.unpaid * found.unpaid)[:, 0, 0]
        return costs - costs[:, :1]

    def _find_start(self) -> None:
        """The cash that decides is the last load before the one on offer, else this morning's."""
        situation, steps, lead = self._situation, self._steps, self._steps.lead
        by_step = LastKnown.before(np.array([[lead]]), steps.settled.T, situation.cash)
        self._known = replace(by_step, day=steps.days[by_step.day])
        self._since, self._loaded = by_step.day[:, 0], by_step.loaded[:, 0]
        self._cell = lead - self._since, self._since, np.arange(len(steps.unit))
        self._due = self.deadline
        if steps.deadline is not None:
            self._due = np.where(self._loaded, steps.deadline[self._since], self.deadline)

        # The cost of the step on offer can jump between two levels, so it is taken at the cash itself.
        whole, before_crew = step_costs(situation, steps.days[: lead + 2], by_step.cash, by_step.loaded)
        avoided = whole.at(situation.rates.dry_day, *self._cell)
        if before_crew:
            avoided -= before_crew.at(situation.rates.dry_day, *self._cell)
        self._avoided = (1 - situation.miss_chance[:, None]) * avoided

    def _find_choices(self) -> None:
        situation, steps, lead = self._situation, self._steps, self._steps.lead
        allowed, self._fixed = steps.allowed[lead], ~np.isnan(steps.settled[lead])
        cash = self._known.cash[:, 0]
        least_cash = np.where(
            self._loaded, steps.crew.least_cash[self._cell], steps.morning.least_cash[self._cell]
        )
        needed = (steps.next_chance[lead + 1] > self._due) | (cash < least_cash)
        self._required = needed & allowed & ~self._fixed
        self._day = np.where(allowed | self._fixed, steps.days[lead], -1)

        loads = np.where(self._fixed[:, None], steps.settled[lead][:, None], self._loads)
        self._loads = self._carried = loads
        least_load = np.maximum(steps.crew.least_cash[0, lead], cash * (self._required & situation.top_up))
        adds_cash = loads > self._known.expected_left(situation.demand, steps.days[None, [lead]])
        useful = adds_cash | (self._required | situation.fetches)[:, None]
        self._possible = allowed[:, None] & useful & (loads >= np.minimum(least_load, loads[:, -1])[:, None])

    def _find_top_ups(self, latest: np.ndarray) -> None:
        """What each load takes from the vault, just as its order would state it at the latest hour."""
        situation, day = self._situation, self._steps.days[None, [self._steps.lead]]
        minutes = np.full(situation.booked.shape, np.nan)
        minutes[:, day[0]] = latest[:, None]
        demand = situation.timed(minutes).demand
        left = self._known.least_left(demand, day)[:, 0]
        self._reserve = left - self._known.least_left(demand, day, _RUSH)[:, 0]
        atm = np.arange(len(left)).repeat(self._loads.shape[1])
        orders = order_columns(self._loads.ravel(), left[atm], situation.machines.amounts[atm])
        self._carried = orders["to_bring"].reshape(self._loads.shape)

    def _at_stake(self, policy: Policy) -> np.ndarray:
        """What the visit on offer spares, before the costs that follow from its load."""
        steps, atm = self._steps, np.arange(len(self._due))
        later = policy.from_morning.at_stake[steps.lead][layer_of(steps, 0, self._due), atm]
        for step in range(steps.lead):
            loaded_then = self._loaded & (self._since == step)
            later = np.where(loaded_then[:, None], policy.from_crew.at_stake[steps.lead - step][0], later)
        return self._avoided + at(later, self._known.cash, steps.unit)

    def rounded(self, loads: np.ndarray) -> np.ndarray:
        """Loads of shape (ATMs, any), raised by under a tenth of a level, to end in zeros."""
        machines, step = self._situation.machines, 10 ** np.floor(np.log10(self._steps.unit[:, None] / 10))
        loads = (np.ceil(loads / step - 1e-6) * step).round(2)
        return machines.amounts.down(np.minimum(loads, machines.limit[:, None]))
