"""The dynamic programme over each ATM's cash, for all ATMs of `Steps` at once.

With a lead time of n steps, morning k decides on a visit at step j = k + n. From the cash x on that morning,
let c_i,k(x) be the expected cost of step k + i, and e_i,k(x) the part of it that comes before the crew. With
D_k the demand of step k, and m the chance that a visit is missed, the costs from step j on are

    wait_k(x)  = c_n,k(x) + E V_k+1((x − D_k)₊)
    visit_k(x) = fee + (1 − m)·(e_n,k(x) + min_S U_j(S)) + m·missed_k(x)
    V_k(x)     = min(wait_k(x), visit_k(x))
    U_j(S)     = c'_0,j(S) + … + c'_n−1,j(S) + V'_j(S)

A prime marks the same thing counted from the hour at which the crew leaves S, and not from the morning.
A miss shows only on the morning after, so `missed` is `wait` with no order on the next n mornings either.

Without a lead time U_j is wait'_j. With two steps or more, those just after j are ordered before anything is
known of its demand, and each of them may hold a visit too. Under a longest gap, V has one layer for each
step by which the next visit may be due.
"""

from dataclasses import dataclass, field

import numpy as np

from atm_pipeline.dispatch.programme.prospects import Prospects
from atm_pipeline.dispatch.programme.steps import Origin, Steps

# A day priced at this many usual visits cannot take all that the rules call for, so no load may count on it.
_OVERBOOKED = 2


