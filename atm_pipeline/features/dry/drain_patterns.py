"""Fixed loads that a drained machine betrays in its withdrawals alone."""

import numpy as np

from atm_pipeline.cash.day_grid import DayGrid

_NEAR_WEEKS = 6  # a week is compared with this many on either side
_FEWEST_TIES = 3
_ATMS_AT_ONCE = 64  # whose days stay in the processor's cache
_BY_CHANCE = 1e-8  # of one week's ties: rare enough for ten thousand ATMs over years
_TIE_SPREAD = 1.25  # a normal gap of spread s lies within r of zero with a chance of r / (1.25 s)


def ceilings(grid: DayGrid) -> np.ndarray:
    """The load that each week's withdrawals betray, on its first day, and NaN elsewhere.

    Weeks whose days differ, yet whose totals are equal and are not exceeded, have hit a fixed load. The
    visit may be on any weekday, so every run of seven days is tried.
    """
    found = np.full(grid.paid.shape, np.nan)
    paid = grid.paid[:, : grid.recorded]
    if grid.recorded < 7 * (_FEWEST_TIES + 1):
        return found
    so_far = np.zeros((len(paid), grid.recorded + 1))
    paid.cumsum(axis=1, out=so_far[:, 1:])
    totals = so_far[:, 7:] - so_far[:, :-7]
    totals[paid[:, :-6] == 0] = np.nan
    close = _ties(totals, grid.last_notes)
    atm, day = np.divmod(np.flatnonzero(close >= _FEWEST_TIES), close.shape[1])
    if not len(atm):
        return found

    from scipy.special import bdtrc

    others = day[:, None] + 7 * np.delete(np.arange(-_NEAR_WEEKS, _NEAR_WEEKS + 1), _NEAR_WEEKS)
    inside, others = (others >= 0) & (others < totals.shape[1]), others.clip(0, totals.shape[1] - 1)
    rows, week = atm[:, None], np.arange(7)
    gaps = np.where(inside, totals[rows, others] - totals[atm, day][:, None], np.nan)
    changes = abs(paid[rows[:, None], others[:, :, None] + week] - paid[rows, day[:, None] + week][:, None])
    # What the days' changes would add up to, were they independent. The largest may be a mere pay day.
    spread = np.sqrt(np.square(np.sort(changes)[:, :, :-2]).sum(axis=2)).clip(min=1e-9)
    above = gaps > grid.last_notes[atm]
    on_top = np.minimum(above[:, :_NEAR_WEEKS].sum(axis=1), above[:, _NEAR_WEEKS:].sum(axis=1)) <= 1
    for reach in (grid.note[atm] / 2, grid.last_notes[atm]):
        tied = abs(gaps) <= reach
        each = (reach / (_TIE_SPREAD * spread)).clip(max=1)
        chance = np.exp((np.log(each) * tied).sum(axis=1) / tied.sum(axis=1).clip(min=1))
        hit = on_top & (bdtrc(tied.sum(axis=1) - 1, 2 * _NEAR_WEEKS, chance) < _BY_CHANCE)
        found[atm[hit], day[hit]] = totals[atm[hit], day[hit]]
    return found


def _ties(totals: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """How many of the weeks near each have the same total."""
    count = np.zeros(totals.shape, dtype=np.uint8)
    for first in range(0, len(totals), _ATMS_AT_ONCE):
        atms = slice(first, first + _ATMS_AT_ONCE)
        own, limit = totals[atms].astype(np.float32), reach[atms].astype(np.float32)
        for shift in range(7, 7 * _NEAR_WEEKS + 1, 7):
            gaps = own[:, shift:] - own[:, :-shift]
            tied = (np.abs(gaps, out=gaps) <= limit).view(np.uint8)
            count[atms, shift:] += tied
            count[atms, :-shift] += tied
    return count
