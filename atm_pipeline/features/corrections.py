"""From what was recorded to what forecasts should learn from."""

from dataclasses import replace

import pandas as pd

from atm_pipeline.features.dry.dry_days import with_demand
from atm_pipeline.features.history import History
from atm_pipeline.features.sites.commissioning import without_first_tests
from atm_pipeline.features.sites.register_history import Registered, as_registered
from atm_pipeline.features.uplift import without_uplifted


def as_demand(days: pd.DataFrame, dry: pd.DataFrame, locations: pd.DataFrame) -> Registered:
    """The withdrawals with dry days' demand and the register's knowledge in them, and without tests."""
    days, locations, notices = as_registered(with_demand(days, dry), locations)
    days, tests = without_first_tests(days)
    return Registered(days, locations, notices + tests)


def leaving_uplifts(history: History) -> History:
    """The history that a method learns from, whose calendar leaves the planner's uplifts to the planner."""
    occasions = without_uplifted(history.calendar_days, history.settings.calendar, history.cutoff)
    return replace(history, calendar_days=occasions)


def corrected(history: History, dry: pd.DataFrame) -> tuple[History, tuple[str, ...]]:
    """Both corrections at once, and their notices."""
    days, locations, notices = as_demand(history.days, dry, history.locations)
    return leaving_uplifts(replace(history, days=days, locations=locations)), notices
