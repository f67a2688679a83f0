"""The plan and its rivals, scored against what was really asked for."""

import json
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from atm_pipeline.features.atm_rows import runs_of
from atm_pipeline.features.history import History
from atm_pipeline.features.weekly.weeks import finished_weeks
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.matrices import places_in
from atm_pipeline.planning.costs import realised_cost
from atm_pipeline.planning.limits import limits_of
from atm_pipeline.planning.overrides import weekly_entries
from atm_pipeline.planning.policies import LoadProblem
from atm_pipeline.planning.reliability import tally
from atm_pipeline.planning.tables import (
    BACKTEST_REPORT,
    BACKTEST_WEEKS,
    COMPARED,
    PAPER_POLICIES,
    PAPER_RATES,
    paper_column,
)
from atm_pipeline.planning.top_up import cash_reached
from atm_pipeline.settings.planning import CostSettings, Policy
from atm_pipeline.tables import Fact, Result, plain

RULE_WEEKS, RULE_MARGIN = 8, 1.2
_UNFINISHED_WEEKS = 6  # at most, on the 1st, of the weeks known when a month is planned again from a day


def backtest(
    history: History,
    forecast: pd.DataFrame,
    plan: pd.DataFrame,
    weekly: pd.DataFrame,
    actuals: pd.DataFrame,
    entries: pd.DataFrame,
    first_left: pd.Series | None = None,
) -> tuple[Result, Result]:
    """BACKTEST_REPORT and BACKTEST_WEEKS.

    The policies and the rule of thumb are solved anew for each g and kept within each ATM's limit. The
    plan and the bank's own loads stay as they were, and only their price changes with g. Where an ATM
    ran dry, all are scored against its withdrawals and the demand it turned away. `first_left` is for
    `cash_reached`.
    """
    settings, plan = history.settings, plan.reset_index(drop=True)
    weeks = plan[KEY].merge(actuals, how="left", on=KEY).fillna({"state": "pending"})
    scored = (weeks["state"] == "scored").to_numpy()
    # A machine that ran dry was asked for more than it had, if only by 0.01.
    certain = np.fmax(weeks["actual"], weeks["ran_dry_at"] + 0.01).to_numpy()
    demand = np.fmax(certain, weeks["actual"] + weeks["turned_away"]).to_numpy()
    problem = LoadProblem.of(plan[KEY].merge(forecast, how="left", on=KEY), settings.plan, settings.costs)
    limit, _ = limits_of(history, plan["atm_id"])
    given, notices = _given_loads(history, plan, entries)
    weeks["plan_cash"] = given["plan"] = cash_reached(plan, demand, first_left)
    given["rule_of_thumb"] = np.minimum(rule_of_thumb(history, weekly, plan), limit)

    rows, configured = [], settings.costs.dissatisfaction_rate
    for rate in sorted({configured, *PAPER_RATES}) if scored.any() else [configured]:
        costs = settings.costs.model_copy(update={"dissatisfaction_rate": rate})
        loads = given | {
            policy: np.minimum(replace(problem, policy=policy, costs=costs).best_load(), limit)
            for policy in get_args(Policy)
        }
        paid = {policy: realised_cost(load, demand, costs) for policy, load in loads.items()}
        for policy in filter(loads.__contains__, COMPARED):
            if (compared := scored & ~np.isnan(loads[policy])).any():
                row = _totals(policy, loads[policy], demand, paid, compared, costs)
                row |= _observed(loads[policy][compared], certain[compared], costs)
                rows.append(row | {"configured": rate == configured})
            if rate == configured:
                weeks[f"{policy}_load"], weeks[f"{policy}_cost"] = loads[policy], paid[policy].round(4)
            if policy in PAPER_POLICIES and rate in PAPER_RATES:
                weeks[paper_column(policy, rate)] = paid[policy].round(4)

    weeks["plan_load"] = plan["load"]
    report = BACKTEST_REPORT.conform(pd.DataFrame(rows))
    facts: dict[str, Fact] = {s: int((weeks["state"] == s).sum()) for s in ("scored", "pending", "outage")}
    if scored.any():
        facts |= _accuracy(plan[scored], demand[scored]) | _cost_facts(report)
        facts |= {
            "withdrawn": round(float(weeks["actual"].sum()), 2),
            "ran_dry": int(weeks["ran_dry_at"].count()),
            "turned_away": round(float(weeks["turned_away"].sum()), 2),
            "_reliability": json.dumps(tally(problem.demand[scored], demand[scored])),
        }
        facts["target_coverage"] = settings.forecast.coverage
    return Result(report, facts, tuple(notices)), Result(BACKTEST_WEEKS.conform(weeks))


