"""When a van leaves, reaches each stop and is back. Times are minutes after midnight."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from atm_pipeline.settings.routes import RouteSettings

_SLACK = 1e-6  # minutes: the error of floating point, which must not make a van late


class Timetable(NamedTuple):
    driving: np.ndarray  # to each stop; the last includes the way back
    leaves: float
    arrives: np.ndarray
    returns: float


@dataclass(frozen=True)
class Round:
    """One van's stops, numbered from 0. `orders` has a row for each order in which it might make them."""

    settings: RouteSettings
    minutes: np.ndarray  # between the depot, which comes first, and the stops
    windows: np.ndarray  # (stops, windows, 2): when each may begin

    def driving(self, orders: np.ndarray) -> np.ndarray:
        return self._legs(orders).sum(axis=1)

    def arrivals(self, orders: np.ndarray) -> np.ndarray:
        """The soonest that each stop can begin. From one that misses all its windows on, they are inf.

        Every window ends in time for the way back, so a van that keeps to them keeps to the shift.
        """
        legs, arrives = self._legs(orders), np.empty(orders.shape)
        clock = np.full(len(orders), float(self.settings.starts_at))
        for place, stops in enumerate(orders.T):
            earliest, latest = self.windows[stops].T
            begins = np.maximum(clock + legs[:, place], earliest)
            arrives[:, place] = np.where(begins <= latest + _SLACK, begins, np.inf).min(axis=0)
            clock = arrives[:, place] + self.settings.stop_minutes
        return arrives

    def timetable(self, order: np.ndarray, urgent: np.ndarray) -> Timetable:
        """The van leaves as late as saves waiting, misses no window, and delays no stop marked `urgent`."""
        stay, soonest = self.settings.stop_minutes, self.arrivals(order[None])[0]
        legs = self._legs(order[None])[0]
        legs, home = legs[:-1], legs[-1]
        unbroken = legs.cumsum() + stay * np.arange(len(order))  # from leaving to each stop, with no waiting
        ends = self.windows[order, :, 1]
        window_end = np.where(soonest[:, None] <= ends + _SLACK, ends, np.inf).min(axis=1)
        at_latest = np.where(urgent[order], soonest, window_end)
        leaves = min(soonest[-1] - unbroken[-1], (at_latest - unbroken).min())
        leaves = max(leaves, self.settings.starts_at)
        arrives = np.maximum(soonest, leaves + unbroken)
        legs[-1] += home
        return Timetable(legs, leaves, arrives, arrives[-1] + stay + home)

    def _legs(self, orders: np.ndarray) -> np.ndarray:
        """Minutes to each stop, and then back to the depot."""
        places = np.pad(orders + 1, [(0, 0), (1, 1)])
        return self.minutes[places[:, :-1], places[:, 1:]]
