"""Machines that stop paying until their next visit: the only sign of draining when the loads change."""

import numpy as np

from atm_pipeline.cash.day_grid import DayGrid, as_weeks

_RECENT_WEEKS = 13
_FIRST_WEEKS = 4  # on record, of which half must be dry
_FEWEST_STOPS, _FEWEST_UNEVEN, _FEWEST_CUT_SHORT = 5, 3, 3
_FEWEST_RESTARTS = 3  # on a second weekday, for it to be a visit day too
_ON_VISIT_DAYS = 0.8  # of its restarts; a faulty machine comes back on any day
_TRICKLE = 0.15  # of an ATM's mean day: a weekday that pays no more when it pays at all is as good as shut
_TIMES_AS_OFTEN = 2  # last days are short, against its other days: a quiet ATM has short days anywhere


def stops_early(grid: DayGrid) -> np.ndarray:
    """For each ATM, whether it has lately often stopped part-way through a day until the next visit."""
    end = grid.recorded // 7
    paid = as_weeks(grid.paid)[:, max(end - _RECENT_WEEKS, 0) : end]
    if paid.shape[1] < _FEWEST_STOPS:
        return np.zeros(len(paid), dtype=bool)
    paid = paid * (_mean_paid(paid, 1) > _TRICKLE * _mean_paid(paid, (1, 2)))
    uneven, cut_short = _signs(paid, _as_the_others(paid))
    return uneven & cut_short


def stops_before_records(grid: DayGrid, known: np.ndarray, dry: np.ndarray) -> np.ndarray:
    """The dry days from before an ATM's cash was `known`, where its first records bear its early stops out.

    Left as they are, those weeks would outvote the new ones for months, and pass for opening hours.
    """
    paid, week = as_weeks(grid.paid), np.arange(len(grid.dates) // 7)
    since = as_weeks(known).any(axis=2).argmax(axis=1)
    at_first = as_weeks(dry).any(axis=2) & (week < since[:, None] + _FIRST_WEEKS)
    found = np.zeros(grid.paid.shape, dtype=bool)
    for atm in np.flatnonzero((at_first.sum(axis=1) >= _FIRST_WEEKS / 2) & (since >= _FEWEST_STOPS)):
        before = paid[[atm], : since[atm]]
        if _signs(before[:, -_RECENT_WEEKS:]).any():
            visit = _restarts(before[:, -_RECENT_WEEKS:]).argmax(axis=1)
            pays = _from_visits(before > 0, visit)[0]
            idle = pays[:, ::-1].argmax(axis=1)[:, None]
            stopped = (pays.sum(axis=1, keepdims=True) == 7 - idle) & (idle > 0) & (np.arange(7) >= 6 - idle)
            found[atm, : before.size] = np.roll(stopped.ravel(), visit[0])
    return found


def _signs(paid: np.ndarray, least_whole_day: np.ndarray | float = 0) -> np.ndarray:
    """Shape (2, ATMs): whether each often stops early on differing days, and part-way through a day.

    Opening hours also stop a machine, but on the same day each week and after a whole day's trade.
    """
    weeks, restarts = paid.shape[1], _restarts(paid)
    whole_day = np.maximum(np.sort(paid, axis=1)[:, [weeks * 3 // 4]], least_whole_day)
    pays, short = (
        _from_visits(days, restarts.argmax(axis=1))
        for days in (paid > 0, (paid > 0) & (paid < whole_day / 2))
    )
    idle = pays[:, :, ::-1].argmax(axis=2)
    second, first = np.sort(restarts)[:, -2:].T
    at_visits = first + second * (second >= _FEWEST_RESTARTS)
    often = ((idle > 0).sum(axis=1) >= _FEWEST_STOPS) & (at_visits >= _ON_VISIT_DAYS * restarts.sum(axis=1))

    commonest = np.max([((idle == days) & pays.any(axis=2)).sum(axis=1) for days in range(7)], axis=0)
    live = pays.any(axis=2).sum(axis=1)
    cut_short = np.take_along_axis(short, 6 - idle[:, :, None], axis=2).sum(axis=(1, 2))
    otherwise = (short.sum(axis=(1, 2)) - cut_short) / (pays.sum(axis=(1, 2)) - live).clip(min=1)
    needed = np.maximum(_FEWEST_CUT_SHORT, _TIMES_AS_OFTEN * otherwise * live)
    return often & np.array([live - commonest >= _FEWEST_UNEVEN, cut_short >= needed])


def _restarts(paid: np.ndarray) -> np.ndarray:
    """Shape (ATMs, 7): how often each paid out on that weekday after a day on which it did not."""
    pays = paid.reshape(len(paid), -1) > 0
    return as_weeks(pays & ~np.roll(pays, 1, axis=1)).sum(axis=1)


def _from_visits(weeks: np.ndarray, visit: np.ndarray) -> np.ndarray:
    """Each ATM's weeks, cut anew to begin on its `visit` day. The first days fill up the last week."""
    days = weeks.reshape(len(weeks), -1)
    order = (np.arange(days.shape[1]) + visit[:, None]) % days.shape[1]
    return as_weeks(np.take_along_axis(days, order, axis=1))


def _as_the_others(paid: np.ndarray) -> np.ndarray:
    """Shape (ATMs, 1, 7): each ATM's level times the network's weekday, from days that were not its last.

    An ATM that never gets through a Saturday has no whole Saturday of its own to go by.
    """
    days = paid.reshape(len(paid), -1)
    whole = as_weeks(days * (np.roll(days, -1, axis=1) > 0))
    cash, count = whole.sum(axis=1), np.count_nonzero(whole, axis=1)
    # One made-up average day, for a weekday that no ATM gets through.
    weekday = ((cash / _mean_paid(whole, (1, 2))[:, 0].clip(min=1e-9)).sum(axis=0) + 1) / (
        count.sum(axis=0) + 1
    )
    return (cash.sum(axis=1) / (count @ weekday).clip(min=1e-9))[:, None, None] * weekday


def _mean_paid(paid: np.ndarray, axis: int | tuple[int, int]) -> np.ndarray:
    return paid.sum(axis=axis, keepdims=True) / (paid > 0).sum(axis=axis, keepdims=True).clip(min=1)
