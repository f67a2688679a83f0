"""The days on which a machine's bin was full. Their deposits are less than customers offered."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import DAWN, Reconciled, reconcile
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.cash.visits import visits_made
from atm_pipeline.days import days_after
from atm_pipeline.matrices import places_in

_NEAR = 0.5  # of a day's deposits
_CONFIRMED = 3  # full days on which the records add up, for each on which they do not


def full_days(reconciled: Reconciled) -> np.ndarray:
    """At the day's end, or by the time that a crew came after the first customers."""
    events = reconciled.events
    brim = events.as_matrix(events.deposit_capacity - events.leeway)
    full = (reconciled.in_bin >= brim) & events.takes_deposits
    if events.takes_deposits.any():
        # An estimate may fall short of the brim. A bin near it is full if the deposits then stop.
        stops = (events.deposited + events.assumed_deposits <= events.leeway) & ~reconciled.made
        near = reconciled.in_bin >= brim - _NEAR * events.usual_deposits
        stops[:, events.grid.recorded :] = False
        full |= near & (stops | np.pad(stops[:, 1:], ((0, 0), (0, 1))))
        visits = visits_made(reconciled)
        cells = visits.atm, visits.day
        full[cells] |= (visits.collected >= brim[cells]) & (events.crew_shares(*cells) > DAWN)
    return full


def days_that_hide_deposits(reconciled: Reconciled) -> np.ndarray:
    """The full days, unless machines go on taking deposits then: the bins are larger than was thought."""
    events, full = reconciled.events, full_days(reconciled)
    beyond_the_brim = reconciled.in_bin > events.deposit_capacity + _NEAR * events.usual_deposits
    overflowed = full & (beyond_the_brim | (reconciled.doubts < -events.leeway))
    return full & ~overflowed & ((full & ~overflowed).sum() > _CONFIRMED * overflowed.sum())


def hidden_days(
    records: CashRecords, days: pd.DataFrame, atms: pd.Index, dates: pd.DatetimeIndex
) -> np.ndarray:
    """`days_that_hide_deposits` by ATM and date, from the records and RAW_WITHDRAWALS."""
    loads = records.loads(records.unlisted(records.planned))
    if loads.empty and records.readings.empty:
        return np.zeros((len(atms), len(dates)), dtype=bool)
    events = Events.of(DayGrid.of(days, atms, dates[0], dates[-1]), records, loads, records.readings)
    return days_that_hide_deposits(reconcile(events))[:, : len(dates)]


class Offered(NamedTuple):
    """What the records tell of the deposits that customers offered."""

    rows: pd.DataFrame  # RAW_DEPOSITS, less the days on which a full bin hid some
    hidden: pd.DataFrame  # those days' `date` and `atm_id`, whether they had a row or not


def without_full_days(records: CashRecords, days: pd.DataFrame, dates: pd.DatetimeIndex) -> Offered:
    """Of the records' deposits. Only full days among these `dates` are found."""
    assert records.deposits
    rows = records.deposits.rows
    atms = pd.Index(rows["atm_id"].unique(), dtype=str)
    hidden = hidden_days(records, days, atms, dates)
    day = days_after(dates.to_numpy()[0], rows["date"].to_numpy())
    inside = (day >= 0) & (day < len(dates))
    full_atm, full_day = np.nonzero(hidden)
    return Offered(
        rows[~(inside & hidden[places_in(atms, rows["atm_id"]), day * inside])],
        pd.DataFrame({"date": dates[full_day], "atm_id": atms[full_atm]}),
    )
