"""The stages of one planning month."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from atm_pipeline.cash.deposits import INTAKE_SETTINGS
from atm_pipeline.features.calendar import calendar_weeks
from atm_pipeline.features.corrections import leaving_uplifts
from atm_pipeline.features.dry.dry_days import dry_days
from atm_pipeline.features.tables import ATM_STATUS, DRY_DAYS, ENRICHED_WEEKS, WEEKLY_WITHDRAWALS
from atm_pipeline.features.weekly.enrichment import enrich_weeks
from atm_pipeline.features.weekly.status import atm_status
from atm_pipeline.features.weekly.weeks import weekly_withdrawals
from atm_pipeline.forecast.method import method_for
from atm_pipeline.forecast.network import network_forecast
from atm_pipeline.forecast.tables import (
    DAY_SHARES,
    DEMAND_FORECAST,
    FORECAST_ERRORS,
    INTERVAL_CALIBRATION,
    POOLED_REGRESSION,
    REGRESSION_EFFECTS,
    TREND_FITS,
)
from atm_pipeline.ingest.tables import PLANNER_ENTRIES
from atm_pipeline.pipeline.known import (
    CALENDAR,
    CASH,
    HISTORY,
    MACHINES,
    OCCASIONS,
    OVERHANG,
    PAST_DAYS,
    PAST_NOTES,
    SITES,
    cash_records,
    corrected,
    demand_history,
    history_of,
    history_without_days,
    last_day_of,
    note_records,
)
from atm_pipeline.pipeline.rows import Rows
from atm_pipeline.pipeline.scores import scores
from atm_pipeline.pipeline.stage import Run, Stage, stage
from atm_pipeline.planning.plan import replenishment_plan
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN, VAULT_TOTALS
from atm_pipeline.tables import Result, Table

Pair = tuple[Result, Result]

OVERRIDES = Rows(
    PLANNER_ENTRIES, lambda when: when.start, lambda when: when.end + OVERHANG, kinds=("override",)
)

_WEEKS = ("calendar.week_start",)
_METHOD = ("calendar", "forecast.method")
_INTERVALS = (*_METHOD, "forecast.coverage")
_LOADS = (*_WEEKS, "plan", "costs", "orders", "forecast.coverage")


def monthly(
    *makes: Table,
    reads: Sequence[Table | Rows],
    also: Sequence[Table | Rows] = (DRY_DAYS,),
    settings: Sequence[str],
    group: str,
    kind: str,
) -> Callable[[Callable[[Run], Any]], Stage]:
    return stage(
        *makes, per="M", reads=reads, also=(*HISTORY, *also), settings=settings, group=group, kind=kind
    )


@monthly(
    DRY_DAYS,
    reads=[PAST_DAYS, SITES, *CASH],
    also=(),
    settings=[*_WEEKS, *INTAKE_SETTINGS],
    group="features",
    kind="numpy",
)
def dry(run: Run) -> Result:
    days, locations, records = run.read(PAST_DAYS).table, run.read(SITES).table, cash_records(run)
    first_weekday, last_day = run.settings.calendar.first_weekday, last_day_of(run, PAST_DAYS)
    return dry_days(days, records, locations, first_weekday, last_day=last_day)


@monthly(
    WEEKLY_WITHDRAWALS, reads=[PAST_DAYS, DRY_DAYS], also=(), settings=_WEEKS, group="features", kind="numpy"
)
def weeks(run: Run) -> Result:
    totals = weekly_withdrawals(demand_history(run))
    return replace(totals, notices=corrected(run).notices + totals.notices)


@monthly(
    ATM_STATUS,
    reads=[WEEKLY_WITHDRAWALS, SITES],
    settings=[
        *_WEEKS,
        *("forecast.closed_after_days", "forecast.warn_after_days", "forecast.refuse_after_days"),
        *("input.withdrawals", "input.query", "input.atms"),
    ],
    group="features",
    kind="pandas",
)
def status(run: Run) -> Result:
    return atm_status(demand_history(run), run.read(WEEKLY_WITHDRAWALS).table)


@monthly(
    ENRICHED_WEEKS,
    DAY_SHARES,
    reads=[WEEKLY_WITHDRAWALS, ATM_STATUS, SITES, CALENDAR, OCCASIONS],
    settings=_METHOD,
    group="features",
    kind="pandas",
)
def enrichment(run: Run) -> Pair:
    history = leaving_uplifts(demand_history(run))
    atms, calendar = run.read(ATM_STATUS).table, run.read(CALENDAR).table
    if len(history.calendar_days) < len(run.read(OCCASIONS).table):
        years = range(calendar["week_start"].min().year, calendar["week_start"].max().year + 1)
        calendar = calendar_weeks(run.settings.calendar, history.calendar_days, years).table
    enriched = enrich_weeks(history, run.read(WEEKLY_WITHDRAWALS).table, atms, calendar)
    return method_for(history).prepare(history, enriched, run.spread)


@monthly(TREND_FITS, reads=[ENRICHED_WEEKS], also=(), settings=_METHOD, group="forecast", kind="numpy")
def trends(run: Run) -> Result:
    history = leaving_uplifts(history_without_days(run))
    return method_for(history).fit_trends(history, run.read(ENRICHED_WEEKS), run.spread)


@monthly(
    POOLED_REGRESSION,
    REGRESSION_EFFECTS,
    reads=[ENRICHED_WEEKS, TREND_FITS],
    also=(),
    settings=_METHOD,
    group="forecast",
    kind="numpy",
)
def regression(run: Run) -> Pair:
    history, enriched = leaving_uplifts(history_without_days(run)), run.read(ENRICHED_WEEKS)
    return method_for(history).fit_regression(history, enriched, run.read(TREND_FITS), run.spread)


@monthly(
    INTERVAL_CALIBRATION,
    FORECAST_ERRORS,
    reads=[ENRICHED_WEEKS, POOLED_REGRESSION],
    settings=_INTERVALS,
    group="forecast",
    kind="numpy",
)
def calibration(run: Run) -> Pair:
    history, enriched = leaving_uplifts(demand_history(run)), run.read(ENRICHED_WEEKS)
    return method_for(history).calibrate(history, enriched, run.read(POOLED_REGRESSION), run.spread)


_FITS = (ENRICHED_WEEKS, POOLED_REGRESSION, INTERVAL_CALIBRATION, FORECAST_ERRORS)


@monthly(
    DEMAND_FORECAST,
    reads=[*_FITS, ATM_STATUS, DAY_SHARES],
    settings=_INTERVALS,
    group="forecast",
    kind="numpy",
)
def forecast(run: Run) -> Result:
    history = leaving_uplifts(demand_history(run))
    established = method_for(history).predict(history, *(run.read(table) for table in _FITS))
    return network_forecast(history, run.read(ATM_STATUS).table, established, run.read(DAY_SHARES).table)


@monthly(
    REPLENISHMENT_PLAN,
    VAULT_TOTALS,
    reads=[DEMAND_FORECAST, DAY_SHARES, MACHINES, OVERRIDES, *CASH, *PAST_NOTES],
    also=(),
    settings=_LOADS,
    group="plan",
    kind="scipy",
)
def plan(run: Run) -> Pair:
    demand, shares = run.read(DEMAND_FORECAST).table, run.read(DAY_SHARES).table
    records, by_note = cash_records(run), note_records(run)
    follows_cash = run.settings.orders.delivery == "top_up" or records.deposits or by_note.given
    history = history_of(run) if follows_cash else history_without_days(run)
    return replenishment_plan(history, demand, shares, run.read(OVERRIDES).table, records, by_note)


PLANNING_STAGES = (dry, weeks, status, enrichment, trends, regression, calibration, forecast, plan)
SCORING_STAGES = (scores,)
