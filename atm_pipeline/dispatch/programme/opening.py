"""The programme's first move: from its values to what each load is worth this morning."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import DELAY_SHARES, Offer
from atm_pipeline.dispatch.cassettes.empties import cost_spared
from atm_pipeline.dispatch.programme.levels import LEVELS
from atm_pipeline.dispatch.programme.recursion import Policy, at
from atm_pipeline.dispatch.programme.step_costs import step_costs
from atm_pipeline.dispatch.programme.steps import Steps
from atm_pipeline.dispatch.situation.deposits import Hazard
from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.dispatch.situation.last_known import LastKnown, to_collect
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.planning.delivery import order_columns

_RUSH = 0.999  # the quantile of demand for which a top-up's reserve is enough
_LADEN = 0.95  # the quantile of the cash collected for which a van keeps room


class Opening:
    """All that the offer needs apart from the policy, and so from prices."""

    def __init__(self, steps: Steps, latest: np.ndarray) -> None:
        """`latest` is the last minute at which the carrier may come to each ATM, or NaN."""
        situation, atms = steps.situation, len(steps.unit)
        self._situation, self._steps, self._latest = situation, steps, latest
        self._orders = steps.lead < steps.count and situation.machines.working[0, 0]
        self._loads = self.rounded(steps.loads)
        self._day, self._reserve = np.full(atms, -1), np.zeros(atms)
        self._required = self._fixed = np.zeros(atms, dtype=bool)
        if self._orders:
            self._find_start()
            self._find_choices()
            if situation.top_up:
                self._find_reserve()
        self._carried = self.carried_at(np.full(atms, np.nan))

    def offer(self, policy: Policy) -> Offer:
        """Without later visits, the cost of a delay, or the cash collected."""
        worth: np.ndarray = np.full(self._loads.shape, -np.inf)
        if self._orders:
            worth = np.where(self._possible, self._at_stake(policy) - policy.loaded, worth)
            worth[self._fixed] = np.where(np.arange(worth.shape[1]) == 0, 0, -np.inf)
        visits, cash, pick_ups = np.zeros((3, *self._situation.booked.shape))
        return Offer(
            self._day,
            _widened(self._loads),
            np.where(np.arange(LEVELS) < worth.shape[1], _widened(worth), -np.inf),
            self._carried,
            self._required,
            self._fixed,
            visits,
            cash,
            pick_ups,
            self._reserve,
            delay_cost=np.zeros((len(worth), len(DELAY_SHARES))),
            collected=np.zeros(len(worth)),
        )

    @cached_property
    def delay_cost(self) -> np.ndarray:
        """Shape (ATMs, DELAY_SHARES)."""
        situation, rates = self._situation, self._situation.rates
        costs = np.zeros((len(self._day), len(DELAY_SHARES)))
        if not self._orders:
            return costs
        known, day, hours = self._known, self._offered_day, situation.demand.hours

        def cost(hazard: Hazard, day_cost: float) -> np.ndarray:
            found = hazard.flow.by_crew(known.day, day, hazard.room(known.cash)[:, :, None], known.loaded)
            return (day_cost * found.dry + rates.unpaid * found.unpaid)[:, 0, 0]

        share, spread = hours.share.copy(), hours.spread.copy()
        for column, delay in enumerate(DELAY_SHARES):
            share[:, day], spread[:, day] = delay, 0
            delayed = situation.at(VisitHours(share, spread))
            of_filling = [cost(hazard, rates.full_day) for hazard in delayed.filling_up]
            costs[:, column] = cost(delayed.running_dry, rates.dry_day) + np.max(of_filling or 0, axis=0)
        return costs - costs[:, :1]

    def carried_at(self, minutes: np.ndarray) -> np.ndarray:
        """What each load takes from the vault if its crew comes then, just as its order would state it."""
        if not (self._orders and self._situation.top_up):
            return _widened(self._loads)
        left = self._known.least_left(self._at(minutes), self._offered_day)[:, 0]
        atm = np.arange(len(left)).repeat(self._loads.shape[1])
        orders = order_columns(self._loads.ravel(), left[atm], self._situation.machines.amounts[atm])
        return _widened(orders["to_bring"].reshape(self._loads.shape))

    def collected(self, load: np.ndarray) -> np.ndarray:
        """The most that a crew is likely to take out, at the carrier's worst hour, if it leaves this load."""
        if not self._orders:
            return np.zeros(len(load))
        hours = self._situation, self._at(self._latest)
        return np.max(
            [to_collect(each, self._known, self._offered_day, load, _LADEN) for each in hours], axis=0
        )

    @property
    def _offered_day(self) -> np.ndarray:
        return self._steps.days[None, [self._steps.lead]]

    def _at(self, minutes: np.ndarray) -> Situation:
        """With the offered visits at these minutes, or at their usual hours where that is NaN."""
        by_day = np.full(self._situation.booked.shape, np.nan)
        by_day[:, self._offered_day[0]] = minutes[:, None]
        return self._situation.timed(by_day)

    def _find_start(self) -> None:
        """The cash that decides is the last load before the one on offer, else this morning's."""
        situation, steps, lead = self._situation, self._steps, self._steps.lead
        by_step = LastKnown.before(np.array([[lead]]), steps.settled.T, situation)
        self._known = replace(by_step, day=steps.days[by_step.day])
        self._since, self._loaded = by_step.day[:, 0], by_step.loaded[:, 0]
        self._cell = lead - self._since, self._since, np.arange(len(steps.unit))

        # The cost of the step on offer can jump between two levels, so it is taken at the cash itself.
        whole, before_crew = step_costs(
            situation.demand,
            situation.rates,
            steps.days[: lead + 2],
            lead,
            by_step.cash.payable[:, None],
            situation.machines.limit,
            by_step.loaded,
        )
        avoided = whole.at(situation.rates.dry_day, *self._cell)
        if before_crew:
            avoided -= before_crew.at(situation.rates.dry_day, *self._cell)
        self._avoided = (1 - situation.miss_chance[:, None]) * avoided
        next_chance = steps.days[steps.next_chance[lead + 1]]
        self._avoided += cost_spared(situation, steps.days[lead], next_chance, self._loads[:, -1])[:, None]

    def _find_choices(self) -> None:
        situation, steps, lead = self._situation, self._steps, self._steps.lead
        allowed, self._fixed = steps.allowed[lead], ~np.isnan(steps.settled[lead])
        cash = self._known.cash.payable[:, 0]
        least_cash = np.where(
            self._loaded, steps.crew.least_cash[self._cell], steps.morning.least_cash[self._cell]
        )
        needed = steps.must_visit(steps.morning, 0, lead, np.array([0]))[0]
        for step in range(lead):
            after_it = steps.must_visit(steps.crew, step, lead - step, np.array([step + 1]))[0]
            needed = np.where(self._loaded & (self._since == step), after_it, needed)
        needed |= cash < least_cash
        self._required = needed & allowed & ~self._fixed
        self._day = np.where(allowed | self._fixed, steps.days[lead], -1)

        loads = self._loads = np.where(self._fixed[:, None], steps.settled[lead][:, None], self._loads)
        least_load = np.maximum(steps.crew.least_cash[0, lead], cash * (self._required & situation.only_adds))
        adds_cash = loads > self._known.expected(situation, self._offered_day).payable
        useful = adds_cash | (self._required | situation.fetches)[:, None]
        self._possible = allowed[:, None] & useful & (loads >= np.minimum(least_load, loads[:, -1])[:, None])

    def _find_reserve(self) -> None:
        situation, day = self._at(self._latest), self._offered_day
        usual = self._known.least_left(situation, day)
        after_rush = self._known.least_left(situation, day, _RUSH)
        self._reserve = (usual - after_rush)[:, 0]

    def _at_stake(self, policy: Policy) -> np.ndarray:
        """What the visit on offer spares, before the costs that follow from its load."""
        steps = self._steps
        later = policy.from_morning.at_stake[steps.lead][0]
        for step in range(steps.lead):
            loaded_then = self._loaded & (self._since == step)
            later = np.where(loaded_then[:, None], policy.from_crew.at_stake[steps.lead - step][0], later)
        return self._avoided + at(later, self._known.cash.payable, steps.unit)

    def rounded(self, loads: np.ndarray) -> np.ndarray:
        """Loads of shape (ATMs, any), raised by under a tenth of a level, to end in zeros, and never −0."""
        machines, step = self._situation.machines, 10 ** np.floor(np.log10(self._steps.unit[:, None] / 10))
        loads = (abs(np.ceil(loads / step - 1e-6)) * step).round(2)
        return machines.amounts.down(np.minimum(loads, machines.limit[:, None]))


def _widened(by_level: np.ndarray) -> np.ndarray:
    """Terminals have few levels, and their offers must be as wide as the others'."""
    return by_level.take(np.arange(LEVELS), axis=1, mode="clip")
