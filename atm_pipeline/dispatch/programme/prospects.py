"""What the steps to come do to each level of cash, if no visit intervenes.

These tables are most of the programme's work. They hold for any cost of a dry day, so the desks of a replay
share them.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.fft import irfft, rfft

from atm_pipeline.dispatch.programme.levels import LEVELS
from atm_pipeline.dispatch.programme.step_costs import StepCosts, step_costs
from atm_pipeline.dispatch.programme.steps import Steps
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.situation import Situation

# The most levels by which a step can raise the cash: by lowering the forecast, or by deposits too.
_RISES, _RISES_WITH_DEPOSITS = 18, 54
_FALLS = 2 * (LEVELS - 1)  # from the top level's worth of a rise to that of a fall
_COVERED = 3  # steps after the lead time, whose forecast a step's demand is taken to move


@dataclass(frozen=True)
class Prospect:
    """From each step's morning, or from the hour at which its crew leaves."""

    levels: np.ndarray  # (ATMs, levels)
    whole: StepCosts
    before_crew: StepCosts | None  # the shortage that a visit at step k + i is too late for; none at dawn
    # (steps, ATMs, frequencies): the transform of `_moves`; none for terminals
    moves: np.ndarray | None
    rises: int

    @classmethod
    def of(
        cls, situation: Situation, days: np.ndarray, levels: np.ndarray, after_crew: bool, rises: int
    ) -> Self:
        demand, lead, limit = situation.demand, situation.rules.notice_days, situation.machines.limit
        costs = step_costs(demand, situation.rates, days, lead, levels[:, None], limit, after_crew)
        moves = None
        if levels.shape[1] == LEVELS:
            moves = rfft(_moves(demand, days, lead, levels[:, 1], after_crew, rises))
        return cls(levels, *costs, moves, rises)

    def for_levels(self, steps: Steps, after_crew: bool) -> "Prospect":
        """Worked out anew only for the ATMs whose levels differ from these."""
        rows = np.flatnonzero(steps.levels[:, -1] != self.levels[:, -1])
        if not len(rows):
            return self
        new = Prospect.of(steps.situation[rows], steps.days, steps.levels[rows], after_crew, self.rises)

        def merged(kept: np.ndarray, changed: np.ndarray) -> np.ndarray:
            both = kept.copy()
            both[..., rows, :] = changed
            return both

        whole, before_crew, moves = StepCosts(*map(merged, self.whole, new.whole)), self.before_crew, None
        if before_crew and new.before_crew:  # else these ATMs' crews come at dawn, whatever their levels
            before_crew = StepCosts(*map(merged, before_crew, new.before_crew))
        if self.moves is not None and new.moves is not None:
            moves = merged(self.moves, new.moves)
        return Prospect(steps.levels, whole, before_crew, moves, self.rises)

    def expected(self, step: int, value: np.ndarray) -> np.ndarray:
        """E V((x − D)₊) at each level x, with D the step's demand in levels. It is a convolution:

        V(top) − Σ_y (V(y + 1) − V(y))·P(D ≥ x − y)
        """
        if self.moves is None:
            return value
        expected, slopes = np.empty(value.shape), np.zeros((len(self.levels), _FALLS))
        for layer in np.ndindex(value.shape[:-2]):  # one at a time, which stays in the processor's cache
            slopes[:, : LEVELS - 1] = np.diff(value[layer])
            expected[layer] = value[layer][:, -1:] - irfft(rfft(slopes) * self.moves[step])[:, -LEVELS:]
        return expected


Prospects = dict[bool, Prospect]  # by whether it starts after the crew


def prospects_of(steps: Steps, earlier: Prospects | None = None) -> Prospects:
    """`earlier` ones, of the same ATMs, days and demand, are used where they still hold."""
    starts = {steps.morning.after_crew, steps.crew.after_crew}
    if earlier:
        return {after_crew: earlier[after_crew].for_levels(steps, after_crew) for after_crew in starts}
    rises = _RISES_WITH_DEPOSITS if steps.situation.demand.may_turn.any() else _RISES
    return {start: Prospect.of(steps.situation, steps.days, steps.levels, start, rises) for start in starts}


def _moves(
    demand: DailyDemand, days: np.ndarray, lead: int, unit: np.ndarray, after_crew: bool, rises: int
) -> np.ndarray:
    """Shape (steps, ATMs, falls): the chance that a step lowers the cash by each number of levels or more.

    Its demand is shared between the two nearest levels, so that its mean is kept. A high day raises the
    forecast of the next ones, which is as if the cash had fallen further. So the spread is that of all that
    the step reveals about the days that the next orders must cover.
    """
    covered = days[np.minimum(np.arange(len(days) - 1) + lead + _COVERED, len(days) - 1)]
    total = demand.revealed(days[None, :-1], days[None, 1:], covered[None], after_crew)
    # Sharing adds a variance of unit²/6, which is taken off first.
    total = replace(total, spread=np.sqrt((total.spread**2 - unit[:, None] ** 2 / 6).clip(min=0)))
    unpaid = total.against(unit[:, None, None] * np.arange(-rises, LEVELS)).unpaid
    beyond = (unpaid[..., :-1] - unpaid[..., 1:]) / unit[:, None, None]
    return np.pad(beyond.swapaxes(0, 1), ((0, 0), (0, 0), (LEVELS - 1 - rises, 0)), constant_values=1)
