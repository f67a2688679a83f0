"""The expected cost of each step, from some amounts of cash or of room."""

from typing import NamedTuple

import numpy as np

from atm_pipeline.dispatch.situation.demand import BOTTOMLESS, DailyDemand
from atm_pipeline.dispatch.situation.machines import Rates


class StepCosts(NamedTuple):
    """Shape (lead time + 1, steps, ATMs, amounts): [i, k] is of step k + i, from the amount at step k."""

    short_days: np.ndarray  # dry ones, or full ones if the amounts are room
    other: np.ndarray  # interest, and the cost of the amount that is turned away

    def at(self, day_cost: float, *cell: np.ndarray | int) -> np.ndarray:
        return self.other[cell] + day_cost * self.short_days[cell]


def step_costs(
    flow: DailyDemand,
    rates: Rates,
    days: np.ndarray,
    lead: int,
    amounts: np.ndarray,
    most: np.ndarray,
    after_crew: np.ndarray | bool,
) -> tuple[StepCosts, StepCosts | None]:
    """The costs of whole steps, and of their parts before the crew unless it comes at dawn.

    `amounts` have the shape (ATMs, steps or 1, any), and a visit can leave each ATM at `most`. With C_d the
    flow from step k's start to the end of day d, the cost of day d from the amount x is

        interest·E(x − C_d)₊ + day_cost·P(C_d > x) + unpaid·(E(C_d − x)₊ − E(C_d−1 − x)₊).
    """
    count, (atms, each_step, width) = len(days) - 1, amounts.shape
    ahead = np.repeat(np.arange(count), np.diff(days)) - np.arange(count)[:, None]
    step, day = np.nonzero((ahead >= 0) & (ahead <= lead))
    # Which of these pairs of a step and a day add up to each cost. A step's days follow one another.
    belongs = np.zeros(((lead + 1) * count, len(day)), dtype=np.float32)
    belongs[ahead[step, day] * count + step, np.arange(len(day))] = 1
    differences = belongs - np.roll(belongs * (day > days[step]), -1, axis=1)

    def by_step(cells: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(cells.swapaxes(0, 1)).reshape(-1, count, atms, width)

    held = amounts[:, step] if each_step > 1 else amounts
    evening = flow.by_evening(days[None, step], day[None], held, after_crew, np.float32)
    # Customers who were turned away stay so, even if the flow then turns.
    unpaid = by_step(differences @ evening.unpaid).clip(min=0)
    interest = rates.interest * by_step(belongs @ evening.left)
    whole = StepCosts(by_step(belongs @ evening.dry), interest + rates.unpaid * unpaid)
    if flow.at_dawn:
        return whole, None

    early = StepCosts(*np.zeros((2, *unpaid.shape), dtype=np.float32))
    # A machine that cannot hold the rest of the day's flow has its short day with the visit too.
    starts, fullest = days[None, :-1], np.minimum(most, BOTTOMLESS)[:, None, None]
    short_anyway = flow.by_evening(starts, starts, fullest, after_crew=True).dry
    for later in range(min(lead, 1), lead + 1):
        visited = np.minimum(np.arange(count) + later, count - 1)
        found = flow.by_crew(starts, days[None, visited], amounts, after_crew, np.float32)
        early.short_days[later] = (found.dry - short_anyway[:, visited]).clip(min=0).swapaxes(0, 1)
        early.other[later] = rates.unpaid * (found.unpaid.swapaxes(0, 1) - unpaid[:later].sum(axis=0)).clip(
            min=0
        )
    return whole, early
