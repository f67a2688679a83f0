"""What must hold before a plan is published, checked on its figures and the settings alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from atm_pipeline.cash.machine_kinds import machines_of
from atm_pipeline.features.history import History
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.planning.limits import limits_of
from atm_pipeline.planning.tables import LIMITS

_FIGURES = ["forecast", "lower", "upper", "load", "policy_load", "to_bring", "stockout_chance"]


def plan_faults(history: History, status: pd.DataFrame, plan: pd.DataFrame) -> list[str]:
    """One sentence for each kind of fault, with a count and an example. Empty for a sound plan."""
    due = status.loc[status["planned"], ["atm_id"]].merge(
        pd.DataFrame({"week_start": history.weeks_to_plan}), how="cross"
    )
    rows = due.merge(plan[KEY].drop_duplicates(), how="outer", on=KEY, indicator="found")
    wrong = {
        "ATM-weeks without a load": rows[rows["found"] == "left_only"],
        "Loads for an ATM or week that should have none": rows[rows["found"] == "right_only"],
        "ATM-weeks planned twice": plan[plan.duplicated(KEY)],
    } | {fault: plan.loc[rows, KEY] for fault, rows in _row_faults(history, plan)}
    faults = [
        f"{fault}: {len(rows):,}, such as ATM {rows['atm_id'].iloc[0]} in the week of "
        f"{rows['week_start'].iloc[0]:%Y-%m-%d}."
        for fault, rows in wrong.items()
        if len(rows)
    ]
    budget = history.settings.plan.weekly_budget or np.inf
    totals = plan.groupby("week_start")["load"].sum().round(2)
    return faults + [
        f"The loads of the week of {week:%Y-%m-%d} add up to {total:,.2f}, over the budget of {budget:,.2f}."
        for week, total in totals[totals > budget].items()
    ]


def _row_faults(history: History, plan: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    settings, load, cause = history.settings, plan["load"], plan["set_by"]
    figures = plan[_FIGURES]
    yield (
        "Figures that are missing, infinite or negative",
        ~(np.isfinite(figures) & (figures >= 0)).all(axis=1),
    )
    yield "Intervals whose lower end is above the upper", plan["lower"] > plan["upper"]

    limit, _ = limits_of(history, plan["atm_id"])
    yield "Loads over their limit", load > limit

    # Rounding to bundles moves a load by less than the largest bundle.
    machines, kind = machines_of(settings.orders, history.locations, plan["atm_id"])
    bundle_size = np.array([each.bundle_size for each in machines])[kind]
    bundle = np.array([max(each.denominations, default=0) for each in machines])[kind] * bundle_size
    unbudgeted = (plan["policy_load"] + bundle).where(cause == "budget", load)
    tight = unbudgeted.groupby(plan["week_start"]).transform("sum") > (settings.plan.weekly_budget or np.inf)
    explained = (
        (load == plan["policy_load"])
        | ((cause == "bundles") & ((load - plan["policy_load"]).abs() < bundle))
        | (cause.isin(LIMITS) & (load < plan["policy_load"]) & (load >= limit - bundle))
        | ((cause == "budget") & tight)
        | ((cause == "override") & plan["override"].notna())
    )
    yield "Loads that leave the policy's value for no stated reason", ~explained
    if settings.plan.policy != "expected_cost":
        yield (
            "Policy loads outside their interval",
            ~plan["policy_load"].between(plan["lower"], plan["upper"]),
        )

    if denominations := settings.orders.all_denominations:
        notes = plan.reindex(columns=[f"notes_{note}" for note in denominations])
        room = np.array(
            [
                [each.denominations.count(note) * (each.notes_per_cassette or 0) for note in denominations]
                for each in machines
            ]
        )[kind]
        whole = (notes % bundle_size[:, None] == 0) & (notes >= 0) & (notes <= room)
        adds_up = (notes @ np.array(denominations, dtype=float) == load) | ~room.any(axis=1)
        yield "Loads that are not whole bundles within the cassettes", ~(whole.all(axis=1) & adds_up)
