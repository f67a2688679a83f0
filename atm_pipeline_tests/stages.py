"""The pure stages chained without Dagster, for tests of a method."""

from types import SimpleNamespace

import pandas as pd

from atm_pipeline.features.calendar import calendar_days, calendar_weeks
from atm_pipeline.features.enrichment import enrich_weeks
from atm_pipeline.features.history import History
from atm_pipeline.features.location_table import ATM_LOCATIONS
from atm_pipeline.features.status import atm_status
from atm_pipeline.features.weeks import weekly_withdrawals
from atm_pipeline.forecast.method import in_process, method_for
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
from atm_pipeline.settings import Settings


def settings_of(**sections):
    return Settings.model_validate({"input": {"withdrawals": "withdrawals.csv"}} | sections)


def features(days, month, settings, locations=None):
    days = RAW_WITHDRAWALS.conform(days).sort_values(["atm_id", "date"], ignore_index=True)
    month = pd.Period(month, "M")
    years = range(days["date"].min().year - 1, month.year + 2)
    occasions = calendar_days(settings.calendar, years).table
    locations = ATM_LOCATIONS.conform(pd.DataFrame() if locations is None else locations)
    history = History(month, settings, days, locations, occasions)
    weekly = weekly_withdrawals(history)
    status = atm_status(history, weekly.table)
    calendar = calendar_weeks(settings.calendar, occasions, years).table
    enriched = enrich_weeks(history, weekly.table, status.table, calendar)
    return SimpleNamespace(history=history, weekly=weekly, status=status, enriched=enriched)


def forecast(days, month, settings, locations=None, spread=in_process):
    run = features(days, month, settings, locations)
    history, method = run.history, method_for(run.history)
    run.weeks, run.day_shares = method.prepare(history, run.enriched, spread)
    run.trends = method.fit_trends(history, run.weeks, spread)
    run.fit, run.effects = method.fit_regression(history, run.weeks, run.trends, spread)
    run.calibration, run.errors = method.calibrate(history, run.weeks, run.fit, spread)
    run.forecast = method.predict(history, run.weeks, run.fit, run.calibration, run.errors)
    return run


def steady(atm_id, first_day, last_day, amount=100):
    return pd.DataFrame(
        {"atm_id": atm_id, "date": pd.date_range(first_day, last_day), "amount": float(amount)}
    )
