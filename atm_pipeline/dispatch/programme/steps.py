"""The programme's problem for ATMs that share their working days: steps, cash levels and costs.

A step runs from one working morning to the next. The first starts today, working day or not.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.machines import Rates, first_true
from atm_pipeline.dispatch.situation.situation import Situation

LEVELS = 81  # of cash; more save nothing. With BELOW they make transforms of 192 points
BELOW = 15  # levels by which a step can raise the cash, as it can lower the forecast
_SPREADS = 5.0  # standard deviations, with which the dearest stretch between two chances is safe
# The levels reach that stretch and a part of an economic lot, or half of it and a long lot.
_SHORT_LOT, _LONG_LOT = 0.5, 1.3
_BUFFER_SPREADS, _BUFFER_DAYS = 2.0, 3  # the buffer after the horizon
_COVERED = 3  # steps after the notice, whose forecast a step's demand is taken to move
_LONGEST_LOT = 180  # days


@dataclass(frozen=True)
class Steps:
    """Arrays start with an axis for the ATMs; or, where there is one for the steps, with that."""

    days: np.ndarray  # (steps + 1,): each step's first day, and the horizon
    notice: int
    unit: np.ndarray  # (ATMs,): level i is i units of cash
    loads: np.ndarray  # (ATMs, levels): the amount at or just under each level that can be loaded
    visit_cost: np.ndarray  # (ATMs,)
    usual_fee: np.ndarray  # (ATMs,): with the carrier's usual price
    allowed: np.ndarray  # (steps, ATMs): whether a visit can still be ordered
    settled: np.ndarray  # (steps, ATMs): the load of a booked visit or an override, else NaN
    deadline: np.ndarray | None  # (steps,): after a visit at each step, the last step for the next one
    costs: (
        np.ndarray
    )  # (notice + 1, steps, ATMs, levels): [i, k] is of step k + i, from the cash on morning k
    moves: np.ndarray  # (steps, ATMs, BELOW + levels): the chance that the cash falls by −BELOW, … units
    final: np.ndarray  # (notice + 1, ATMs, levels): of the cash on the horizon's morning, one step before, …
    least_cash: np.ndarray  # (notice + 1, steps, ATMs): with less on morning k, step k + i needs a visit
    used: np.ndarray  # (steps + 1, ATMs): the mean demand before each step
    top_up: bool
    fetches: bool

    @classmethod
    def of(cls, situation: Situation, fee: np.ndarray) -> Self:
        """`fee` is about what each ATM's later visits will cost, with the carrier's prices."""
        machines, demand, rules = situation.machines, situation.demand, situation.rules
        horizon, notice, works_today = len(machines.dates), rules.notice_days, machines.working[0, 0]
        days = np.unique(np.append(np.flatnonzero(machines.working[0]), [0, horizon]))
        count = len(days) - 1
        allowed = (
            machines.servable[:, days[:-1]].T & (np.arange(count) >= notice + (not works_today))[:, None]
        )
        settled = _settled(situation, days)
        # For each step, the first later day on which the ATM can be refilled.
        refill = days[first_true((allowed | ~np.isnan(settled)).T)[:, 1:]]

        lot = _lot(situation, fee)
        top = _top(situation, lot, days, refill, settled)
        unit = top / (LEVELS - 1)
        levels = np.linspace(0, top, LEVELS, axis=1)
        later = np.minimum(np.arange(count) + np.arange(notice + 1)[:, None], count - 1)
        least_cash = np.zeros((notice + 1, count, len(unit)))
        if rules.min_availability:
            for ahead, step in enumerate(later):
                least_cash[ahead] = (
                    demand.total(days[None, :-1], refill[:, step]).quantile(rules.min_availability).T
                )
        deadline = None
        if rules.max_gap_days:
            deadline = np.searchsorted(days, days[:-1] + rules.max_gap_days, side="right") - 1
        rest = demand.before[:, -1:] - demand.before[:, days[np.maximum(count - np.arange(notice + 1), 0)]]
        return cls(
            days,
            notice,
            unit,
            machines.amounts.down(np.minimum(levels + 1e-6, machines.limit[:, None])),
            machines.visit_cost,
            fee,
            allowed,
            settled,
            deadline,
            step_costs(demand, situation.rates, days, notice, levels),
            step_moves(demand, days, notice, unit),
            _final(situation, fee, lot, (levels - rest.T[:, :, None]).clip(min=0)),
            least_cash,
            demand.before[:, days].T,
            situation.top_up,
            situation.fetches,
        )


def step_costs(
    demand: DailyDemand, rates: Rates, days: np.ndarray, notice: int, levels: np.ndarray
) -> np.ndarray:
    """With C_d the demand from morning k to the end of day d, the cost of day d from the cash x is

    interest·E(x − C_d)₊ + dry_day·P(C_d > x) + unpaid·(E(C_d − x)₊ − E(C_d−1 − x)₊).
    """
    count = len(days) - 1
    step_of = np.repeat(np.arange(count), np.diff(days))
    ahead = step_of - np.arange(count)[:, None]
    morning, day = np.nonzero((ahead >= 0) & (ahead <= notice))
    # Which of these pairs of a morning and a day add up to each cost. A morning's days follow one another.
    belongs = np.zeros(((notice + 1) * count, len(day)), dtype=np.float32)
    belongs[ahead[morning, day] * count + morning, np.arange(len(day))] = 1
    differences = belongs - np.roll(belongs * (day > days[morning]), -1, axis=1)

    total = demand.total(days[None, morning], day[None] + 1)
    dry, left, unpaid = total.against(levels[:, None], np.float32)
    dry[demand.mean[:, day] == 0] = 0
    costs = belongs @ (rates.interest * left + rates.dry_day * dry) + rates.unpaid * differences @ unpaid
    return np.ascontiguousarray(costs.swapaxes(0, 1)).reshape(notice + 1, count, *levels.shape)


def step_moves(demand: DailyDemand, days: np.ndarray, notice: int, unit: np.ndarray) -> np.ndarray:
    """Each step's demand, shared between the two nearest levels so that its mean is kept.

    A high day raises the forecast of the next ones, which is as if the cash had fallen further. So the
    spread is that of all that the step reveals about the days that the next orders must cover.
    """
    covered = days[np.minimum(np.arange(len(days) - 1) + notice + _COVERED, len(days) - 1)]
    total = demand.total(days[None, :-1], covered[None], known_on=days[None, 1:])
    # Sharing adds a variance of unit²/6, which is taken off first.
    total = replace(total, spread=np.sqrt((total.spread**2 - unit[:, None] ** 2 / 6).clip(min=0)))
    unpaid = total.against(unit[:, None, None] * np.arange(-BELOW, LEVELS)).unpaid
    beyond = (unpaid[..., :-1] - unpaid[..., 1:]) / unit[:, None, None]
    return -np.diff(beyond.swapaxes(0, 1), prepend=1, append=0).astype(np.float32, order="C")


def _settled(situation: Situation, days: np.ndarray) -> np.ndarray:
    """A visit booked between two working days counts from the first, unless that one is still open."""
    loads, before = situation.settled, situation.demand.before
    settled = loads[:, days[:-1]].T.copy()
    closed = days[min(situation.rules.notice_days + (not situation.machines.working[0, 0]), len(days) - 1)]
    for day in range(closed):
        step, visited = np.searchsorted(days, day, side="right") - 1, ~np.isnan(loads[:, day])
        settled[step, visited] = (loads[:, day] + before[:, day] - before[:, days[step]])[visited]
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
    stretch = situation.demand.total(days[None, :-1], refill)
    safe = (stretch.mean + _SPREADS * stretch.spread).max(axis=1)
    needed = np.maximum(safe + _SHORT_LOT * lot, safe / 2 + _LONG_LOT * lot)
    needed = np.minimum(machines.amounts.up(needed), machines.limit)
    return np.fmax.reduce([needed, situation.cash, *settled]).clip(min=1)


def _final(situation: Situation, fee: np.ndarray, lot: np.ndarray, cash: np.ndarray) -> np.ndarray:
    """What cash is worth after the horizon, if demand then is steady at d a day.

    Cash u above the buffer lasts u/d days. It costs interest·u²/2d, and saves the running cost of lots
    of size Q, which is visit·d/Q + interest·Q/2 a day.
    """
    demand, interest = situation.demand, situation.rates.interest
    daily, horizon = _daily(demand)[:, None] + 1e-9, demand.mean.shape[1]
    last = demand.total(np.array([[horizon - _BUFFER_DAYS]]), np.array([[horizon]]))
    buffer, lot = daily / 2 + _BUFFER_SPREADS * last.spread, lot[:, None] + 1e-9
    running = fee[:, None] * daily / lot + interest * lot / 2
    spare = (cash - buffer).clip(min=0)
    value = ((interest * spare / 2 - running) * spare / daily).clip(max=0 if situation.fetches else np.inf)
    return value * demand.mean[:, -7:].any(axis=1, keepdims=True)
