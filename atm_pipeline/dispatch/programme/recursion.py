"""The dynamic programme over each ATM's cash, for all ATMs of `Steps` at once.

With notice n, morning k decides on a visit at step j = k + n. Let c_i,k(x) be the expected cost of step
k + i from the cash x on morning k, and D_k the demand of step k. Then

    wait_k(x) = c_n,k(x) + E V_k+1((x − D_k)₊)         from step j on, without a visit at j
    V_k(x)    = min(wait_k(x), visit + min_S U_j(S))
    U_j(S)    = c_0,j(S) + … + c_n−1,j(S) + V_j(S)      from step j on, after loading S

Without notice U_j is wait_j. With two days or more, the steps just after j are ordered before anything is
known of its demand, and each of them may hold a visit too. Under a longest gap, V has one layer for each
step by which the next visit may be due.
"""

from dataclasses import dataclass

import numpy as np
from numpy.fft import irfft, rfft

from atm_pipeline.dispatch.programme.steps import BELOW, Steps
from atm_pipeline.dispatch.situation.machines import first_true

_CERTAINLY = 1e30  # the saving of a visit that must be made
# A day priced at this many usual visits cannot take all that the rules call for, so no load may count on it.
_OVERBOOKED = 2


@dataclass(frozen=True)
class Policy:
    """What to do at each step from the notice on, and the values behind this morning's decision."""

    best: dict[int, np.ndarray]  # [j]: (ATMs,), the best load
    # [j, i]: (layers, ATMs, levels), what a visit at j saves given the cash at j − i; huge for a must
    saving: dict[tuple[int, int], np.ndarray]
    loaded: np.ndarray  # (ATMs, levels): U at the step on offer, for each load, with the visit's cost
    waiting: dict[int, np.ndarray]  # [i]: (layers, ATMs, levels), the cost of no visit at the step on offer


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


def solve(steps: Steps, visit_price: np.ndarray, cash_price: np.ndarray) -> Policy:
    """The prices have shape (steps, ATMs)."""
    return _Recursion(steps, visit_price, cash_price).run()


class _Recursion:
    def __init__(self, steps: Steps, visit_price: np.ndarray, cash_price: np.ndarray) -> None:
        self.steps, self.visit_price, self.cash_price = steps, visit_price, cash_price
        self.count, self.notice = len(steps.days) - 1, steps.notice
        self.levels = steps.unit[:, None] * np.arange(steps.loads.shape[1])
        self.is_settled = ~np.isnan(steps.settled)
        self.overbooked = visit_price > _OVERBOOKED * steps.usual_fee
        self.next_chance = first_true((steps.allowed | self.is_settled).T).T
        self.on_levels = bool((abs(steps.loads - self.levels) < 1e-3 * steps.unit[:, None]).all())
        self.visiting: dict[
            int, np.ndarray
        ] = {}  # [j]: (ATMs, levels), the cost with a load of that level or more
        self.best: dict[int, np.ndarray] = {}
        self.saving: dict[tuple[int, int], np.ndarray] = {}
        self.waiting: dict[int, np.ndarray] = {}
        self.loaded = np.zeros(self.levels.shape)

    def run(self) -> Policy:
        steps, notice = self.steps, self.notice
        value, moves = steps.final[0][None], rfft(steps.moves.astype(float), _points(steps.loads.shape[1]))
        for morning in range(self.count - 1, -1, -1):
            due = _deadlines(steps, morning)
            if morning + notice >= self.count:
                value = steps.final[self.count - morning][None]
            else:
                later = _expected(value, moves[morning])[layer_of(steps, morning + 1, due)]
                value = steps.costs[notice, morning] + later
                if not notice:
                    self._visit(morning, value[-1])
                value = self._decide(morning, notice, value, due)
            if notice:
                self._visit(morning, self._after_loading(morning, value[-1:]))
        return Policy(self.best, self.saving, self.loaded, self.waiting)

    def _after_loading(self, step: int, value: np.ndarray) -> np.ndarray:
        steps = self.steps
        due = np.array([self.count]) if steps.deadline is None else steps.deadline[[step]]
        for ahead in range(min(self.notice, self.count - step) - 1, 0, -1):
            value = self._decide(step, ahead, steps.costs[ahead, step] + value, due)
        return steps.costs[0, step] + value[0]

    def _visit(self, step: int, loaded: np.ndarray) -> None:
        """Note the best load at this step, and the cost from there on."""
        steps, price = self.steps, self.cash_price[step][:, None]
        fee = (steps.visit_cost + self.visit_price[step])[:, None]
        costs = (
            fee + price * steps.loads + (loaded if self.on_levels else at(loaded, steps.loads, steps.unit))
        )
        if step == self.notice:
            self.loaded = costs
        least = np.minimum(steps.least_cash[0, step], steps.loads[:, -1])
        costs = np.where(steps.loads >= least[:, None], costs, np.inf)
        best = steps.loads[np.arange(len(costs)), costs.argmin(axis=1)]
        if not steps.top_up:
            costs = costs.min(axis=1, keepdims=True)
        else:
            costs = np.minimum.accumulate(costs[:, ::-1], axis=1)[:, ::-1]
        if (settled := self.is_settled[step]).any():
            best = np.where(settled, steps.settled[step], best)
            costs = np.where(settled[:, None], fee + at(loaded, best[:, None], steps.unit), costs)
        self.best[step], self.visiting[step] = best, costs

    def _decide(self, morning: int, ahead: int, waiting: np.ndarray, due: np.ndarray) -> np.ndarray:
        """The cheaper of waiting and a visit `ahead` steps after the morning, where there is a choice."""
        steps, step = self.steps, morning + ahead
        visiting = self.visiting[step]
        left = (self.levels - (steps.used[step] - steps.used[morning])[:, None]).clip(min=0)
        if steps.top_up:  # it takes no cash out, and need not carry what is left
            level = (left / steps.unit[:, None] + 0.5).astype(np.intp)
            visiting = np.take_along_axis(visiting, level, axis=1) - self.cash_price[step][:, None] * left
        if step == self.notice:
            self.waiting[ahead] = waiting
        overdue = (self.next_chance[step + 1] > due[:, None])[:, :, None]
        needed = overdue | (self.levels < steps.least_cash[ahead, morning][:, None])
        allowed = steps.allowed[step][:, None]
        needed &= ~self.overbooked[step][:, None]
        useful = steps.fetches | (left < self.best[step][:, None])
        saving = np.where(allowed & useful, waiting - visiting, -_CERTAINLY)
        saving = np.where(self.is_settled[step][:, None] | allowed & needed, _CERTAINLY, saving)
        self.saving[step, ahead] = saving.astype(np.float32)
        return np.where(saving > 0, visiting, waiting)


def _deadlines(steps: Steps, morning: int) -> np.ndarray:
    """The steps by which the next visit may be due. The first stands for all that are overdue."""
    count = len(steps.days) - 1
    if steps.deadline is None or morning + steps.notice >= count:
        return np.array([count])
    return np.arange(morning + steps.notice, max(morning + steps.notice, steps.deadline[morning]) + 1)


def _points(levels: int) -> int:
    return 2 * (levels + BELOW)


def _expected(value: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """E V((x − D)₊) at each level x, by convolution with the transformed moves. V is flat above the top."""
    levels, empty = value.shape[-1], value[..., :1]
    size = _points(levels)
    padded = np.concatenate([value, value[..., -1:].repeat(BELOW, axis=-1)], axis=-1) - empty
    return empty + irfft(rfft(padded, size) * moves, size)[..., BELOW : BELOW + levels]
