"""Allowing for dry days, as far as the balances and visits can be believed.

A machine that ran dry paid out just what it held. Records by which machines pay out more than that did not
limit these withdrawals: they are incomplete, or they come from a replay. They then correct nothing.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import reconcile
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.dry_spells import stranded_cash
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.records import CashRecords

_CONFIRMED = 3  # days that end empty, for each that ends overdrawn
_ROUNDING = 0.5


def believed(records: CashRecords, days: pd.DataFrame, dates: pd.DatetimeIndex) -> CashRecords:
    """The records, without the balances and visits unless they explain dry days on these dates."""
    entries = records.entries
    telling = entries["kind"].isin(["balance", "visit"])
    if not telling.any():
        return records
    grid = DayGrid.of(days, pd.Index(entries["atm_id"][telling].unique()), dates[0], dates[-1])
    events = Events.of(grid, records, records.loads(), records.readings)
    reconciled = reconcile(events)
    refilled_unrecorded = (reconciled.closing > grid.running_low) & np.isnan(events.loads)
    overdrawn = (reconciled.doubts > _ROUNDING) & ~refilled_unrecorded
    followed = np.pad(~np.isnan(reconciled.closing), ((0, 0), (1, 0)))[:, :-1] | reconciled.made
    emptied = ~np.isnan(stranded_cash(reconciled)) & (grid.paid > 0) & followed & ~overdrawn
    if emptied.sum() > _CONFIRMED * overdrawn.sum():
        return records
    return replace(records, entries=entries[~telling])
