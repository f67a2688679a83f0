"""Machines that have stopped paying, and exports that lack part of a day."""

import numpy as np

_BY_CHANCE = 0.005  # of a working machine's being idle so long: two days, for one that is never idle
_PARTIAL = 0.25  # of the ATMs that usually have a record
_FEWEST_LACKING = 2
_CUT_SHORT = 0.6  # of the least that the weekday has lately brought
_WEEKS = 4  # with which a day is compared


def days_stopped(pays: np.ndarray, could_pay: np.ndarray) -> np.ndarray:
    """For each ATM, its last days without a payment, or 0 if its habits on those weekdays explain them.

    Both are by ATM and day. `could_pay` leaves out closures and days that the export lacks.
    """
    day = np.arange(pays.shape[1])
    since_paid = np.logical_and.accumulate(~pays[:, ::-1], axis=1)[:, ::-1]
    usual = could_pay & ~since_paid & np.logical_or.accumulate(pays, axis=1)
    weekdays = (day[:, None] % 7 == np.arange(7)).astype(float)
    idle_chance = ((usual & ~pays) @ weekdays + 0.5) / (usual @ weekdays + 1)
    stopped = since_paid & could_pay
    chance = np.prod(idle_chance ** (stopped @ weekdays), axis=1)
    return stopped.sum(axis=1) * ((chance < _BY_CHANCE) & pays.any(axis=1))


def lacking_atms(withdrawn: np.ndarray, day: int, in_service: np.ndarray) -> np.ndarray:
    """The ATMs that lack their usual record of this weekday, if so many that the export is at fault."""
    earlier = _same_weekdays(withdrawn, day)
    usual = in_service[:, day] & ~np.isnan(earlier).any(axis=1) & (earlier.shape[1] > 0)
    lacking = usual & np.isnan(withdrawn[:, day])
    return lacking & (lacking.sum() >= max(_PARTIAL * usual.sum(), _FEWEST_LACKING))


def is_cut_short(withdrawn: np.ndarray, day: int) -> bool:
    """Whether the ATMs with a record paid so little that the export was likely made during that day."""
    present = withdrawn[~np.isnan(withdrawn[:, day])]
    earlier = np.nansum(_same_weekdays(present, day), axis=0)
    return len(earlier) == _WEEKS and bool(present[:, day].sum() < _CUT_SHORT * earlier.min())


def _same_weekdays(withdrawn: np.ndarray, day: int) -> np.ndarray:
    return withdrawn[:, day % 7 : day : 7][:, -_WEEKS:]
