"""The machines whose cash the desk should check, and why."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_grid import last_marked
from atm_pipeline.days import DAY
from atm_pipeline.dispatch.positions.past import LATE_RECORD_DAYS, Past
from atm_pipeline.dispatch.wording import amounts, day_names, texts
from atm_pipeline.ingest.wording import counted, listed

_NOTICES = {
    "missing": "ATMs with no balance, which are taken to be empty unless a visit is on record",
    "impossible": "ATMs whose latest balance cannot be right, and is not used",
    "missed_visit": "ATMs whose last visit seems not to have been made",
    "stale": "ATMs whose balance is out of date, and is carried forward",
    "not_paying": "ATMs that have cash but pay nothing, and may be out of order, so send an engineer",
    "silent": "ATMs that have gone silent, with no withdrawals and no balance, so send an engineer",
}


def flags(past: Past, positions: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each ATM's flag and note, or None. Of several flags, the first below counts."""
    morning, reconciled, rows = past.morning, past.reconciled, np.arange(len(positions))
    read_on = last_marked(~np.isnan(reconciled.readings.usable))
    refused_on, missed_on = last_marked(reconciled.readings.impossible), _last_missed(past)
    refused = amounts(reconciled.events.readings[rows, refused_on])
    followed = _how_it_is_followed(past, positions, read_on)

    def named(days: np.ndarray) -> np.ndarray:
        return day_names(morning.past_dates(days))

    faulty = (past.days_stopped > 0) & (past.cash + _charged(past) > reconciled.events.grid.running_low[:, 0])
    unheard_days = len(morning.past) - 1 - past.last_heard
    idle = texts(counted(days, "day") for days in past.days_stopped)
    rules = [
        (
            refused_on > read_on,
            "impossible",
            "Its balance of " + refused + " on " + named(refused_on) + " cannot be right. " + followed,
        ),
        (
            faulty & (unheard_days >= LATE_RECORD_DAYS),
            "silent",
            "It has been silent for " + idle + ". Send an engineer. " + _what_is_assumed(past),
        ),
        (
            faulty,
            "not_paying",
            "It has cash but has paid nothing for " + idle + ", and may be out of order. Send an engineer.",
        ),
        (
            missed_on > past.last_visit,
            "missed_visit",
            "The visit of " + named(missed_on) + " seems not to have been made. " + followed,
        ),
        (read_on < 0, "missing", "It has no balance. " + followed),
        (
            positions["balance_date"] < morning.day - (morning.visits.stale_after_days + 1) * DAY,
            "stale",
            "It has had no new balance since " + named(read_on) + ". " + followed,
        ),
    ]
    applies, names, notes = zip(*rules, strict=True)
    none = np.array(None)
    return np.select(applies, names, none), np.select(applies, notes, none)


def flag_notices(positions: pd.DataFrame) -> list[str]:
    by_flag = positions.groupby("flag")["atm_id"]
    return [f"{_NOTICES[flag]}: {listed(atms.tolist())}." for flag, atms in by_flag]


def _last_missed(past: Past) -> np.ndarray:
    """Of our orders and the bank's visits. An approved plan is not expected to be followed to the day."""
    grid, records = past.reconciled.events.grid, past.records
    due = (
        grid.has(records.missed) | ~np.isnan(grid.place(records.ordered, "load")) | grid.has(records.listed())
    )
    return last_marked(due & ~past.reconciled.made)


def _charged(past: Past) -> np.ndarray:
    """What has been taken off the cash for the days since the machine was last heard of."""
    since_heard = np.arange(len(past.morning.past)) > past.last_heard[:, None]
    charged = (past.reconciled.events.assumed * since_heard).sum(axis=1)
    return charged + past.reconciled.closing[:, -1].clip(max=0)


def _how_it_is_followed(past: Past, positions: pd.DataFrame, read_on: np.ndarray) -> np.ndarray:
    start = np.where(
        past.last_visit > read_on,
        "visit of " + day_names(positions["last_visit"]),
        "balance of " + day_names(positions["balance_date"]),
    )
    takes_deposits = past.reconciled.events.takes_deposits[:, 0]
    unknown = np.where(
        takes_deposits, "It is taken to have no cash to pay out, and a full bin.", "It is taken to be empty."
    )
    return np.where(np.isnan(past.cash), unknown, "The cash is followed from the " + start + ".")


def _what_is_assumed(past: Past) -> np.ndarray:
    cash = np.nan_to_num(past.cash)
    if_paying = amounts((cash - past.not_charged).clip(min=0))
    return np.where(
        past.days_stopped > LATE_RECORD_DAYS,
        "It is assumed to hold "
        + amounts(cash)
        + " still. If it has gone on paying, about "
        + if_paying
        + " is left.",
        "Its cash of " + amounts(cash) + " assumes that it has gone on paying.",
    )
