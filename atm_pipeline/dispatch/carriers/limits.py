"""What a carrier can do in a day, and how much of that the coming visits take.

A visit can be made early at little cost, but not late. So what does not fit on a day falls on those before:

    excess_k = used_k − limit + max(0, excess_k+1)
"""

from typing import NamedTuple

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import Offer

FULL = 0.85  # the share of a limit that a day may plan on: stops do not pack exactly, and demand varies


class Limits(NamedTuple):
    """Matrices have a row for each limit and a column for each ATM."""

    per_visit: np.ndarray  # the share of the limit that a visit takes
    per_cash: np.ndarray  # that a unit of cash carried takes
    per_collected: np.ndarray  # and a unit of cash collected
    full_cost: np.ndarray  # (limits,): about what the visits that fill it cost

    def used_by(self, offer: Offer) -> np.ndarray:
        """Shape (limits, days), as shares of the limit."""
        return (
            self.per_visit @ offer.visits + self.per_cash @ offer.cash + self.per_collected @ offer.pick_ups
        )


def excess_of(used: np.ndarray) -> np.ndarray:
    """Shape (limits, service days), as shares of the limit. Below 0 it is the room that is left."""
    excess = used - FULL
    for day in reversed(range(used.shape[1] - 1)):
        excess[:, day] += excess[:, day + 1].clip(min=0)
    return excess
