"""Telling the days on which a machine was empty from those on which it was only low, shut or broken."""

import numpy as np

from atm_pipeline.cash.backwards import DAWN, Reconciled
from atm_pipeline.cash.day_grid import DayGrid, as_weeks
from atm_pipeline.cash.visits import visits_made

_STOPPED = 0.5  # it paid less than this share of what those weekdays usually bring


def stranded_cash(reconciled: Reconciled) -> np.ndarray:
    """The cash stranded in the machine on each dry day, and NaN on all other days."""
    stranded = _dry_spells(reconciled)
    if reconciled.borne_out.any():
        atm, day, found = _empty_before_the_crew(reconciled)
        stranded[atm, day] = found
    stranded[reconciled.events.grid.usual_day[:, 0] == 0] = np.nan  # it only takes deposits
    return stranded


def _empty_before_the_crew(reconciled: Reconciled) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ATM, the day and the cash found, where customers and then a crew met an empty machine."""
    visits, events = visits_made(reconciled), reconciled.events
    last_notes = events.grid.last_notes[visits.atm, 0]
    # With flows both ways no balance shows the crew's hour, and its usual one must do.
    two_way = events.takes_deposits[visits.atm, 0] & reconciled.borne_out[visits.atm, visits.day]
    opening = reconciled.closing[visits.atm, visits.day - 1]
    misjudged = two_way & (opening < -last_notes)  # it recycles more than is thought
    ran_out = (visits.measured | two_way) & (
        visits.share_before * events.grid.paid[visits.atm, visits.day] > last_notes
    )
    waited = (opening <= last_notes) & (events.crew_shares(visits.atm, visits.day) > DAWN)
    dry = (visits.found <= last_notes) & (ran_out | waited) & ~misjudged
    return visits.atm[dry], visits.day[dry], visits.found[dry]


def _dry_spells(reconciled: Reconciled) -> np.ndarray:
    """`stranded_cash` of the days that end empty.

    A spell is a day with withdrawals and the days without any that follow it, up to the next visit. It is
    dry if the cash left is the last few notes. The further its withdrawals fall below the usual, the more
    may be left.
    """
    grid, cash, visited = reconciled.events.grid, reconciled.closing, reconciled.made
    counted = ~np.isnan(reconciled.readings.usable)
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
