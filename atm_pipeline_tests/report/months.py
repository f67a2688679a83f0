"""A month's contents, made by the real stages from a few simulated ATMs."""

import numpy as np
import pandas as pd

from atm_pipeline.features.weekly.actuals import actual_weeks
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.planning.backtest import backtest
from atm_pipeline.planning.plan import replenishment_plan
from atm_pipeline.report.contents import MonthContents
from atm_pipeline.tables import Result
from atm_pipeline_tests import stages
from atm_pipeline_tests.planning.networks import CASSETTES, entries_of

SCRIPT = "</script><script>alert(1)</script><!--"
ORDINARY_IDS = ["0012", "13E4", "NA", "-7", "Банкомат-1", "Şişli, 2"]
FORMULA_IDS = ["=1+1", "+A1", "@SUM(A1)"]
IDS = [*ORDINARY_IDS, *FORMULA_IDS, SCRIPT, "<r>x</r>", '"><img src=x onerror=alert(1)>']


def withdrawals(ids, first="2023-01-01", last="2024-02-20", size=10_000):
    rng = np.random.default_rng(0)
    days = pd.DataFrame({"atm_id": ids}).merge(
        pd.DataFrame({"date": pd.date_range(first, last)}), how="cross"
    )
    return RAW_WITHDRAWALS.conform(days.assign(amount=(size * rng.lognormal(0, 0.3, len(days))).round(2)))


def contents_of(days, month="2024-02", entries=(), register=None, earlier=None, **sections):
    settings, entries = stages.settings_of(**sections), entries_of(*entries)
    run = stages.forecast(days, month, settings, pd.DataFrame(register))
    history, forecast = run.history, run.forecast.table
    plan, vault = replenishment_plan(history, forecast, run.day_shares.table, entries)
    actuals = actual_weeks(days, plan.table, settings.calendar.first_weekday)
    report, weeks = backtest(history, forecast, plan.table, run.weekly.table, actuals, entries)
    rejected = pd.DataFrame([{"file": "<b>.csv", "line": 7, "reason": "No date", "text": ""}])
    results = {
        "atm_locations": Result(history.locations),
        "rejected_rows": Result(REJECTED_ROWS.conform(rejected), notices=(f"A notice about {SCRIPT}",)),
        "atm_status": run.status,
        "weekly_withdrawals": run.weekly,
        "trend_fits": run.trends,
        "pooled_regression": run.fit,
        "regression_effects": run.effects,
        "forecast_errors": run.errors,
        "interval_calibration": run.calibration,
        "demand_forecast": run.forecast,
        "replenishment_plan": plan,
        "vault_totals": vault,
        "backtest_report": report,
        "backtest_weeks": weeks,
    }
    return MonthContents(history.month, settings, results, earlier or {})


def record_of(*months):
    return {
        str(month.month): month.results["backtest_report"].facts | month.results["replenishment_plan"].facts
        for month in months
    }


def busy_month():
    """Awkward names, a closed and a silent ATM, a limit, an override, cassettes and two scored weeks."""
    days = pd.concat(
        [
            withdrawals(IDS),
            withdrawals(["=closed"], last="2023-06-30"),
            withdrawals(["quiet"], last="2024-01-20"),
        ]
    )
    return contents_of(
        days,
        entries=[
            ("override", SCRIPT, "2024-02-05", 100_000, '=HYPERLINK("x");=2+2 <img src=x onerror=alert(1)>'),
            ("past_load", "NA", "2024-02-05", 150_000),
        ],
        register={"atm_id": ["0012", "13E4"], "capacity": [40_000, None], "cluster": ["North", SCRIPT]},
        earlier=record_of(contents_of(days, "2024-01")),
        simulated=True,
        calendar={"country": "TR", "special_days": [{"name": SCRIPT, "every": "02-14"}]},
        orders=CASSETTES | {"delivery": "top_up"},
    )
