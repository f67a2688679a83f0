"""The deposits that a coming week may bring: any of the ATM's recent weeks, at today's level."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.full_days import hidden_days
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.features.history import History
from atm_pipeline.matrices import by_day, rows_of

PAST_WEEKS = 26
_LEVEL_WEEKS = 8  # from which the level of deposits is read
_AHEAD_WEEKS = 2  # by which a plan looks ahead, on average
_MOST_CHANGE = 2.0  # the largest factor by which a past week is scaled


class PossibleWeeks(NamedTuple):
    atms: pd.Index  # those that take deposits
    deposits: np.ndarray  # equally likely weeks, of shape (ATMs, PAST_WEEKS, 7)


def possible_weeks(history: History, records: CashRecords) -> PossibleWeeks:
    """Each past week is measured against the level that a plan would have known for it.

    So it also shows how far that level can mislead. An ATM that has taken nothing lately is not counted on to
    take any.
    """
    atms, weeks = _recent_weeks(history, records)
    totals = pd.DataFrame(weeks.sum(axis=2).T)
    level = totals.where(totals > 0).rolling(_LEVEL_WEEKS, min_periods=1).mean()
    now, known_then = level.iloc[-1], level.shift(_AHEAD_WEEKS)
    change = (now / known_then).clip(1 / _MOST_CHANGE, _MOST_CHANGE).fillna(1) * now.notna()
    scaled = (weeks * change.to_numpy().T[:, :, None])[:, -PAST_WEEKS:]

    # Weeks with no deposits are passed over, and the others repeated in their place.
    has_deposits = scaled.any(axis=2)
    useful_first = np.argsort(~has_deposits, axis=1, kind="stable")
    in_turn = np.arange(PAST_WEEKS) % has_deposits.sum(axis=1, keepdims=True).clip(min=1)
    chosen = np.take_along_axis(useful_first, in_turn, axis=1)
    return PossibleWeeks(atms, np.take_along_axis(scaled, chosen[:, :, None], axis=1))


def _recent_weeks(history: History, records: CashRecords) -> tuple[pd.Index, np.ndarray]:
    """The last whole weeks before the cut-off. A day on which the bin was full counts as a usual one."""
    assert records.deposits
    rows, count = records.deposits.rows, PAST_WEEKS + _LEVEL_WEEKS + _AHEAD_WEEKS
    atms = pd.Index(rows["atm_id"].unique(), dtype=str)
    # The deposits may be a little later than the withdrawals, but if they have ceased, that must show.
    last = max(history.last_day - _AHEAD_WEEKS * WEEK, rows["date"][rows["date"] < history.cutoff].max())
    days_into_week = (last.day_of_week + 1 - history.settings.calendar.first_weekday) % 7
    dates = pd.date_range(end=last - days_into_week * DAY, periods=7 * count, unit="s")

    deposited = np.nan_to_num(by_day(rows, "amount", atms, dates))
    hidden = hidden_days(records, rows_of(atms, history.days), atms, dates)
    whole_days = (deposited > 0) & ~hidden
    usual = (deposited * whole_days).sum(axis=1) / whole_days.sum(axis=1).clip(min=1)
    return atms, np.maximum(deposited, usual[:, None] * hidden).reshape(len(atms), count, 7)
