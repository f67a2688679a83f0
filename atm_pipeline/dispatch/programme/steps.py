"""The programme's problem for ATMs of one kind that share their working days: steps, levels and layers.

A step runs from one working morning to the next. The first starts today, working day or not. A step's visit
comes during its first day.

A longest gap and a bin both depend on when the last visit was, so values then have layers: layer 0 is for no
visit since this morning, and layer v + 1 for a last visit at step v.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from atm_pipeline.dispatch.programme.levels import LEVELS, levels_of
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.situation.situation import Situation

# Days for which the bin is followed after a visit that is still to come. Today's bin is followed throughout.
_BIN_FOLLOWED = 14
_BIN_FOLLOWED_DAILY = 7  # after these, a day more in the bin matters less, and every other visit will do


class Origin(NamedTuple):
    """A moment of each step at which the cash is known: its morning, or the hour at which its crew leaves."""

    after_crew: bool
    used: np.ndarray  # (steps + 1, ATMs): the mean demand from this morning until that moment
    least_cash: np.ndarray  # (lead + 1, steps, ATMs): with less at step k, step k + i needs a visit
    most_in_bin: np.ndarray  # the same, with more


@dataclass(frozen=True)
class Steps:
    """Arrays start with an axis for the ATMs; or, where there is one for the steps, with that."""

    situation: Situation
    days: np.ndarray  # (steps + 1,): each step's first day, and the horizon
    levels: np.ndarray  # (ATMs, levels): of cash, evenly spaced from 0
    loads: np.ndarray  # (ATMs, levels): the amount at or just under each level that can be loaded
    usual_fee: np.ndarray  # (ATMs,): the cost of a visit, with the carrier's usual price
    allowed: np.ndarray  # (steps, ATMs): whether a visit can still be ordered
    settled: np.ndarray  # (steps, ATMs): the load of a booked visit or an override, else NaN
    next_chance: np.ndarray  # (steps + 1, ATMs): the first step from each on that is allowed or settled
    morning: Origin
    crew: Origin  # the very same where crews come at dawn

    @classmethod
    def of(cls, situation: Situation, fee: np.ndarray) -> Self:
        """`fee` is about what each ATM's later visits will cost, with the carrier's prices."""
        machines, demand, deposits = situation.machines, situation.demand, situation.deposits
        lead, orders_today = situation.rules.notice_days, machines.working[0, 0] and situation.takes_orders
        days = np.unique(np.append(np.flatnonzero(machines.working[0]), [0, len(machines.dates)]))
        count, first_open = len(days) - 1, lead + (not orders_today)
        allowed = machines.servable[:, days[:-1]].T & (np.arange(count) >= first_open)[:, None]
        settled = _settled(situation, days, first_open)

        # After each step: the first day on which the ATM can be refilled, and the next if that is missed.
        next_chance = first_true((allowed | ~np.isnan(settled)).T)
        reordered = np.minimum(next_chance[:, 1:] + 1 + lead, count)
        refill, retry = days[next_chance[:, 1:]], days[np.take_along_axis(next_chance, reordered, axis=1)]

        def origin(after_crew: bool) -> Origin:
            least_cash = _least_room(situation, demand, days, refill, retry, after_crew)
            most_in_bin = np.full(least_cash.shape, np.inf)
            if deposits and situation.rules.min_availability:
                least_room = _least_room(situation, deposits.to_bin, days, refill, retry, after_crew)
                most_in_bin = deposits.bin_fills.size - least_room
            used = demand.before_crew if after_crew else demand.before
            return Origin(after_crew, used[:, days].T, least_cash, most_in_bin)

        must_last_to = np.where(situation.miss_chance[:, None] > 0, retry, refill)
        levels, morning = levels_of(situation, fee, days, must_last_to, settled), origin(after_crew=False)
        loads = machines.amounts.down(np.minimum(levels + 1e-6, machines.limit[:, None]))
        crew = morning if demand.at_dawn else origin(after_crew=True)
        return cls(situation, days, levels, loads, fee, allowed, settled, next_chance.T, morning, crew)

    @property
    def count(self) -> int:
        return len(self.days) - 1

    @property
    def lead(self) -> int:
        """The lead time in steps, and so the step that is on offer this morning."""
        return self.situation.rules.notice_days

    @property
    def unit(self) -> np.ndarray:
        """The cash between two levels."""
        return self.levels[:, 1]

    @property
    def layered(self) -> bool:
        return bool(self.situation.rules.max_gap_days or self.situation.deposits)

    def layers(self, step: int) -> np.ndarray:
        """Those that this step's morning tells apart. The oldest visit stands for any before it."""
        visits = np.arange(self._oldest_layer(step), step + 1)
        if not (self.situation.rules.max_gap_days or self._only_terminals):
            recent = self.days[step] - self.days[visits - 1] <= _BIN_FOLLOWED_DAILY
            visits = visits[recent | (visits % 2 == 1) | (visits == visits[:1])]
        return np.append(0, visits)

    def place(self, step: int, layers: np.ndarray) -> np.ndarray:
        """Where these lie among `layers(step)`. One that is not told apart counts as the one before it."""
        if not self.layered:
            return np.zeros_like(layers)
        return np.where(
            layers == 0, 0, (self.layers(step).searchsorted(layers, side="right") - 1).clip(min=1)
        )

    @cached_property
    def due_on(self) -> np.ndarray:
        """Shape (layers, ATMs): the day on which the longest gap is over."""
        last_visit = self.situation.gap_counts_from
        visited = np.vstack([last_visit, self.days[:-1, None].repeat(len(last_visit), axis=1)])
        return visited + self.situation.rules.max_gap_days

    @cached_property
    def deadline(self) -> np.ndarray:
        """Shape (layers, ATMs): the last step for the next visit."""
        if not self.situation.rules.max_gap_days:
            return np.full((self.count + 1, len(self.unit)), self.count)
        return np.searchsorted(self.days, self.due_on, side="right") - 1

    @cached_property
    def in_bin(self) -> np.ndarray:
        """Shape (ATMs, steps + 1, layers): the cash expected in the bin on each morning."""
        deposits = self.situation.deposits
        if deposits is None:
            return np.broadcast_to(0.0, (len(self.unit), self.count + 1, self.count + 1))
        emptied_at = np.column_stack([-deposits.in_bin, deposits.to_bin.before_crew[:, self.days[:-1]]])
        since = deposits.to_bin.before[:, self.days, None] - emptied_at[:, None]
        return since.clip(0, deposits.bin_fills.size[:, None, None])

    def must_visit(self, origin: Origin, start: int, ahead: int, layers: np.ndarray) -> np.ndarray:
        """Shape (layers, ATMs): whether the longest gap or the bin calls for the visit `ahead` of `start`."""
        overdue = self.next_chance[start + ahead + 1] > self.deadline[layers]
        return overdue | (origin.most_in_bin[ahead, start] < self.in_bin[:, start, layers].T)

    def _oldest_layer(self, step: int) -> int:
        return max(step + 1 - self._steps_told_apart, 1)

    @cached_property
    def _steps_told_apart(self) -> int:
        """How far back the step of the last visit matters. Under a longest gap, all before are overdue."""
        if self.situation.rules.max_gap_days:
            longest = (self.deadline[1:, 0] - np.arange(self.count)).max()
            return max(int(longest) - self.lead + 1, 1)
        if not self.layered:
            return 0
        return self.count if self._only_terminals else int(np.searchsorted(self.days, _BIN_FOLLOWED))

    @property
    def _only_terminals(self) -> bool:
        """Whose layers cost next to nothing."""
        return self.levels.shape[1] < LEVELS


