"""Balance readings that cannot be used, and what the others say of the cash at their day's end."""

from typing import NamedTuple

import numpy as np

from atm_pipeline.cash.day_grid import latest
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.forwards import CENT

_ABSURD_TIMES, _ABSURD_DAYS = 5, 90  # of the most ever held, and of demand, where no capacity is known
_PLACEHOLDERS = 7  # so many balances, all of them zero, are an unfilled column
# One machine's share s of one day may lie this many times √(s (1 - s)) from the network's: 8 points at
# 06:00 and 40 at noon. That is three standard deviations for a machine with 15 customers a day.
_LEEWAY = 0.8


class Screened(NamedTuple):
    usable: np.ndarray  # the readings, with NaN for the others
    impossible: np.ndarray
    frozen: np.ndarray


def screened(events: Events) -> Screened:
    readings = events.readings
    if np.isnan(readings).all():
        return Screened(readings, *np.zeros((2, *readings.shape), dtype=bool))
    unfilled = ((readings == 0).sum(axis=1) >= _PLACEHOLDERS) & ~(readings > 0).any(axis=1)
    impossible = _impossible(events)
    possible = np.where(impossible | unfilled[:, None], np.nan, readings)
    frozen = _frozen(events, possible)
    return Screened(np.where(frozen, np.nan, possible), impossible, frozen)


def share_range(share: np.ndarray) -> np.ndarray:
    """The least, the likely and the most of a day's flows before a reading, along a new first axis."""
    leeway = _LEEWAY * np.sqrt(share * (1 - share))
    return np.array([np.maximum(share - leeway, 0), share, np.minimum(share + leeway, 1)])


def _impossible(events: Events) -> np.ndarray:
    """Below zero or above the capacity. With no capacity, far above both its demand and all that it held."""
    readings, usual_day = events.readings, events.usual_flow
    capacity = events.capacity + np.where(events.takes_deposits, events.deposit_capacity, 0)
    impossible = (readings < 0) | (readings > capacity + CENT)
    huge = (readings > _ABSURD_DAYS * usual_day) & (usual_day > 0) & np.isinf(capacity)
    if huge.any():
        first = (~np.isnan(readings)).cumsum(axis=1) == 1
        loaded = np.where(np.isinf(events.loads), np.nan, events.loads)
        most_held = np.fmax.accumulate(np.fmax(loaded, np.where(huge & ~first, np.nan, readings)), axis=1)
        impossible |= huge & (most_held > 0) & (readings > _ABSURD_TIMES * most_held)
    return impossible


def _frozen(events: Events, readings: np.ndarray) -> np.ndarray:
    """A feed that has stuck repeats its last figure although cash has gone out or come in since."""
    grid, frozen = events.grid, np.zeros(readings.shape, dtype=bool)
    atm, day = np.nonzero(~np.isnan(readings))
    amount = readings[atm, day]
    repeats = np.append(False, (atm[1:] == atm[:-1]) & (amount[1:] == amount[:-1]))[: len(atm)]
    if not repeats.any():
        return frozen
    flows = grid.paid + events.deposited
    day_before, moved, so_far = np.roll(day, 1), flows[atm, day], flows.cumsum(axis=1)
    share, empty = events.reading_shares[atm, day], amount <= grid.running_low[atm, 0]
    least, _, most = share_range(share)
    least[empty & (share < 1)] = 0  # all of that day's flows may have followed a visit
    at_least, at_most = (so_far[atm, day] - (1 - before) * moved for before in (least, most))
    # A recycler that is full takes in just what it pays out.
    net_so_far = (grid.paid - events.deposited).cumsum(axis=1)[atm, day]
    moved_between = (at_least - np.roll(at_most, 1) > CENT) & (
        abs(net_so_far - np.roll(net_so_far, 1)) > CENT
    )
    drained_again = empty & (day > day_before + 1)  # a machine that is drained every week reads the same
    visit_day = latest(~np.isnan(events.loads))[atm, day]
    below_load = events.loads[atm, visit_day] - amount
    moved_since_visit = so_far[atm, day] - so_far[atm, visit_day] + flows[atm, visit_day]
    in_reach = (abs(below_load) <= moved_since_visit + CENT) & (
        (below_load >= 0) | events.takes_deposits[atm, 0]
    )
    sticks = repeats & moved_between & ~drained_again & ~((visit_day >= day_before) & in_reach)
    frozen[atm, day] = latest(sticks) > latest(~repeats)  # it stays stuck until the figure changes
    return frozen
