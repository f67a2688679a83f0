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
known of its demand, and each of them may hold a visit too. Where V has layers, it is also a function of
the last visit's step, and c and e include the bin's costs.
"""

from dataclasses import dataclass, field

import numpy as np

from atm_pipeline.dispatch.programme.bins import Bins
from atm_pipeline.dispatch.programme.horizon import final_value
from atm_pipeline.dispatch.programme.prospects import Prospects
from atm_pipeline.dispatch.programme.steps import Origin, Steps

# A day priced at this many usual visits cannot take all that the rules call for, so no load may count on it.
# Machines that take deposits stay bound, or they would wait for such a day in order to skip a visit.
_OVERBOOKED = 2
_FROM_MORNING, _FROM_CREW = False, True  # the two moments from which a step is followed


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


def at(values: np.ndarray, cash: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """Values of shape (ATMs, levels), interpolated at cash of shape (ATMs, any)."""
    place = (cash / unit[:, None]).clip(0, values.shape[1] - 1)
    below = np.minimum(place.astype(np.intp), values.shape[1] - 2)
    atm = np.arange(len(unit))[:, None]
    low = values[atm, below]
    return low + (place - below) * (values[atm, below + 1] - low)


def solve(
    steps: Steps, prospects: Prospects, bins: Bins, visit_price: np.ndarray, cash_price: np.ndarray
) -> Policy:
    """The prices have shape (steps, ATMs)."""
    return _Recursion(steps, prospects, bins, visit_price, cash_price).run()


class _Recursion:
    """Values have the shape (stalls, layers, ATMs, levels).

    Stall 0 is V itself, and stall i is V if the next i mornings order nothing. Only a missed visit does that,
    so without misses there is one stall.
    """

    def __init__(
        self, steps: Steps, prospects: Prospects, bins: Bins, visit_price: np.ndarray, cash_price: np.ndarray
    ) -> None:
        situation = steps.situation
        self.steps, self.prospects, self.bins, self.cash_price = steps, prospects, bins, cash_price
        self.dry_day, self.only_adds = situation.rates.dry_day, situation.only_adds
        self.fee = situation.machines.visit_cost + visit_price
        self.miss = situation.miss_chance[:, None]
        self.misses = bool(self.miss.any())
        self.levels = steps.levels
        self.on_levels = bool((abs(steps.loads - self.levels) < 1e-3 * steps.unit[:, None]).all())
        self.is_settled = ~np.isnan(steps.settled)
        overbooked = (visit_price > _OVERBOOKED * steps.usual_fee) & (situation.deposits is None)
        self.bound_by_rules = steps.allowed & ~overbooked
        # [j]: fee + (1 − m)·U at the best load; for a top-up, at the best load of each level or more
        self.visiting: dict[int, np.ndarray] = {}
        self.best: dict[int, np.ndarray] = {}
        self.loaded = np.zeros(self.levels.shape)
        self.from_morning, self.from_crew = Rule(), Rule()
        # A crew at dawn leaves a machine as if its morning had begun with the load.
        self.crew_like_morning = steps.crew is steps.morning and not steps.layered
        if self.crew_like_morning:
            self.from_crew = self.from_morning

    def run(self) -> Policy:
        steps = self.steps
        # With a lead time, the last step starts from the horizon's values by itself.
        values = np.empty(0) if steps.lead else self._final(steps.count, steps.layers(steps.count))
        for step in reversed(range(steps.count)):
            values = self._step(step, values) if steps.lead else self._step_without_lead(step, values)
        return Policy(self.best, self.loaded, self.from_morning, self.from_crew)

    def _step(self, step: int, following: np.ndarray) -> np.ndarray:
        """The values on this step's morning, from those on the next. Notes the step's best load."""
        steps, lead = self.steps, self.steps.lead
        if step + lead >= steps.count:
            values = after_visit = self._final(step, steps.layers(step))
            if steps.layered:
                after_visit = self._final(step, np.array([step + 1]))
        else:
            later = self._later(_FROM_MORNING, step, following)
            values = after_visit = self._decide(_FROM_MORNING, step, lead, later)
            if not self.crew_like_morning:
                later = self._later(_FROM_CREW, step, following)
                after_visit = self._decide(_FROM_CREW, step, lead, later)
        # The steps that are ordered before this one is seen.
        for ahead in range(min(lead, steps.count - step) - 1, 0, -1):
            after_visit = self._decide(_FROM_CREW, step, ahead, after_visit[:1])
        self._choose_load(step, after_visit[0, 0])
        return values

    def _step_without_lead(self, step: int, following: np.ndarray) -> np.ndarray:
        later = self._later(_FROM_MORNING, step, following)
        after_visit = later if self.crew_like_morning else self._later(_FROM_CREW, step, following)
        self._choose_load(step, after_visit[0, 0])
        return self._decide(_FROM_MORNING, step, 0, later)

    def _start(self, from_crew: bool, step: int) -> tuple[Origin, np.ndarray]:
        """The moment from which a step is followed, and the layers that there are then."""
        steps = self.steps
        return (steps.crew, np.array([step + 1])) if from_crew else (steps.morning, steps.layers(step))

    def _final(self, step: int, layers: np.ndarray) -> np.ndarray:
        value = final_value(self.steps, step, layers, self.fee[-1])
        return np.broadcast_to(value, (1 + self.misses * self.steps.lead, len(layers), *self.levels.shape))

    def _later(self, from_crew: bool, step: int, following: np.ndarray) -> np.ndarray:
        """The next morning's values, as expected from each level at this step."""
        origin, layers = self._start(from_crew, step)
        if self.steps.layered:
            following = following[:, self.steps.place(step + 1, layers)]
        return self.prospects[origin.after_crew].expected(step, following)

    def _choose_load(self, step: int, later: np.ndarray) -> None:
        """Note the best load at this step and the cost from there on, given the costs after the step."""
        steps, fee = self.steps, self.fee[step][:, None]
        after_loading = self.prospects[steps.crew.after_crew].whole.at(self.dry_day, 0, step) + later
        if self.bins:
            after_loading += self.bins[_FROM_CREW].at(0, step, np.array([step + 1]))[0][0]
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
            if self.only_adds
            else costs[cheapest][:, None]
        )
        if (settled := self.is_settled[step]).any():
            best = np.where(settled, steps.settled[step], best)
            costs = np.where(settled[:, None], fee + at(after_loading, best[:, None], steps.unit), costs)
        self.best[step], self.visiting[step] = best, costs

    def _decide(self, from_crew: bool, start: int, ahead: int, later: np.ndarray) -> np.ndarray:
        """The cheaper of waiting and a visit `ahead` steps after `start`, where there is a choice.

        `later` are the costs after that step without its visit. Both they and the result are values.
        """
        steps, step, (origin, layers) = self.steps, start + ahead, self._start(from_crew, start)
        prospect, rule = self.prospects[origin.after_crew], self.from_crew if from_crew else self.from_morning
        waiting = prospect.whole.at(self.dry_day, ahead, start) + later
        used = (steps.crew.used[step] - origin.used[start])[:, None]
        visiting = self.visiting[step]
        if self.only_adds:  # it takes no cash out, and need not carry what is left
            left = (self.levels - used).clip(min=0)
            level = (left / steps.unit[:, None] + 0.5).astype(np.intp)
            visiting = np.take_along_axis(visiting, level, axis=1) - self.cash_price[step][:, None] * left
        if prospect.before_crew:
            visiting = visiting + (1 - self.miss) * prospect.before_crew.at(self.dry_day, ahead, start)
        if self.bins:
            of_bin, of_bin_early = self.bins[from_crew].at(ahead, start, layers)
            waiting += of_bin
            visiting = visiting + (1 - self.miss) * of_bin_early
        if self.misses:
            visiting = visiting + self.miss * waiting[-1]
        if step == steps.lead:
            rule.at_stake[ahead] = later[0] - self.miss * later[-1]
            if self.bins:
                rule.at_stake[ahead] += (1 - self.miss) * (of_bin - of_bin_early)

        must_below, may_below = self._bounds(origin, start, ahead, used[:, 0], layers)
        orders = (self.levels < may_below) & (visiting < waiting[0])
        if must_below.any():
            orders |= self.levels < must_below
        rule.orders[start, ahead] = orders
        waiting[1:] = waiting[:-1]  # each stall is the one before it, with no order this morning
        np.copyto(waiting[0], visiting, where=orders)
        return waiting

    def _bounds(
        self, origin: Origin, start: int, ahead: int, used: np.ndarray, layers: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cash under which a visit must be made, for each layer, and under which one may be."""
        steps, step = self.steps, start + ahead
        by_rules = origin.least_cash[None, ahead, start]
        if steps.layered:
            by_rules = np.where(steps.must_visit(origin, start, ahead, layers), np.inf, by_rules)
        must = np.where(self.is_settled[step], np.inf, np.where(self.bound_by_rules[step], by_rules, 0))
        adds_cash = np.where(self.best[step] > 0, self.best[step] + used, 0)
        may = np.where(steps.allowed[step], np.inf if steps.situation.fetches else adds_cash, 0)
        return must[:, :, None], may[:, None]
