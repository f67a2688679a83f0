"""The programme's problem for ATMs that share their working days: steps, cash levels and costs.

A step runs from one working morning to the next. The first starts today, working day or not. A step's visit
comes during its first day.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from atm_pipeline.dispatch.programme.prospects import LEVELS, Prospect, Prospects
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.situation.situation import Situation

_SPREADS = 5.0  # standard deviations, with which the dearest stretch between two chances is safe
# The levels reach that stretch and a part of an economic lot, or half of it and a long lot.
_SHORT_LOT, _LONG_LOT = 0.5, 1.3
_BUFFER_SPREADS, _BUFFER_DAYS = 2.0, 3  # the buffer after the horizon
_LONGEST_LOT = 180  # days


class Origin(NamedTuple):
    """A moment of each step at which the cash is known: its morning, or the hour at which its crew leaves."""

    after_crew: bool
    used: np.ndarray  # (steps + 1, ATMs): the mean demand from this morning until that moment
    least_cash: np.ndarray  # (lead + 1, steps, ATMs): with less at step k, step k + i needs a visit


@dataclass(frozen=True)
class Steps:
    """Arrays start with an axis for the ATMs; or, where there is one for the steps, with that."""

    situation: Situation
    days: np.ndarray  # (steps + 1,): each step's first day, and the horizon
    top: np.ndarray  # (ATMs,): the highest level of cash
    unit: np.ndarray  # (ATMs,): level i is i units of cash
    loads: np.ndarray  # (ATMs, levels): the amount at or just under each level that can be loaded
    usual_fee: np.ndarray  # (ATMs,): the cost of a visit, with the carrier's usual price
    allowed: np.ndarray  # (steps, ATMs): whether a visit can still be ordered
    settled: np.ndarray  # (steps, ATMs): the load of a booked visit or an override, else NaN
    next_chance: np.ndarray  # (steps + 1, ATMs): the first step from each on that is allowed or settled
    deadline: np.ndarray | None  # (steps,): after a visit at each step, the last step for the next one
    final: np.ndarray  # (lead + 1, ATMs, levels): of the cash on the horizon's morning, one step before, …
    morning: Origin
    crew: Origin  # the very same where crews come at dawn

    @classmethod
    def of(cls, situation: Situation, fee: np.ndarray) -> Self:
        """`fee` is about what each ATM's later visits will cost, with the carrier's prices."""
        machines, demand, rules = situation.machines, situation.demand, situation.rules
        horizon, lead = len(machines.dates), rules.notice_days
        days = np.unique(np.append(np.flatnonzero(machines.working[0]), [0, horizon]))
        count, first_open = len(days) - 1, lead + (not (machines.working[0, 0] and situation.takes_orders))
        allowed = machines.servable[:, days[:-1]].T & (np.arange(count) >= first_open)[:, None]
        settled = _settled(situation, days, first_open)

        # After each step: the first day on which the ATM can be refilled, and the next if that is missed.
        next_chance = first_true((allowed | ~np.isnan(settled)).T)
        reordered = np.minimum(next_chance[:, 1:] + 1 + lead, count)
        refill, retry = days[next_chance[:, 1:]], days[np.take_along_axis(next_chance, reordered, axis=1)]

        lot = _lot(situation, fee)
        top = _top(situation, lot, days, np.where(situation.miss_chance[:, None] > 0, retry, refill), settled)
        levels = np.linspace(0, top, LEVELS, axis=1)

        def origin(after_crew: bool) -> Origin:
            used = demand.before_crew if after_crew else demand.before
            least_cash = _least_cash(situation, days, refill, retry, after_crew)
            return Origin(after_crew, used[:, days].T, least_cash)

        morning = origin(after_crew=False)
        crew = morning if demand.at_dawn else origin(after_crew=True)
        deadline = None
        if rules.max_gap_days:
            deadline = np.searchsorted(days, days[:-1] + rules.max_gap_days, side="right") - 1
        rest = demand.before[:, -1:] - demand.before[:, days[np.maximum(count - np.arange(lead + 1), 0)]]
        return cls(
            situation,
            days,
            top,
            top / (LEVELS - 1),
            machines.amounts.down(np.minimum(levels + 1e-6, machines.limit[:, None])),
            fee,
            allowed,
            settled,
            next_chance.T,
            deadline,
            _final(situation, fee, lot, (levels - rest.T[:, :, None]).clip(min=0)),
            morning,
            crew,
        )

    def prospects(self, earlier: Prospects | None = None) -> Prospects:
        """`earlier` ones, of the same ATMs, days and demand, are used where they still hold."""
        made = {}
        for after_crew in {self.morning.after_crew, self.crew.after_crew}:
            build = earlier[after_crew].with_top if earlier else Prospect.of
            made[after_crew] = build(self.situation, self.days, self.top, after_crew)
        return made

    @property
    def count(self) -> int:
        return len(self.days) - 1

    @property
    def lead(self) -> int:
        """The lead time in steps, and so the step that is on offer this morning."""
        return self.situation.rules.notice_days


def _settled(situation: Situation, days: np.ndarray, first_open: int) -> np.ndarray:
    """A visit booked between two working days counts from the first, unless that one is still open."""
    loads, used = situation.settled, situation.demand.before_crew
    settled = loads[:, days[:-1]].T.copy()
    for day in range(days[min(first_open, len(days) - 1)]):
        step, visited = np.searchsorted(days, day, side="right") - 1, ~np.isnan(loads[:, day])
        settled[step, visited] = (loads[:, day] + used[:, day] - used[:, days[step]])[visited]
    return settled


def _lot(situation: Situation, fee: np.ndarray) -> np.ndarray:
    """The economic lot √(2·visit·demand / interest), as far as the longest gap and the limit allow."""
    machines, daily = situation.machines, _daily(situation.demand)
    lot = np.sqrt(2 * fee * daily / situation.rates.interest)
    lot = lot.clip(daily, daily * (situation.rules.max_gap_days or _LONGEST_LOT))
    return np.minimum(lot, machines.limit)


def _daily(demand: DailyDemand) -> np.ndarray:
    """The mean demand of a day on which there is any."""
    return demand.before[:, -1] / (demand.mean > 0).sum(axis=1).clip(min=1)


def _top(
    situation: Situation, lot: np.ndarray, days: np.ndarray, refill: np.ndarray, settled: np.ndarray
) -> np.ndarray:
    machines = situation.machines
    stretch = situation.demand.total(days[None, :-1], refill, until_crew=True)
    safe = (stretch.mean + _SPREADS * stretch.spread).max(axis=1)
    needed = np.maximum(safe + _SHORT_LOT * lot, safe / 2 + _LONG_LOT * lot)
    needed = np.minimum(machines.amounts.up(needed), machines.limit)
    return np.fmax.reduce([needed, situation.cash, *settled]).clip(min=1)


def _least_cash(
    situation: Situation, days: np.ndarray, refill: np.ndarray, retry: np.ndarray, after_crew: bool
) -> np.ndarray:
    """What `min_availability` asks for. The risk r that it allows is split between the two ways to run dry:

    r·r/(r + m) before the next visit, and r·m/(r + m) after it is missed, which has the chance m.
    """
    rules, demand, count = situation.rules, situation.demand, len(days) - 1
    least = np.zeros((rules.notice_days + 1, count, len(refill)))
    if not rules.min_availability:
        return least
    risk, miss = 1 - rules.min_availability, situation.miss_chance[:, None]

    def enough(until: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        total = demand.total(days[None, :-1], until, after_crew=after_crew, until_crew=True)
        return total.quantile(1 - allowed)

    for ahead in range(len(least)):
        step = np.minimum(np.arange(count) + ahead, count - 1)
        if_made = enough(refill[:, step], risk * risk / (risk + miss))
        if_missed = enough(retry[:, step], risk / (risk + miss)) * (miss > 0)
        least[ahead] = np.maximum(if_made, if_missed).T
    return least


def _final(situation: Situation, fee: np.ndarray, lot: np.ndarray, cash: np.ndarray) -> np.ndarray:
    """What cash is worth after the horizon, if demand then is steady at d a day.

    Cash u above the buffer lasts u/d days. It costs interest·u²/2d, and saves the running cost of lots
    of size Q, which is visit·d/Q + interest·Q/2 a day.
    """
    demand, interest = situation.demand, situation.rates.interest
    daily, horizon = _daily(demand)[:, None] + 1e-9, demand.mean.shape[1]
    last = demand.total(np.array([[horizon - _BUFFER_DAYS]]), np.array([[horizon]]))
    buffer = daily / 2 + daily * demand.hours.share[:, -1:] + _BUFFER_SPREADS * last.spread
    lot = lot[:, None] + 1e-9
    running = fee[:, None] * daily / lot + interest * lot / 2
    spare = (cash - buffer).clip(min=0)
    value = ((interest * spare / 2 - running) * spare / daily).clip(max=0 if situation.fetches else np.inf)
    return value * demand.mean[:, -7:].any(axis=1, keepdims=True)
