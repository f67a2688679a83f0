"""What deposits cost at each step: interest on the bin, and the days on which they are refused.

A bin fills almost steadily, so the programme needs no second set of levels for it. The step of the last visit
tells what the bin is expected to hold on a morning, and only the days from that morning on are in doubt,
as its order will know the rest.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atm_pipeline.dispatch.programme.step_costs import StepCosts, step_costs
from atm_pipeline.dispatch.programme.steps import Steps
from atm_pipeline.dispatch.situation.demand import BOTTOMLESS
from atm_pipeline.dispatch.situation.deposits import DepositFlows

_ROOMY = 10  # times all the deposits ahead: a bin that is larger, or has no limit, is taken for this size


class _Costs(NamedTuple):
    whole: StepCosts
    before_crew: StepCosts | None


class BinCosts:
    """From each step's morning, or from the hour at which its crew has emptied the bin."""

    def __init__(self, steps: Steps, deposits: DepositFlows, after_crew: bool) -> None:
        rates, intake = steps.situation.rates, deposits.intake
        self._full_day, self._after_crew = rates.full_day, after_crew
        # Shape (ATMs, steps, layers).
        in_bin = np.zeros((len(steps.unit), steps.count, 1)) if after_crew else steps.in_bin[:, :-1]

        # A bin holds its size less its room, and the interest on its size is the same whatever is done.
        size = np.minimum(intake.deposit_capacity, deposits.in_bin + _ROOMY * deposits.offered.sum(axis=1))
        room = (size[:, None, None] - in_bin).clip(min=0)
        on_room = replace(rates, interest=-rates.interest)
        self._bin = _Costs(
            *step_costs(deposits.to_bin, on_room, steps.days, steps.lead, room, size, after_crew)
        )

        # The room in the whole machine is counted in levels too. Past the top level it costs nothing.
        brim, levels = deposits.overflows.size, steps.levels.shape[1]
        self._room = np.rint((brim[:, None, None] - in_bin) / steps.unit[:, None, None]).clip(0, 2 * levels)
        self._overflow = None
        if np.any(intake.recycle_share) and (self._room < 2 * levels).any():
            amounts = np.column_stack([steps.levels, np.full(len(brim), BOTTOMLESS)])[:, None]
            no_interest = replace(rates, interest=0)
            costs = step_costs(deposits.gain, no_interest, steps.days, steps.lead, amounts, brim, after_crew)
            self._overflow = _Costs(*costs)

    def at(self, ahead: int, start: int, layers: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """Of step `start + ahead`, and of its part before the crew. Shape (layers, ATMs, levels or 1)."""
        columns = [0] if self._after_crew else layers
        room = None
        if self._overflow:
            atms, width = self._overflow.whole.other.shape[2:]
            when_empty = self._room[:, start, columns].T.astype(np.intp)[:, :, None]
            room = (when_empty - np.arange(width - 1)).clip(0, width - 1) + width * np.arange(atms)[:, None]

        def cost(of_bin: StepCosts, of_overflow: StepCosts | None) -> np.ndarray:
            full_days, other = (part[ahead, start][:, columns].T[:, :, None] for part in of_bin)
            refusing = self._full_day * full_days
            if of_overflow and room is not None:  # a day is full once, for either reason
                refusing = np.maximum(refusing, of_overflow.at(self._full_day, ahead, start).take(room))
            return other + refusing

        whole, before_crew = self._overflow or (None, None)
        early = cost(self._bin.before_crew, before_crew) if self._bin.before_crew else 0.0
        return cost(self._bin.whole, whole), early


Bins = dict[bool, BinCosts]  # by whether they start after the crew; empty without deposits


def bins_of(steps: Steps) -> Bins:
    deposits = steps.situation.deposits
    return (
        {after_crew: BinCosts(steps, deposits, after_crew) for after_crew in (False, True)}
        if deposits
        else {}
    )
