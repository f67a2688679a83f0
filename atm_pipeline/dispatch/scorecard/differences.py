"""Cash that does not add up: the days on which balances, withdrawals and loads disagree."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import CENT
from atm_pipeline.dispatch.scorecard.days import RecordedDays


def differences(days: RecordedDays) -> pd.DataFrame:
    """SCORECARD_DIFFERENCES. Each amount is the least that is unexplained, whenever the crew came."""
    events, tolerance = days.reconciled.events, days.settings.scorecard.tolerance
    loads = np.where(np.isinf(events.loads), np.nan, events.loads)
    difference = (days.reconciled.doubts + _loads_that_never_showed(days, loads)).round(2)
    # This morning's early balances only stand in for the last day's end. They are judged with their own day.
    difference[days.atms.isin(days.past.morning.early_readings["atm_id"]), -1] = 0
    rows = days.rows_of(
        abs(difference) > (events.leeway if tolerance is None else max(tolerance, CENT)),
        difference=difference,
        balance=events.readings,
        withdrawn=days.past.withdrawn,
        load=loads,
    )
    return rows.sort_values("difference", key=abs, ascending=False, kind="stable")


def _loads_that_never_showed(days: RecordedDays, loads: np.ndarray) -> np.ndarray:
    """The cash lacking after a visit that the bank's list calls made, and that the balances do not show."""
    listed = days.records.listed()
    never_showed = days.grid.has(listed[listed["status"] != "booked"]) & ~days.reconciled.made & days.read
    return np.nan_to_num(never_showed * (days.cash + days.grid.paid - loads).clip(max=0))
