"""A cancelled or moved row in the bank's list calls off an order that we had sent, and no later one.

The list does not say when a row was written. So a morning notes the rows that were there before its orders.
"""

import pandas as pd

from atm_pipeline.dispatch.amendments.record import DESK, VISIT, called_off_in, is_among
from atm_pipeline.forecast.daily.tables import DATE_COLUMN
from atm_pipeline.ingest.tables import ATM_ID
from atm_pipeline.tables import Table

OLDER_CALL_OFFS = Table(
    "older_call_offs",
    "Visits that were ordered for a day which the bank's list had called off before.",
    (ATM_ID, DATE_COLUMN),
)


def older_call_offs(entries: pd.DataFrame, orders: pd.DataFrame) -> pd.DataFrame:
    """Of orders that are sent for the first time."""
    return orders.loc[is_among(orders, called_off_in(entries)), VISIT]


def without_call_offs(entries: pd.DataFrame, visits: pd.DataFrame) -> pd.DataFrame:
    """PLANNER_ENTRIES less the bank's rows that call these visits off."""
    if visits.empty:
        return entries
    rows = called_off_in(entries)
    return entries.drop(rows.index[is_among(rows, visits) & (rows["source"] != DESK)])


def before_any_order(entries: pd.DataFrame, amendments: pd.DataFrame) -> pd.DataFrame:
    """For a morning that has sent nothing yet: the list can only have called off the desk's own visits."""
    rows = called_off_in(entries)
    return without_call_offs(entries, rows[~is_among(rows, amendments)])
