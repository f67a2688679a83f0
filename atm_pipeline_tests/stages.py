"""The product's chain of stages in memory, with short names for tests of a method."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd

from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.weekly.enrichment import enrich_weeks
from atm_pipeline.forecast.method import in_process
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.pipeline import monthly
from atm_pipeline.pipeline.known import CALENDAR, history_of
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.order import TABLES
from atm_pipeline.pipeline.stage import Run
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Result

FEATURES = {"weekly": "weekly_withdrawals", "status": "atm_status"}
FITS = {
    "weeks": "enriched_weeks",
    "day_shares": "day_shares",
    "trends": "trend_fits",
    "fit": "pooled_regression",
    "effects": "regression_effects",
    "calibration": "interval_calibration",
    "errors": "forecast_errors",
    "forecast": "demand_forecast",
}


def settings_of(**sections):
    return Settings.model_validate({"input": {"withdrawals": "withdrawals.csv"}} | sections)


def chain_of(days, settings, locations=None, spread=in_process, replan_from=None, **tables):
    """`tables` are further inputs by name, such as planner_entries or approved_loads."""
    days = RAW_WITHDRAWALS.conform(days).sort_values(["atm_id", "date"], ignore_index=True)
    span = {"first_day": f"{days['date'].min():%Y-%m-%d}", "last_day": f"{days['date'].max():%Y-%m-%d}"}
    given = {
        RAW_WITHDRAWALS.name: Result(days, span),
        ATM_LOCATIONS.name: Result(ATM_LOCATIONS.conform(pd.DataFrame() if locations is None else locations)),
        PLANNER_ENTRIES.name: Result(PLANNER_ENTRIES.empty()),
    } | {name: Result(rows) for name, rows in tables.items()}
    return Memory(settings, given, spread=spread, replan_from=replan_from)


def features(days, month, settings, locations=None, spread=in_process):
    chain, month = chain_of(days, settings, locations, spread), pd.Period(month, "M")
    run = SimpleNamespace(
        chain=chain, **{key: chain.read(TABLES[name], month) for key, name in FEATURES.items()}
    )
    run.history = replace(history_of(Run(chain, monthly.plan, month)), settings=settings)
    run.enriched = enrich_weeks(
        run.history, run.weekly.table, run.status.table, chain.read(CALENDAR, month).table
    )
    return run


def forecast(days, month, settings, locations=None, spread=in_process):
    run = features(days, month, settings, locations, spread)
    vars(run).update({key: run.chain.read(TABLES[name], run.history.month) for key, name in FITS.items()})
    return run


def steady(atm_id, first_day, last_day, amount=100):
    return pd.DataFrame(
        {"atm_id": atm_id, "date": pd.date_range(first_day, last_day), "amount": float(amount)}
    )
