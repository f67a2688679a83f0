"""The stage that scores a month's plan against what happened."""

from atm_pipeline.features.tables import WEEKLY_WITHDRAWALS
from atm_pipeline.features.weekly.actuals import what_happened
from atm_pipeline.forecast.tables import DAY_SHARES, DEMAND_FORECAST
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_DEPOSITS, RAW_WITHDRAWALS
from atm_pipeline.pipeline.known import (
    APPROVED_LOADS,
    CASH_KINDS,
    HISTORY,
    MACHINES,
    OVERHANG,
    SENT_MORNINGS,
    SENT_ORDERS,
    cash_records,
    history_of,
    history_of_last_day,
    last_day_of,
)
from atm_pipeline.pipeline.rows import Rows
from atm_pipeline.pipeline.stage import Run, stage
from atm_pipeline.planning.backtest import backtest
from atm_pipeline.planning.deposits.past_weeks import possible_weeks
from atm_pipeline.planning.deposits.recyclers import net_actuals, net_forecast, net_weeks
from atm_pipeline.planning.tables import BACKTEST_REPORT, BACKTEST_WEEKS, REPLENISHMENT_PLAN
from atm_pipeline.planning.top_up import left_before
from atm_pipeline.tables import Result

# The only rows from after a cut-off that any stage sees.
DAYS_TO_SCORE = Rows(RAW_WITHDRAWALS, until=lambda when: when.end + OVERHANG)
CASH_TO_SCORE = (
    Rows(PLANNER_ENTRIES, until=lambda when: when.end + OVERHANG, kinds=CASH_KINDS),
    Rows(APPROVED_LOADS, until=lambda when: when.end, on="week_start"),
    Rows(SENT_ORDERS, until=lambda when: when.end + OVERHANG),
    Rows(SENT_MORNINGS, until=lambda when: when.end, on="ordered_on"),
    Rows(RAW_DEPOSITS, until=lambda when: when.end + OVERHANG),
)


@stage(
    BACKTEST_REPORT,
    BACKTEST_WEEKS,
    per="M",
    reads=[
        REPLENISHMENT_PLAN,
        DEMAND_FORECAST,
        DAY_SHARES,
        WEEKLY_WITHDRAWALS,
        MACHINES,
        DAYS_TO_SCORE,
        *CASH_TO_SCORE,
    ],
    also=HISTORY,
    settings=["calendar.week_start", "plan", "costs", "orders", "forecast.coverage"],
    group="plan",
    kind="pandas",
)
def scores(run: Run) -> tuple[Result, Result]:
    loads, days = run.read(REPLENISHMENT_PLAN).table, run.read(DAYS_TO_SCORE).table
    history = history_of_last_day(run, days)
    records, last_day = cash_records(run, CASH_TO_SCORE), last_day_of(run, DAYS_TO_SCORE)
    actuals = what_happened(
        days, loads, records, history.locations, run.settings.calendar.first_weekday, last_day
    )
    forecast, weekly = run.read(DEMAND_FORECAST).table, run.read(WEEKLY_WITHDRAWALS).table
    actual = actuals.table
    if records.deposits:
        known = history_of(run)
        forecast = net_forecast(known, forecast, run.read(DAY_SHARES).table, possible_weeks(known, records))
        weekly = net_weeks(weekly, days, records.deposits)
        actual = net_actuals(actual, days, records.deposits)
    report, by_week = backtest(
        history,
        forecast,
        loads,
        weekly,
        actual,
        records.entries,
        left_before(days, records, loads) if run.settings.orders.delivery == "top_up" else None,
    )
    return Result(report.table, report.facts | actuals.facts, actuals.notices + report.notices), by_week
