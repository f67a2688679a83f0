"""What the steps to come do to each level of cash, if no visit intervenes.

These tables are most of the programme's work. They hold for any cost of a dry day, so the desks of a replay
share them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.fft import irfft, rfft

from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.situation import Situation

LEVELS = 81  # of cash; more save nothing
_BELOW = 15  # levels by which a step can raise the cash, as it can lower the forecast
_POINTS = 180  # of a transform: the first quick size from 2·LEVELS + _BELOW on
# A transform's points lie on a circle. After the levels, the top one stands for more cash than that, and then
# the empty one stands for cash below nothing.
_CIRCLE = np.concatenate([np.arange(LEVELS), [LEVELS - 1] * _BELOW, [0] * (_POINTS - LEVELS - _BELOW)])
_COVERED = 3  # steps after the lead time, whose forecast a step's demand is taken to move
_BOTTOMLESS = 1e30  # stands for no limit, where infinity would not do in sums


class StepCosts(NamedTuple):
    """Shape (lead time + 1, steps, ATMs, amounts): [i, k] is of step k + i, from the cash at step k."""

    dry_days: np.ndarray
    other: np.ndarray  # interest, and the cost of unpaid demand

    def at(self, dry_day_cost: float, *cell: np.ndarray | int) -> np.ndarray:
        return self.other[cell] + dry_day_cost * self.dry_days[cell]


@dataclass(frozen=True)
class Prospect:
    """From each step's morning, or from the hour at which its crew leaves."""

    top: np.ndarray  # (ATMs,): the highest level
    whole: StepCosts
    before_crew: StepCosts | None  # the shortage that a visit at step k + i is too late for; none at dawn
    moves: np.ndarray  # (steps, ATMs, frequencies): the transform of the chances of each fall in cash

    @classmethod
    def of(cls, situation: Situation, days: np.ndarray, top: np.ndarray, after_crew: bool) -> Self:
        levels = np.linspace(0, top, LEVELS, axis=1)
        moves = _moves(situation.demand, days, situation.rules.notice_days, levels[:, 1], after_crew)
        return cls(top, *step_costs(situation, days, levels, after_crew), rfft(moves, _POINTS))

    def with_top(
        self, situation: Situation, days: np.ndarray, top: np.ndarray, after_crew: bool
    ) -> "Prospect":
        """The same as `of`, but worked out anew only for the ATMs whose levels differ from these."""
        rows = np.flatnonzero(top != self.top)
        if not len(rows):
            return self
        new = Prospect.of(situation[rows], days, top[rows], after_crew)

        def merged(kept: np.ndarray, changed: np.ndarray) -> np.ndarray:
            both = kept.copy()
            both[..., rows, :] = changed
            return both

        whole = StepCosts(*map(merged, self.whole, new.whole))
        before_crew = self.before_crew
        if before_crew and new.before_crew:  # else these ATMs' crews come at dawn, whatever their levels
            before_crew = StepCosts(*map(merged, before_crew, new.before_crew))
        return Prospect(top, whole, before_crew, merged(self.moves, new.moves))

    def expected(self, step: int, value: np.ndarray) -> np.ndarray:
        """E V((x − D)₊) at each level x, by convolution with the step's demand."""
        transformed = rfft(value.take(_CIRCLE, axis=-1))
        transformed *= self.moves[step]
        return irfft(transformed)[..., _BELOW : _BELOW + LEVELS]


Prospects = dict[bool, Prospect]  # by whether it starts after the crew


def step_costs(
    situation: Situation, days: np.ndarray, cash: np.ndarray, after_crew: np.ndarray | bool
) -> tuple[StepCosts, StepCosts | None]:
    """The costs of whole steps, and of their parts before the crew, from `cash` of shape (ATMs, amounts).

    With C_d the demand from step k's start to the end of day d, the cost of day d from the cash x is

        interest·E(x − C_d)₊ + dry_day·P(C_d > x) + unpaid·(E(C_d − x)₊ − E(C_d−1 − x)₊).
    """
    demand, rates, lead = situation.demand, situation.rates, situation.rules.notice_days
    count = len(days) - 1
    ahead = np.repeat(np.arange(count), np.diff(days)) - np.arange(count)[:, None]
    step, day = np.nonzero((ahead >= 0) & (ahead <= lead))
    # Which of these pairs of a step and a day add up to each cost. A step's days follow one another.
    belongs = np.zeros(((lead + 1) * count, len(day)), dtype=np.float32)
    belongs[ahead[step, day] * count + step, np.arange(len(day))] = 1
    differences = belongs - np.roll(belongs * (day > days[step]), -1, axis=1)

    def by_step(cells: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(cells.swapaxes(0, 1)).reshape(-1, count, *cash.shape)

    evening = demand.by_evening(days[None, step], day[None], cash[:, None], after_crew, np.float32)
    unpaid = by_step(differences @ evening.unpaid)
    interest = rates.interest * by_step(belongs @ evening.left)
    whole = StepCosts(by_step(belongs @ evening.dry), interest + rates.unpaid * unpaid)
    if demand.at_dawn:
        return whole, None

    early = StepCosts(*np.zeros((2, *unpaid.shape), dtype=np.float32))
    # A machine that cannot hold the rest of the day's demand has its dry day with the visit too.
    starts, full = days[None, :-1], np.minimum(situation.machines.limit, _BOTTOMLESS)[:, None, None]
    dry_anyway = demand.by_evening(starts, starts, full, after_crew=True).dry
    for later in range(min(lead, 1), lead + 1):
        visited = np.minimum(np.arange(count) + later, count - 1)
        found = demand.by_crew(starts, days[None, visited], cash[:, None], after_crew, np.float32)
        early.dry_days[later] = (found.dry - dry_anyway[:, visited]).clip(min=0).swapaxes(0, 1)
        early.other[later] = rates.unpaid * (found.unpaid.swapaxes(0, 1) - unpaid[:later].sum(axis=0))
    return whole, early


def _moves(
    demand: DailyDemand, days: np.ndarray, lead: int, unit: np.ndarray, after_crew: bool
) -> np.ndarray:
    """Shape (steps, ATMs, falls): the chance that a step lowers the cash by −BELOW, … units.

    Its demand is shared between the two nearest levels, so that its mean is kept. A high day raises the
    forecast of the next ones, which is as if the cash had fallen further. So the spread is that of all that
    the step reveals about the days that the next orders must cover.
    """
    covered = days[np.minimum(np.arange(len(days) - 1) + lead + _COVERED, len(days) - 1)]
    total = demand.revealed(days[None, :-1], days[None, 1:], covered[None], after_crew)
    # Sharing adds a variance of unit²/6, which is taken off first.
    total = replace(total, spread=np.sqrt((total.spread**2 - unit[:, None] ** 2 / 6).clip(min=0)))
    unpaid = total.against(unit[:, None, None] * np.arange(-_BELOW, LEVELS)).unpaid
    beyond = (unpaid[..., :-1] - unpaid[..., 1:]) / unit[:, None, None]
    return -np.diff(beyond.swapaxes(0, 1), prepend=1, append=0)
