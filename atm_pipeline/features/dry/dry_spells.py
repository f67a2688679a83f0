"""Telling the days on which a machine was empty from those on which it was only low, shut or broken."""

import numpy as np

from atm_pipeline.features.dry.cash import Ledger
from atm_pipeline.features.dry.day_grid import DayGrid, as_weeks

_STOPPED = 0.5  # it paid less than this share of what those weekdays usually bring


def dry_spells(ledger: Ledger, cash: np.ndarray) -> np.ndarray:
    """The cash stranded in the machine on each dry day, and NaN on all other days.

    A spell is a day with withdrawals and the days without any that follow it, up to the next visit. It is
    dry if the cash left is the last few notes. The further its withdrawals fall below the usual, the more
    may be left. `cash` is the ledger's `closing_cash`.
    """
    grid, visited, counted = ledger.grid, ~np.isnan(ledger.loads), ~np.isnan(ledger.balances)
    stranded = np.full(cash.shape, np.nan)
    low = cash <= grid.running_low
    if not low.any():
        return stranded
    days = cash.shape[1]
    ample = cash > grid.running_low
    starts = (grid.paid > grid.last_notes) | visited | ample
    starts[:, 0] = starts[:, grid.recorded :] = True
    first = np.flatnonzero(starts)
    length = np.diff(first, append=starts.size)

    def over_spells(combine: np.ufunc, matrix: np.ndarray) -> np.ndarray:
        return combine.reduceat(matrix.ravel(), first)

    left, atm, after = over_spells(np.fmin, cash), first // days, first % days + length
    usual = over_spells(np.add, _usual_weekdays(grid, ~low))
    fall = (1 - over_spells(np.add, grid.paid) / usual.clip(min=1e-9)).clip(0, 1)
    few, little = grid.last_notes[atm, 0], grid.running_low[atm, 0]
    stopped = fall > 1 - _STOPPED
    empty = (abs(left) <= few + (little - few) * fall) | ((left < 0) & stopped)
    # Sums pass zero by chance too, after a visit that no record has. The machine then simply goes on paying.
    ended = (after >= grid.recorded) | (after % 7 == 0) | visited[atm, after.clip(max=days - 1)]
    dry = empty & (ended | stopped | (length > 1) | over_spells(np.logical_or, counted & low))

    found = dry.repeat(length).reshape(cash.shape) & ~ample
    stranded[found] = left.clip(min=0).repeat(length)[found.ravel()]
    return stranded


def _usual_weekdays(grid: DayGrid, supplied: np.ndarray) -> np.ndarray:
    """What each day's weekday brings when there is cash. A weekday never seen so counts as a usual day."""
    paid = as_weeks(grid.paid)
    seen = as_weeks(supplied) & paid.any(axis=2, keepdims=True)
    mean = ((paid * seen).sum(axis=1) + grid.usual_day) / (seen.sum(axis=1) + 1)
    return np.tile(mean, paid.shape[1])
