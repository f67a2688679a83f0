"""Removing the working tables of old months and mornings. What was sent stays, and so does what scores it."""

from contextlib import ExitStack

import pandas as pd

from atm_pipeline.dispatch.position_tables import PAST_BALANCES
from atm_pipeline.features.tables import ENRICHED_WEEKS
from atm_pipeline.forecast.daily.tables import DAILY_FIT, DAILY_FORECAST
from atm_pipeline.forecast.tables import TREND_FITS
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import place_of
from atm_pipeline.storage.published import Published
from atm_pipeline.storage.stages import ALL_STAGES
from atm_pipeline.storage.store import Store

# The large tables on the way to a plan or to orders. No report or score reads their rows again.
WORKING = (ENRICHED_WEEKS, TREND_FITS, DAILY_FIT, DAILY_FORECAST, PAST_BALANCES)
_PERIODIC = [table for stage in ALL_STAGES if stage.per for table in stage.makes]


def prune_tables(folder: DataFolder, before: pd.Period) -> None:
    """Of the months and mornings that ended before that day."""
    store = Store(folder.store)
    periods = {period for table in _PERIODIC for period in store.periods(table)}
    for period in (period for period in periods if period.end_time < before.start_time):
        with ExitStack() as locks:
            Bank(folder, locks).hold(period)
            was_published = place_of(folder, period).exists()
            for table in WORKING if was_published else _PERIODIC:
                store.discard(table, period)
            if (published := Published.of(folder, period)) and published.tables:
                _keep_only_facts(published.tables, period)


def _keep_only_facts(kept: Store, period: pd.Period) -> None:
    """A month's report still quotes these tables' key numbers and notices when it is scored again."""
    for table in WORKING:
        if (header := kept.header(table, period)) and header.rows:
            kept.write(table, period, header.summary(table), header.made_from)
