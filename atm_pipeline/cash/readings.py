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


class _Repeats(NamedTuple):
    """The readings that equal their ATM's last one, by ATM and then by day."""

    atm: np.ndarray
    day_before: np.ndarray  # of that last one
    day: np.ndarray
    amount: np.ndarray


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
    frozen = np.zeros(readings.shape, dtype=bool)
    atm, day = np.nonzero(~np.isnan(readings))
    amount = readings[atm, day]
    again = 1 + np.flatnonzero((atm[1:] == atm[:-1]) & (amount[1:] == amount[:-1]))
    if not len(again):
        return frozen
    repeats = _Repeats(atm[again], day[again - 1], day[again], amount[again])
    empty = repeats.amount <= events.grid.running_low[repeats.atm, 0]
    drained_again = empty & (repeats.day > repeats.day_before + 1)  # as with a weekly load that never lasts
    sticks = _cash_moved(events, repeats, empty) & ~drained_again & ~_reloaded(events, repeats)
    # A feed that has stuck stays so until its figure changes.
    new_figure = np.diff(again, prepend=-1) > 1
    frozen[repeats.atm, repeats.day] = latest(sticks) >= latest(new_figure)
    return frozen


def _cash_moved(events: Events, repeats: _Repeats, empty: np.ndarray) -> np.ndarray:
    """Whether some surely went out or came in between the two readings, at whatever hour customers came."""
    atm, earlier, later, _ = repeats
    flows = events.grid.paid + events.deposited
    least_before, _, _ = share_range(events.reading_shares[atm, later])
    _, _, most_before = share_range(events.reading_shares[atm, earlier])
    least_before[empty & (least_before < 1)] = 0  # all of that day's flows may have followed a visit
    between = (
        (1 - most_before) * flows[atm, earlier]
        + _sum_over(flows, atm, earlier, later - 1)
        + least_before * flows[atm, later]
    )
    # A recycler that is full takes in just what it pays out.
    net = _sum_over(events.grid.paid - events.deposited, atm, earlier, later)
    return (between > CENT) & (abs(net) > CENT)


def _reloaded(events: Events, repeats: _Repeats) -> np.ndarray:
    """Whether a visit between the two readings can have brought the cash back to the same figure."""
    atm, earlier, later, amount = repeats
    flows, visit_day = events.grid.paid + events.deposited, latest(~np.isnan(events.loads))[atm, later]
    since_visit = flows[atm, visit_day] + _sum_over(flows, atm, visit_day, later)
    below_load = events.loads[atm, visit_day] - amount
    right_way = (below_load >= 0) | events.takes_deposits[atm, 0]
    return (visit_day >= earlier) & right_way & (abs(below_load) <= since_visit + CENT)


def _sum_over(amounts: np.ndarray, atm: np.ndarray, after: np.ndarray, until: np.ndarray) -> np.ndarray:
    """For each of these ATMs, the amounts of the days after one day, up to another."""
    so_far = amounts.cumsum(axis=1)
    return so_far[atm, until] - so_far[atm, after]