def _settled(situation: Situation, days: np.ndarray, first_open: int) -> np.ndarray:
    """A visit booked between two working days counts from the first, unless that one is still open."""
    loads, used = situation.settled, situation.demand.before_crew
    settled = loads[:, days[:-1]].T.copy()
    for day in range(days[min(first_open, len(days) - 1)]):
        step, visited = np.searchsorted(days, day, side="right") - 1, ~np.isnan(loads[:, day])
        settled[step, visited] = (loads[:, day] + used[:, day] - used[:, days[step]])[visited].clip(min=0)
    return settled


def _least_room(
    situation: Situation,
    flow: DailyDemand,
    days: np.ndarray,
    refill: np.ndarray,
    retry: np.ndarray,
    after_crew: bool,
) -> np.ndarray:
    """The cash or room that `min_availability` asks for. Its risk r is split between the two ways to fail:

    r·r/(r + m) before the next visit, and r·m/(r + m) after that is missed, which has the chance m.
    """
    rules, count = situation.rules, len(days) - 1
    least = np.zeros((rules.notice_days + 1, count, len(refill)))
    if not rules.min_availability:
        return least
    risk, miss = 1 - rules.min_availability, situation.miss_chance[:, None]

    def enough(until: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        total = flow.total(days[None, :-1], until, after_crew=after_crew, until_crew=True)
        return total.quantile(1 - allowed) * flow.has_customers.any(axis=1, keepdims=True)

    for ahead in range(len(least)):
        step = np.minimum(np.arange(count) + ahead, count - 1)
        if_made = enough(refill[:, step], risk * risk / (risk + miss))
        if_missed = enough(retry[:, step], risk / (risk + miss)) * (miss > 0)
        least[ahead] = np.maximum(if_made, if_missed).T
    return least
