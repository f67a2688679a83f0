"""Allowing for dry days, as far as the balances and visits can be believed.

A machine that ran dry paid out just what it held. Records by which machines pay out more than that did not
limit these withdrawals: they are incomplete, or they come from a replay. They then correct nothing.
"""

import numpy as np
import pandas as pd

from atm_pipeline.forecast.daily.loads import last_loaded
from atm_pipeline.matrices import by_day

_EMPTY, _STRANDED = (
    0.02,
    0.25,
)  # shares of a usual day: left in an empty machine, and in one that stops paying
_CONFIRMED = 3  # days that end empty, for each that ends overdrawn
_ROUNDING = 0.5


def believed(entries: pd.DataFrame, days: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """PLANNER_ENTRIES, without the balances and visits unless they explain dry days on these dates."""
    balances, visits = (
        entries[(entries["kind"] == kind) & (entries["amount"] >= 0)] for kind in ("balance", "visit")
    )
    atms = pd.Index(pd.concat([balances["atm_id"], visits["atm_id"]]).unique())
    if atms.empty:
        return entries
    paid = np.nan_to_num(by_day(days, "amount", atms, dates))
    loads, evening_before = (
        by_day(visits, "amount", atms, dates),
        by_day(balances, "amount", atms, dates.shift(-1)),
    )
    counted = np.where(np.isnan(loads), evening_before, loads)
    since, cash = (part[:, 1:] for part in last_loaded(counted, np.full(len(atms), np.nan)))
    total = paid.cumsum(axis=1)
    left = cash - total + np.take_along_axis(total - paid, since, axis=1)

    stops = np.pad(paid[:, 1:] == 0, ((0, 0), (0, 1)))
    usual = total[:, -1:] / (paid > 0).sum(axis=1, keepdims=True).clip(min=1)
    emptied = (paid > 0) & (left >= -_ROUNDING) & (left <= usual * np.where(stops, _STRANDED, _EMPTY))
    overdrawn = (left < -_ROUNDING) & (left + paid >= 0)
    if emptied.sum() > _CONFIRMED * overdrawn.sum():
        return entries
    return entries[~entries["kind"].isin(["balance", "visit"])]
