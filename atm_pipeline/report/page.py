"""report.html: gathers what the month's page shows. The wording is in the templates."""

from typing import Any

import pandas as pd

from atm_pipeline.features.sites.register_history import SILENT_DAYS
from atm_pipeline.planning.tables import PAPER_RATES
from atm_pipeline.report import diagnostics
from atm_pipeline.report.attention import HIGH_CHANCE, by_atm
from atm_pipeline.report.contents import MonthContents
from atm_pipeline.report.explorer import explorer_data
from atm_pipeline.report.reliability import reliability
from atm_pipeline.report.rendering import render
from atm_pipeline.report.track_record import POLICY_NAMES, Performance, performance, scored_months

RECORD_MONTHS = 12
ROWS_LISTED = 25  # longer lists are in plan.xlsx


def report_html(contents: MonthContents, flagged: pd.DataFrame) -> str:
    plan, month, results = contents.plan, str(contents.month), contents.results
    decimals = 0 if plan["load"].median() >= 1000 or plan["forecast"].median() >= 1000 else 2
    backtest = results["backtest_report"].facts
    record = {**contents.track_record, month: backtest}
    past = performance(record, scored_months(record)[-RECORD_MONTHS:])
    # A new plan has nothing to score, so its policies are compared on the months before it.
    compared = performance(record, [month]) if backtest["scored"] else past

    attention, calibration = by_atm(flagged), contents.table("interval_calibration")
    riskiest = plan.sort_values(["stockout_chance", "load"], ascending=False).drop_duplicates("atm_id").head()
    replanned = results["replenishment_plan"].facts.get("replanned_from")
    charts = {
        "decimals": decimals,
        "firstAtm": (attention if len(attention) else riskiest)["atm_id"].iloc[0],
        "target": contents.settings.forecast.coverage,
        "policies": _policy_series(compared) if compared else [],
        "rates": PAPER_RATES,
        "calibration": diagnostics.calibration_series(calibration),
        "reliability": reliability(contents, record, past.months if past else []),
        "effects": (effects := diagnostics.effects(contents))["drawn"],
        "residuals": diagnostics.weekly_residuals(contents),
        "errors": diagnostics.error_histogram(contents),
    }
    return render(
        "report.html",
        month=month,
        settings=contents.settings,
        simulated=contents.settings.simulated,
        replanned_from=pd.Timestamp(replanned) if replanned else None,
        decimals=decimals,
        policy_name=POLICY_NAMES[contents.settings.plan.policy],
        plan=results["replenishment_plan"].facts,
        plan_notices=(*results["replenishment_plan"].notices, *contents.dry.notices),
        days_unseen=results["atm_status"].facts["days_since_last_withdrawal"],
        last_day=contents.table("atm_status")["last_day"].max(),
        weeks=contents.table("vault_totals").to_dict("records"),
        denominations=contents.settings.orders.all_denominations,
        attention=attention.head(ROWS_LISTED).to_dict("records"),
        riskiest=riskiest.to_dict("records"),
        attention_count=len(attention),
        issues=list(attention["issue"].value_counts().items()),
        high_chance=HIGH_CHANCE,
        silent_days=SILENT_DAYS,
        backtest=backtest,
        past=past,
        unapproved=[each for each, facts in sorted(record.items()) if "stops_at_unapproved_loads" in facts],
        compared=compared,
        chosen=next(iter(calibration[calibration["chosen"]].to_dict("records")), None),
        candidate_name=diagnostics.candidate_name,
        effects=effects,
        regression=diagnostics.regression_facts(contents),
        notices=contents.notices,
        history=results["weekly_withdrawals"].facts,
        left_out=contents.left_out.head(ROWS_LISTED).to_dict("records"),
        left_out_count=len(contents.left_out),
        rejected=contents.table("rejected_rows").head(ROWS_LISTED).to_dict("records"),
        rejected_count=len(contents.table("rejected_rows")),
        charts=charts,
        atms=explorer_data(contents, decimals),
    )


def _policy_series(compared: Performance) -> list[dict[str, Any]]:
    """Policies known for only some of the ATM-weeks stay out of charts, where they would look comparable."""
    return [
        {name: row[name] for name in ("policy", "name", "cost", "stockout_rate")}
        | {"by_rate": [at["cost"] for at in compared.by_rate[policy]]}
        for policy, row in compared.policies.items()
        if row["atm_weeks"] == compared.atm_weeks
    ]
