"""The assets of one planning month. No plan rests on another month's, so months run in any order."""

from atm_pipeline.features.enrichment import enrich_weeks
from atm_pipeline.features.location_table import ATM_LOCATIONS
from atm_pipeline.features.status import atm_status
from atm_pipeline.features.tables import (
    ATM_STATUS,
    CALENDAR_DAYS,
    CALENDAR_WEEKS,
    ENRICHED_WEEKS,
    WEEKLY_WITHDRAWALS,
)
from atm_pipeline.features.weeks import weekly_withdrawals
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
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.orchestration.publishing import publish_month
from atm_pipeline.orchestration.scoring import PlannedMonth
from atm_pipeline.orchestration.stage import Month, stage
from atm_pipeline.orchestration.tables import PUBLISHED_PLAN, SOURCE_FILES
from atm_pipeline.planning.plan import replenishment_plan
from atm_pipeline.planning.tables import BACKTEST_REPORT, BACKTEST_WEEKS, REPLENISHMENT_PLAN, VAULT_TOTALS
from atm_pipeline.tables import Result

Pair = tuple[Result, Result]


@stage(WEEKLY_WITHDRAWALS, after=[RAW_WITHDRAWALS], group="features", kind="duckdb")
def weeks(run: Month) -> Result:
    return weekly_withdrawals(run.history)


@stage(ATM_STATUS, after=[WEEKLY_WITHDRAWALS, ATM_LOCATIONS], group="features", kind="pandas")
def status(run: Month) -> Result:
    return atm_status(run.history, run.read(WEEKLY_WITHDRAWALS).table)


@stage(
    ENRICHED_WEEKS,
    DAY_SHARES,
    after=[WEEKLY_WITHDRAWALS, ATM_STATUS, ATM_LOCATIONS, CALENDAR_WEEKS, CALENDAR_DAYS],
    group="features",
    kind="pandas",
)
def enrichment(run: Month) -> Pair:
    weekly, atms = run.read(WEEKLY_WITHDRAWALS).table, run.read(ATM_STATUS).table
    enriched = enrich_weeks(run.history, weekly, atms, run.bank.read(CALENDAR_WEEKS).table)
    return run.method.prepare(run.history, enriched, run.spread)


@stage(TREND_FITS, after=[ENRICHED_WEEKS], group="forecast", kind="numpy")
def trends(run: Month) -> Result:
    return run.method.fit_trends(run.history, run.read(ENRICHED_WEEKS), run.spread)


@stage(
    POOLED_REGRESSION, REGRESSION_EFFECTS, after=[ENRICHED_WEEKS, TREND_FITS], group="forecast", kind="numpy"
)
def regression(run: Month) -> Pair:
    return run.method.fit_regression(run.history, run.read(ENRICHED_WEEKS), run.read(TREND_FITS), run.spread)


@stage(
    INTERVAL_CALIBRATION,
    FORECAST_ERRORS,
    after=[ENRICHED_WEEKS, POOLED_REGRESSION],
    group="forecast",
    kind="numpy",
)
def calibration(run: Month) -> Pair:
    return run.method.calibrate(
        run.history, run.read(ENRICHED_WEEKS), run.read(POOLED_REGRESSION), run.spread
    )


_FITS = (ENRICHED_WEEKS, POOLED_REGRESSION, INTERVAL_CALIBRATION, FORECAST_ERRORS)


@stage(DEMAND_FORECAST, after=[*_FITS, ATM_STATUS], group="forecast", kind="numpy")
def forecast(run: Month) -> Result:
    established = run.method.predict(run.history, *(run.read(table) for table in _FITS))
    return network_forecast(run.history, run.read(ATM_STATUS).table, established)


@stage(
    REPLENISHMENT_PLAN,
    VAULT_TOTALS,
    after=[DEMAND_FORECAST, DAY_SHARES, PLANNER_ENTRIES, SOURCE_FILES],
    group="plan",
    kind="scipy",
)
def plan(run: Month) -> Pair:
    demand, shares = run.read(DEMAND_FORECAST).table, run.read(DAY_SHARES).table
    loads, vault = replenishment_plan(run.history, demand, shares, run.bank.read(PLANNER_ENTRIES).table)
    return run.bank.with_provenance(loads), vault


@stage(
    BACKTEST_REPORT,
    BACKTEST_WEEKS,
    after=[REPLENISHMENT_PLAN, RAW_WITHDRAWALS, PLANNER_ENTRIES],
    group="plan",
    kind="pandas",
)
def backtest(run: Month) -> Pair:
    return PlannedMonth.of(run.bank, run.month).score()


@stage(
    PUBLISHED_PLAN,
    after=[REPLENISHMENT_PLAN, VAULT_TOTALS, BACKTEST_REPORT, BACKTEST_WEEKS, REGRESSION_EFFECTS],
    group="plan",
    kind="excel",
)
def publication(run: Month) -> Result:
    return publish_month(run.bank, run.month)


PLANNING_STAGES = (weeks, status, enrichment, trends, regression, calibration, forecast, plan)
SCORING_STAGES = (backtest, publication)
