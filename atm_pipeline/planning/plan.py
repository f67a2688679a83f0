"""The month's replenishment plan and what the vault prepares for it."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.cassettes.records import NO_NOTES, NoteRecords
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.features.history import History
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.planning.cassettes import Amounts
from atm_pipeline.planning.cost_warnings import cost_warnings
from atm_pipeline.planning.delivery import order_columns, run_out_dates
from atm_pipeline.planning.deposits.bin_risks import bin_risks
from atm_pipeline.planning.deposits.past_weeks import possible_weeks
from atm_pipeline.planning.deposits.recyclers import net_forecast
from atm_pipeline.planning.limits import amounts_for, limits_of, unknown_models
from atm_pipeline.planning.loads import best_within_limits, within_budget
from atm_pipeline.planning.note_plan import own_mixes
from atm_pipeline.planning.overrides import fit_overrides, overrides_for
from atm_pipeline.planning.policies import LoadProblem
from atm_pipeline.planning.tables import LIMITS, REPLENISHMENT_PLAN, VAULT_TOTALS
from atm_pipeline.planning.top_up import top_up_orders
from atm_pipeline.tables import Fact, Result


def replenishment_plan(
    history: History,
    forecast: pd.DataFrame,
    day_shares: pd.DataFrame,
    entries: pd.DataFrame,
    records: CashRecords | None = None,
    by_note: NoteRecords = NO_NOTES,
) -> tuple[Result, Result]:
    """REPLENISHMENT_PLAN, sorted by ATM and week, and VAULT_TOTALS."""
    settings = history.settings
    forecast = forecast.sort_values(KEY, ignore_index=True)
    records = CashRecords(entries) if records is None else records
    deposits = possible_weeks(history, records) if records.deposits else None
    if deposits:
        forecast = net_forecast(history, forecast, day_shares, deposits)
    problem = LoadProblem.of(forecast, settings.plan, settings.costs)
    amounts = amounts_for(settings.orders, history.locations, forecast["atm_id"])
    amounts, advice, of_notes = own_mixes(history, forecast, amounts, records, by_note)
    plan, notices = _loads(history, forecast, problem, amounts, entries)
    notices += of_notes + unknown_models(settings.orders, history.locations)
    load = plan["load"].to_numpy()
    if deposits:
        plan["recycled"] = forecast["recycled"]
        plan["bin_full_chance"], warnings = bin_risks(history, plan, day_shares, deposits)
        notices += warnings

    if settings.orders.delivery == "top_up":
        orders, unsure = top_up_orders(history, plan, problem.demand, amounts, day_shares, records)
        plan = plan.join(orders)
        notices += unsure
    else:
        chance = problem.demand.stockout_chance(load).round(4)
        plan = plan.assign(stockout_chance=chance, **order_columns(load, None, amounts))
    cut = (plan["load"] < plan["policy_load"]) & (plan["set_by"] != "bundles")
    if (at_risk := (cut | (plan["stockout_chance"] > 0.5)).to_numpy()).any():
        plan["run_out_date"] = run_out_dates(plan[at_risk], problem.demand[at_risk], day_shares)
    notices += cost_warnings(plan, settings.costs)

    plan = REPLENISHMENT_PLAN.conform(plan.assign(**advice))
    facts = plan_facts(plan) | {"policy": settings.plan.policy}
    if facts["held_by_budget"]:
        held = plan[plan["set_by"] == "budget"]
        notices.append(
            f"Loads cut by the weekly budget: {len(held):,} of {len(plan):,}. On average their chance of "
            f"running out is {held['stockout_chance'].mean():.0%}."
        )
    if facts["held_by_limit"]:
        notices.append(
            f"Loads held down by capacity, insurance or cassettes: {facts['held_by_limit']:,}. The plan "
            "gives each one's chance of running out and the day."
        )
    return Result(plan, facts, tuple(notices)), vault_totals(plan)


def _loads(
    history: History, forecast: pd.DataFrame, problem: LoadProblem, amounts: Amounts, entries: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    weeks, budget = forecast["week_start"], history.settings.plan.weekly_budget
    limit, limit_name = limits_of(history, forecast["atm_id"])
    policy_load = problem.best_load()
    wanted = best_within_limits(problem, policy_load, limit, amounts)

    overrides, unused = overrides_for(history, entries, forecast)
    any_bundles = amounts_for(history.settings.orders, history.locations, forecast["atm_id"])
    fixed, changed = fit_overrides(overrides, limit, any_bundles)
    load, shortfalls = within_budget(problem, weeks, wanted, fixed, budget, amounts)
    overridden = ~np.isnan(fixed)
    # Under a budget an override also moves the other ATMs' loads, so its weeks are shared out again.
    again, untouched = weeks.isin(weeks[overridden]).to_numpy(), load.copy()
    none = np.full(again.sum(), np.nan)
    untouched[again], _ = within_budget(
        problem[again], weeks[again], wanted[again], none, budget, amounts[again]
    )

    causes = [  # the first that applies
        (overridden, "override"),
        (load < wanted, "budget"),
        (policy_load > amounts.down(limit), limit_name),
        (load != policy_load, "bundles"),
    ]
    applies, names = zip(*causes, strict=True)
    plan = forecast[[*KEY, "basis"]].assign(
        forecast=forecast["forecast"].round(2),
        lower=problem.lower,
        upper=problem.upper,
        load=load,
        policy_load=policy_load,
        set_by=np.select(applies, names, "policy"),
        limit=np.where(np.isfinite(limit), limit, np.nan),
        override=overrides["amount"].round(2),
        override_reason=overrides["reason"],
        load_without_overrides=untouched,
    )
    return plan, shortfalls + unused + changed


def plan_facts(plan: pd.DataFrame) -> dict[str, Fact]:
    """The key numbers of any REPLENISHMENT_PLAN."""
    return {
        "atms": plan["atm_id"].nunique(),
        "weeks": plan["week_start"].nunique(),
        "cash_loaded": round(float(plan["load"].sum()), 2),
        "cash_to_bring": round(float(plan["to_bring"].sum()), 2),
        "expected_stockout_rate": round(float(plan["stockout_chance"].mean()), 4),
        "held_by_limit": int(plan["set_by"].isin(LIMITS).sum()),
        "held_by_budget": int((plan["set_by"] == "budget").sum()),
        "overrides": int(plan["override"].notna().sum()),
    }


def vault_totals(plan: pd.DataFrame) -> Result:
    """VAULT_TOTALS of any REPLENISHMENT_PLAN."""
    brought = "bring_" if plan.columns.str.startswith("bring_").any() else "notes_"
    notes = {name: name.replace(brought, "bring_") for name in plan if name.startswith(brought)}
    rows = plan[
        ["week_start", "forecast", "load", "to_bring", *notes, *plan.columns.intersection(["expected_back"])]
    ].rename(columns=notes)
    rows = rows.assign(atms=plan["to_bring"] > 0, expected_stockouts=plan["stockout_chance"])
    totals = rows.groupby("week_start").sum().round(2).reset_index()
    return Result(VAULT_TOTALS.conform(totals), {"largest_week": float(totals["to_bring"].max())})
