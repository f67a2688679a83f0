"""Cash as a range, for daily totals do not say how much came before a crew or a reading.

A range has the shape (3, ATMs). Its rows are the least, the likely and the most that there can be at the end
of a day, counting the deposit bin.
"""

from typing import NamedTuple, Self

import numpy as np

from atm_pipeline.cash.events import Events
from atm_pipeline.cash.forwards import Cash, serve, visit
from atm_pipeline.cash.readings import share_range

LEAST, LIKELY, MOST = range(3)
# A day whose record is lacking may have had anything from no flows to twice those assumed.
_TIMES_ASSUMED = np.array([[0], [1], [2]])


class DayFlows(NamedTuple):
    """A day's withdrawals and deposits, as they bear on each row of a range."""

    day: int
    paid: np.ndarray
    deposited: np.ndarray

    @classmethod
    def of(cls, events: Events, day: int) -> Self:
        assumed, deposited, assumed_deposits = (
            values[:, day] if isinstance(values, np.ndarray) else values
            for values in (events.assumed, events.deposited, events.assumed_deposits)
        )
        paid = events.grid.paid[:, day] + _TIMES_ASSUMED[::-1] * assumed
        return cls(day, paid, deposited + _TIMES_ASSUMED * assumed_deposits)

    @property
    def outflow(self) -> np.ndarray:
        return self.paid - self.deposited


def after_reading(events: Events, flows: DayFlows, reading: np.ndarray) -> np.ndarray:
    """What a reading leaves, with the flows that came after it and no further visit."""
    share, paid = events.reading_shares[:, flows.day], flows.paid
    least, likely, most = share_range(share)
    # On the day of a visit, the machine may have stood empty until after the reading.
    least[~np.isnan(events.loads[:, flows.day]) & (share < 1)] = 0
    # A machine that ran dry paid less than its day's demand, and so paid it sooner.
    demand = np.maximum(paid[MOST], events.grid.usual_day[:, 0])
    paid_before = np.array(
        [least * paid[LEAST], likely * paid[LIKELY], np.minimum(most * demand, paid[MOST])]
    )
    deposited_after = (1 - np.array([most, likely, least])) * flows.deposited
    return reading - (paid - paid_before) + deposited_after


def after_visit(events: Events, flows: DayFlows, without_it: np.ndarray) -> np.ndarray:
    """What the day's visit leaves. It is least if all withdrawals follow the crew, and no deposit does."""
    load, brought = events.loads[:, flows.day], events.brought[:, flows.day]
    usual = events.crew_shares(np.arange(len(load)), flows.day)
    share_before = np.array([np.zeros(len(load)), usual, np.ones(len(load))])
    wanted_before, deposited_before = share_before * flows.paid, share_before[::-1] * flows.deposited

    opening = np.maximum(without_it + flows.outflow, 0)
    found, unpaid, _ = serve(Cash(opening + deposited_before), wanted_before)
    left = visit(found, load, brought).payable
    left = np.where(np.isinf(left), brought, left)  # cash added to an unknown amount is all that is sure
    # The day's total was paid, so what the machine could not pay before the crew, it paid after.
    paid_after = flows.paid - wanted_before + np.nan_to_num(unpaid)
    return left - paid_after + (flows.deposited - deposited_before)


def gap_between(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """How far the first range lies above the second, or below it. It is 0 where they meet."""
    return np.maximum(seen[LEAST] - expected[MOST], 0) + np.minimum(seen[MOST] - expected[LEAST], 0)