def rule_of_thumb(history: History, weekly: pd.DataFrame, plan: pd.DataFrame) -> np.ndarray:
    """The mean of the ATM's last eight weeks plus 20%, with outage days filled in at the week's mean.

    The forecast stands in for the mean where an ATM has no finished week. `weekly` is sorted by ATM and week.
    """
    last = _latest(finished_weeks(history, _latest(weekly, RULE_WEEKS + _UNFINISHED_WEEKS)), RULE_WEEKS)
    demand = last["amount"] * last["days_expected"] / last["days_observed"].clip(lower=1)
    mean = demand.groupby(last["atm_id"]).mean().reindex(plan["atm_id"]).to_numpy(dtype=float)
    return (RULE_MARGIN * np.where(np.isnan(mean), plan["forecast"], mean)).round(2)


def _latest(weekly: pd.DataFrame, weeks: int) -> pd.DataFrame:
    bounds, _ = runs_of(weekly["atm_id"])
    rows = bounds[1:, None] - np.arange(weeks, 0, -1)
    return plain(weekly.iloc[rows[rows >= bounds[:-1, None]]])


def _given_loads(
    history: History, plan: pd.DataFrame, entries: pd.DataFrame
) -> tuple[dict[str, np.ndarray], list[str]]:
    loads, notices = {}, []
    if plan["override"].notna().any():
        loads["without_overrides"] = plan["load_without_overrides"].to_numpy()
    past = weekly_entries(history, entries, "past_load").drop_duplicates([*KEY, "date", "amount"])
    if len(past):
        # Two visits in a week are not one weekly load, and neither amount alone would be fair to the bank.
        twice = past.duplicated(KEY, keep=False)
        loads["past_loads"] = plan[KEY].merge(past[~twice], how="left", on=KEY)["amount"].to_numpy()
        unplanned = places_in(plan["atm_id"], past["atm_id"]) < 0
        for rows, why in ((twice, "their week has more than one"), (unplanned, "their ATM has no plan")):
            if rows.any():
                notices.append(
                    f"Past loads left out of the comparison because {why}: {rows.sum():,}, such as "
                    f"{past['source'][rows].iloc[0]}."
                )
    return loads, notices


def _totals(
    policy: str,
    load: np.ndarray,
    demand: np.ndarray,
    paid: dict[str, np.ndarray],
    compared: np.ndarray,
    costs: CostSettings,
) -> dict[str, Fact]:
    short, count = compared & (load < demand), int(compared.sum())
    own, plan, upper = (float(paid[name][compared].sum()) for name in (policy, "plan", "upper_bound"))
    return {
        "policy": policy,
        "dissatisfaction_rate": costs.dissatisfaction_rate,
        "atm_weeks": count,
        "cash_loaded": load[compared].sum(),
        "holding_cost": paid[policy][compared & ~short].sum(),
        "stockout_cost": paid[policy][short].sum(),
        "total_cost": own,
        "cost": own / count,
        "saving_percent": saving_percent(own, upper),
        "plan_total_cost": plan,
        "upper_bound_total_cost": upper,
        "stockouts": short.sum(),
        "stockout_rate": short.sum() / count,
    }


def _observed(load: np.ndarray, certain: np.ndarray, costs: CostSettings) -> dict[str, Fact]:
    return {
        "observed_stockouts": (load < certain).sum(),
        "observed_cost": realised_cost(load, certain, costs).sum(),
    }


def saving_percent(cost: float, rival: float) -> float:
    """NaN if the rival cost nothing and this cost something: no percentage expresses that."""
    if rival:
        return 100 * (1 - cost / rival)
    return np.nan if cost else 0.0


def _accuracy(plan: pd.DataFrame, demand: np.ndarray) -> dict[str, Fact]:
    missed = (plan["forecast"] - demand).abs().sum()
    return {
        "coverage": round(float(((plan["lower"] <= demand) & (demand <= plan["upper"])).mean()), 4),
        "wape": round(float(100 * missed / (demand.sum() or missed or 1)), 2),
        "stated_stockout_rate": round(float(plan["stockout_chance"].mean()), 4),
    }


def _cost_facts(report: pd.DataFrame) -> dict[str, Fact]:
    rows = report[report["configured"]].set_index("policy")
    figures = rows.loc["plan", ["cost", "saving_percent", "stockout_rate"]].to_dict()
    for rival, row in rows[rows.index.isin(["rule_of_thumb", "past_loads"])].iterrows():
        figures[f"saving_percent_vs_{rival}"] = saving_percent(row["plan_total_cost"], row["total_cost"])
    facts: dict[str, Fact] = {
        name: round(float(value), 4) for name, value in figures.items() if np.isfinite(value)
    }
    # The table itself, so that later months' reports can add months up without opening their files.
    return facts | {"_totals": report.to_json(orient="split", index=False)}
