"""Why an ATM paid nothing on a day: it is usually shut, it is so quiet that nobody came, or it was out.

Weekly totals, scoring and the adaptive method all judge days here.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

HABIT_WEEKS = 26  # opening hours are judged on this many weeks either side of a week
SHUT_BELOW = 0.5  # a weekday is shut if it pays out on fewer than this share of the weeks
MIN_HABIT_WEEKS = 3  # with fewer, one outage would look like a habit

_QUIET_DAYS = 364  # the latest, on which an ATM is judged quiet or not
_FEWEST_PAIRS = 5  # of a paid day and the next
_EXPLAINED = 0.5  # of a quiet ATM's empty days, at least, are to be expected from how its other days vary
_OFTEN_EMPTY = 0.18  # more often than any busy ATM of the development networks began an outage
_SELDOM_EMPTY = 0.02  # below this, empty days hardly matter
_FEW_NOTES = 0.02  # so often does an ATM pay exactly yesterday's amount only if its days are a few notes
_UNLIKELY_GAP = 1e-4  # a quiet ATM has an empty spell this unlikely about once in 40 years


@dataclass(frozen=True)
class Outages:
    opening: np.ndarray  # (ATMs, days): 1, or on a weekday that is mostly shut, how often it is not
    missed: np.ndarray  # (ATMs, days): it is usually open, and the day's demand is unknown
    live: np.ndarray  # (ATMs, weeks): it paid out, or is known to have had no demand
    quiet: np.ndarray  # (ATMs,): its empty days are days without demand, unless too many come together

    @classmethod
    def of(cls, amounts: np.ndarray, recorded: int) -> Self:
        """From withdrawals of shape (ATMs, days of whole weeks), whose first `recorded` days are past.

        With h the share of nearby weeks in which that weekday paid out:  opening = h if h < ½, else 1    (1)
        """
        paid = amounts > 0
        live, weeks, habit = _habits(paid)
        chance = _empty_chance(amounts[:, max(recorded - _QUIET_DAYS, 0) : recorded])
        quiet = chance > 0
        # A quiet ATM may pay out on no weekday reliably, so its weekdays are held against its best.
        habit[quiet] /= habit[quiet].max(axis=2, keepdims=True).clip(min=1e-9)
        usual = (habit >= SHUT_BELOW) | (weeks < MIN_HABIT_WEEKS)
        opening = np.maximum(habit, usual).reshape(paid.shape)
        due = usual.reshape(paid.shape)
        missed = due & ~paid
        if quiet.any():
            missed[quiet, :recorded] &= ~_nobody_came(
                paid[quiet, :recorded], due[quiet, :recorded], chance[quiet]
            )
            known = ~missed[quiet] & (np.arange(paid.shape[1]) < recorded)
            live[quiet] |= known.reshape(len(known), -1, 7).all(axis=2) & (weeks[quiet, :, 0] > 0)
        return cls(opening, missed, live, quiet)


def _habits(paid: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Whether each week paid out, how many such weeks are near it, and the share of them for each weekday.

    Only weeks that paid something count, so a long outage is no habit.
    """
    # A week is the eight bytes of one integer, a weekday in each and then the week, and one sum counts all.
    flags = np.zeros((len(paid), paid.shape[1] // 7, 8), dtype=np.uint8)
    flags[:, :, :7] = paid.reshape(len(paid), -1, 7)
    packed = flags.view(np.uint64)[:, :, 0]
    flags[:, :, 7] = live = packed > 0
    so_far = np.pad(packed, ((0, 0), (HABIT_WEEKS + 1, HABIT_WEEKS))).cumsum(axis=1)
    near = so_far[:, 2 * HABIT_WEEKS + 1 :] - so_far[:, : -2 * HABIT_WEEKS - 1]
    counts = near.view(np.uint8).reshape(flags.shape)
    days = np.ascontiguousarray(counts[:, :, :7]).astype(np.float32)
    weeks = counts[:, :, 7:].repeat(7, axis=2)
    return live, weeks, days / np.maximum(weeks, 1)


def _empty_chance(amounts: np.ndarray) -> np.ndarray:
    """For each quiet ATM, the chance p that nobody comes on an open day. For the others, 0.

    p is measured after days that paid out, so a long outage counts once. Customers who come at random leave
    at most exp(−mean² / variance) of days empty. With v the paid days' relative variance, that is

    exp(−(1 − p) / (p + v))

    An ATM with far more empty days than that has faults. One that runs short of cash varies as much as a
    quiet one, so unless p is large its amounts must also be small enough to repeat.
    """
    paid = amounts > 0
    weekday = np.arange(paid.shape[1]) % 7
    counts = paid.astype(np.float32) @ np.eye(7, dtype=np.float32)[weekday]
    open_days = (counts >= SHUT_BELOW * counts.max(axis=1, keepdims=True))[:, weekday]
    tried = paid[:, :-1] & open_days[:, 1:]
    tries, empty = tried.sum(axis=1), (tried & ~paid[:, 1:]).sum(axis=1)
    chance = empty / tries.clip(min=1)
    atms = np.flatnonzero((chance >= _SELDOM_EMPTY) & (empty >= _FEWEST_PAIRS))

    p, before, after = chance[atms], amounts[atms, :-1], amounts[atms, 1:]
    both = (before > 0) & (after > 0)
    change = np.divide(after - before, after + before, out=np.zeros(both.shape), where=both)
    variance = 2 * np.square(change).sum(axis=1) / both.sum(axis=1).clip(min=1)
    # By cash, so that a faulty machine's tiny days do not count.
    repeats = (after * (before == after)).sum(axis=1) >= _FEW_NOTES * (after * both).sum(axis=1)
    quiet = (np.exp((p - 1) / (p + variance)) >= _EXPLAINED * p) & (repeats | (p >= _OFTEN_EMPTY))
    return np.bincount(atms, p * quiet, len(paid))


def _nobody_came(paid: np.ndarray, due: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The days, after an ATM's first withdrawal, whose empty spell is short enough to be chance."""
    empty = (due & ~paid).cumsum(axis=1)
    before = np.maximum.accumulate(empty * paid, axis=1)
    after = np.minimum.accumulate(np.where(paid, empty, empty[:, -1:])[:, ::-1], axis=1)[:, ::-1]
    return (chance[:, None] ** (after - before) > _UNLIKELY_GAP) & (paid.cumsum(axis=1) > 0)
