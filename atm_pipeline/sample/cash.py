"""The simulated bank's own visits, and the balances that follow from them and its withdrawals.

It visits each ATM on a fixed weekday. Crews come during the day, now and then a day late or not at all. No
machine runs dry or fills up, since the flows were simulated first and are all that customers wanted.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_shape import USUAL_DAY
from atm_pipeline.cash.forwards import Cash, Intake, play_days

HABIT_DAYS = 9  # a load is so many days of the ATM's usual demand
SPARE_DAYS = 1.5  # and more where less than this would be left at the next visit
ROUND_TO = 10_000
CREW_HOURS = 9, 17
LATE, MISSED = 0.04, 0.02  # shares of the visits
_LEAD_DAYS = 21  # played before the first balance, so that a visit precedes it even after a long feast
_USUAL_DAYS = 91


class OwnRecords(NamedTuple):
    """Tables of ATMs by days. Visits include those booked for the day after the last balance."""

    balances: pd.DataFrame
    in_bin: pd.DataFrame  # NaN for dispensers
    loads: pd.DataFrame  # of the visits that were made
    missed: pd.DataFrame  # of those that were not made on their day


def own_records(
    rng: np.random.Generator,
    withdrawals: pd.DataFrame,
    deposits: pd.DataFrame,
    register: pd.DataFrame,
    holidays: pd.Series,
    days: int,
) -> OwnRecords:
    """Those of the last `days`."""
    usual = withdrawals.iloc[:, -_USUAL_DAYS:].mean(axis=1).fillna(0).to_numpy()
    recent = withdrawals.columns[-days - _LEAD_DAYS :]
    dates = pd.date_range(recent[0], periods=len(recent) + 1)
    paid, taken = (flows.reindex(columns=dates).fillna(0).to_numpy() for flows in (withdrawals, deposits))
    due = _visit_days(register[["opening_date"]].to_numpy(), dates, holidays)
    visited = _as_made(rng, due, dates, holidays)
    loads = _loads(paid, visited, usual)

    shares = USUAL_DAY.share_before(60 * rng.uniform(*CREW_HOURS, paid.shape))
    paid_before = np.round(shares * paid, -1)
    in_notes = np.divide(paid_before, paid, out=shares, where=paid > 0)
    intake = Intake(register["recycle_share"].fillna(0).to_numpy())
    closing = play_days(
        Cash(np.full(len(paid), np.nan)), paid, loads, in_notes, deposits=taken, intake=intake
    ).closing
    in_bin = np.where(
        register[["recycle_share"]].notna().to_numpy() & np.isfinite(closing.total), closing.in_bin, np.nan
    )
    missed = np.where(due & ~visited, _rounded_up(HABIT_DAYS * usual)[:, None], np.nan)

    def table(cells: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(cells.round(), withdrawals.index, dates).iloc[:, -days - 1 :]

    return OwnRecords(
        table(closing.total).iloc[:, :-1], table(in_bin).iloc[:, :-1], table(loads), table(missed)
    )


def bin_sizes(records: OwnRecords, deposits: pd.DataFrame) -> np.ndarray:
    """With hindsight, each holds the most that it had on any evening, and a busy day's deposits."""
    return _rounded_up((records.in_bin.max(axis=1) + deposits.max(axis=1)).to_numpy())


def _as_made(
    rng: np.random.Generator, due: np.ndarray, dates: pd.DatetimeIndex, holidays: pd.Series
) -> np.ndarray:
    """A late visit comes on the next day, if that is a working one. First and booked visits are kept to."""
    luck = np.where(due & (due.cumsum(axis=1) > 1) & (dates < dates[-1]), rng.random(due.shape), np.nan)
    working = (dates.day_of_week < 5) & ~dates.isin(holidays)
    late = np.roll(luck < LATE, 1, axis=1) & working
    return due & ~(luck < LATE + MISSED) | late


def _loads(paid: np.ndarray, visited: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """With hindsight, each lasts to the end of the next visit's day."""
    loads, needed = np.full(paid.shape, np.nan), np.zeros(len(paid))
    for day in reversed(range(paid.shape[1])):
        needed += paid[:, day]
        load = _rounded_up(np.maximum(HABIT_DAYS * usual, needed + SPARE_DAYS * usual))
        loads[:, day] = np.where(visited[:, day], load, np.nan)
        needed = np.where(visited[:, day], paid[:, day], needed)
    return loads


def _rounded_up(cash: np.ndarray) -> np.ndarray:
    return ROUND_TO * np.ceil(cash / ROUND_TO)


def _visit_days(opening: np.ndarray, dates: pd.DatetimeIndex, holidays: pd.Series) -> np.ndarray:
    """Shape (ATMs, days). A visit due on a holiday is made on the working day before, and one on opening."""
    due = pd.date_range(dates[0], periods=len(dates) + _LEAD_DAYS).to_numpy("datetime64[D]")
    made = np.busday_offset(due, 0, "backward", holidays=holidays.to_numpy("datetime64[D]"))
    weekday = pd.DatetimeIndex(due).day_of_week
    by_weekday = np.array([dates.isin(made[weekday == day]) for day in range(5)])
    regular = by_weekday[np.arange(len(opening)) % 5]
    return regular & (dates.to_numpy() > opening) | (dates.to_numpy() == opening)