@dataclass
class Rule:
    """When to order a visit. Arrays have shape (layers, ATMs, levels of the cash that is last known)."""

    orders: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)  # [k, i]: at k + i, from step k
    # [i]: what the steps after the one on offer cost more for want of its visit, from i steps before it
    at_stake: dict[int, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Policy:
    """What to do at each step from the lead time on, and the values behind this morning's decision."""

    best: dict[int, np.ndarray]  # [j]: (ATMs,), the best load
    loaded: np.ndarray  # (ATMs, levels): fee + (1 − m)·U at the step on offer, for each load
    from_morning: Rule
    from_crew: Rule  # after a visit that is already ordered; it has one layer


def layer_of(steps: Steps, morning: int, deadline: np.ndarray) -> np.ndarray:
    """Where each deadline lies among the layers of V on that morning."""
    layers = _deadlines(steps, morning)
    return deadline.clip(layers[0], layers[-1]) - layers[0]


def at(values: np.ndarray, cash: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Values of shape (ATMs, levels), interpolated at cash of shape (ATMs, any)."""
    place = (cash / unit[:, None]).clip(0, values.shape[1] - 1)
    below = np.minimum(place.astype(np.intp), values.shape[1] - 2)
    atm = np.arange(len(unit))[:, None]
    low = values[atm, below]
    return low + (place - below) * (values[atm, below + 1] - low)


def solve(steps: Steps, prospects: Prospects, visit_price: np.ndarray, cash_price: np.ndarray) -> Policy:
    """The prices have shape (steps, ATMs)."""
    return _Recursion(steps, prospects, visit_price, cash_price).run()


class _Recursion:
    """Values have the shape (stalls, layers, ATMs, levels), where [i] is V if the next i mornings cannot
    order. Only a missed visit stalls them, so without misses there is just V itself.
    """

    def __init__(
        self, steps: Steps, prospects: Prospects, visit_price: np.ndarray, cash_price: np.ndarray
    ) -> None:
        situation = steps.situation
        self.steps, self.prospects, self.cash_price = steps, prospects, cash_price
        self.dry_day, self.top_up = situation.rates.dry_day, situation.top_up
        self.fee = situation.machines.visit_cost + visit_price
        self.miss = situation.miss_chance[:, None]
        self.misses = bool(self.miss.any())
        self.levels = steps.unit[:, None] * np.arange(steps.loads.shape[1])
        self.on_levels = bool((abs(steps.loads - self.levels) < 1e-3 * steps.unit[:, None]).all())
        self.is_settled = ~np.isnan(steps.settled)
        self.bound_by_rules = steps.allowed & ~(visit_price > _OVERBOOKED * steps.usual_fee)
        # [j]: fee + (1 − m)·U at the best load; for a top-up, at the best load of each level or more
        self.visiting: dict[int, np.ndarray] = {}
        self.best: dict[int, np.ndarray] = {}
        self.loaded = np.zeros(self.levels.shape)
        self.from_morning, self.from_crew = Rule(), Rule()

    def run(self) -> Policy:
        steps = self.steps
        values = self._final(steps.count)
        for step in reversed(range(steps.count)):
            values = self._step(step, values) if steps.lead else self._step_without_lead(step, values)
        return Policy(self.best, self.loaded, self.from_morning, self.from_crew)

    def _step(self, step: int, following: np.ndarray) -> np.ndarray:
        """The values on this step's morning, from those on the next. Notes the step's best load."""
        steps, lead = self.steps, self.steps.lead
        if step + lead >= steps.count:
            values = self._final(step)
            after_visit = values[0]
        else:
            due = _deadlines(steps, step)
            later = self._later(steps.morning, step, following, due)
            values = self._decide(self.from_morning, steps.morning, step, lead, later, due)
            if steps.crew is steps.morning:
                after_visit = values[0, -1:]
                self._same_from_crew(step)
            else:
                later = self._later(steps.crew, step, following, due[-1:])
                after_visit = self._decide(self.from_crew, steps.crew, step, lead, later, due[-1:])[0]
        self._choose_load(step, self._until_next_order(step, after_visit))
        return values

    def _step_without_lead(self, step: int, following: np.ndarray) -> np.ndarray:
        steps, due = self.steps, _deadlines(self.steps, step)
        later = self._later(steps.morning, step, following, due)
        after_visit = (
            later if steps.crew is steps.morning else self._later(steps.crew, step, following, due[-1:])
        )
        self._choose_load(step, self._cost_after_crew(step) + after_visit[0, -1])
        return self._decide(self.from_morning, steps.morning, step, 0, later, due)

    def _final(self, step: int) -> np.ndarray:
        value = self.steps.final[self.steps.count - step]
        return np.broadcast_to(value, (1 + self.misses * self.steps.lead, 1, *value.shape))

    def _later(self, origin: Origin, step: int, following: np.ndarray, due: np.ndarray) -> np.ndarray:
        """The next morning's values, as expected from each level at this step, for these deadlines."""
        if self.steps.deadline is not None:
            following = following[:, layer_of(self.steps, step + 1, due)]
        return self.prospects[origin.after_crew].expected(step, following)

    def _cost_after_crew(self, step: int) -> np.ndarray:
        return self.prospects[self.steps.crew.after_crew].whole.at(self.dry_day, 0, step)

    def _same_from_crew(self, step: int) -> None:
        """A crew at dawn leaves a machine as if its morning began with the load and a fresh deadline."""
        lead = self.steps.lead
        self.from_crew.orders[step, lead] = self.from_morning.orders[step, lead][-1:]
        if not step:
            self.from_crew.at_stake[lead] = self.from_morning.at_stake[lead][-1:]

    def _until_next_order(self, step: int, value: np.ndarray) -> np.ndarray:
        """U, from V' of shape (1, ATMs, levels): adds the steps that are ordered before this one is seen."""
        steps = self.steps
        due = np.array([steps.count]) if steps.deadline is None else steps.deadline[[step]]
        for ahead in range(min(steps.lead, steps.count - step) - 1, 0, -1):
            value = self._decide(self.from_crew, steps.crew, step, ahead, value[None], due)[0]
        return self._cost_after_crew(step) + value[0]

    def _choose_load(self, step: int, after_loading: np.ndarray) -> None:
        """Note the best load at this step, and the cost from there on."""
        steps, fee = self.steps, self.fee[step][:, None]
        if self.misses:
            after_loading = (1 - self.miss) * after_loading
        costs = fee + (after_loading if self.on_levels else at(after_loading, steps.loads, steps.unit))
        if self.cash_price[step].any():
            costs += self.cash_price[step][:, None] * steps.loads
        if step == steps.lead:
            self.loaded = costs
        if steps.situation.rules.min_availability:
            least = np.minimum(steps.crew.least_cash[0, step], steps.loads[:, -1])
            costs = np.where(steps.loads >= least[:, None], costs, np.inf)

        cheapest = np.arange(len(costs)), costs.argmin(axis=1)
        best = steps.loads[cheapest]
        costs = (
            np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
            if self.top_up
            else costs[cheapest][:, None]
        )
        if (settled := self.is_settled[step]).any():
            best = np.where(settled, steps.settled[step], best)
            costs = np.where(settled[:, None], fee + at(after_loading, best[:, None], steps.unit), costs)
        self.best[step], self.visiting[step] = best, costs

    def _decide(
        self, rule: Rule, origin: Origin, start: int, ahead: int, later: np.ndarray, due: np.ndarray
    ) -> np.ndarray:
        """The cheaper of waiting and a visit `ahead` steps after `start`, where there is a choice.

        `later` are the costs after that step without its visit. Both they and the result are values.
        """
        steps, step, prospect = self.steps, start + ahead, self.prospects[origin.after_crew]
        waiting = prospect.whole.at(self.dry_day, ahead, start) + later
        used = (steps.crew.used[step] - origin.used[start])[:, None]
        visiting = self.visiting[step]
        if self.top_up:  # it takes no cash out, and need not carry what is left
            left = (self.levels - used).clip(min=0)
            level = (left / steps.unit[:, None] + 0.5).astype(np.intp)
            visiting = np.take_along_axis(visiting, level, axis=1) - self.cash_price[step][:, None] * left
        if prospect.before_crew:
            visiting = visiting + (1 - self.miss) * prospect.before_crew.at(self.dry_day, ahead, start)
        if self.misses:
            visiting = visiting + self.miss * waiting[-1]
        if step == steps.lead:
            rule.at_stake[ahead] = later[0] - self.miss * later[-1]

        must_below, may_below = self._bounds(origin, start, ahead, used[:, 0], due)
        orders = (self.levels < must_below) | (self.levels < may_below) & (visiting < waiting[0])
        rule.orders[start, ahead] = orders
        value = np.where(orders, visiting, waiting[0])
        return np.concatenate([value[None], waiting[:-1]]) if len(waiting) > 1 else value[None]

    def _bounds(
        self, origin: Origin, start: int, ahead: int, used: np.ndarray, due: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cash under which a visit must be made, for each deadline, and under which one may be."""
        steps, step = self.steps, start + ahead
        overdue = steps.next_chance[step + 1] > due[:, None]
        by_rules = np.where(overdue, np.inf, origin.least_cash[ahead, start])
        must = np.where(self.is_settled[step], np.inf, np.where(self.bound_by_rules[step], by_rules, 0))
        adds_cash = np.where(self.best[step] > 0, self.best[step] + used, 0)
        may = np.where(steps.allowed[step], np.inf if steps.situation.fetches else adds_cash, 0)
        return must[:, :, None], may[:, None]


def _deadlines(steps: Steps, morning: int) -> np.ndarray:
    """The steps by which the next visit may be due. The first stands for all that are overdue."""
    offered = morning + steps.lead
    if steps.deadline is None or offered >= steps.count:
        return np.array([steps.count])
    return np.arange(offered, max(offered, steps.deadline[morning]) + 1)
