"""Which ATM-weeks a planner should look at, and why."""

import numpy as np
import pandas as pd

from atm_pipeline.features.dry.dry_notices import often_dry
from atm_pipeline.features.sites.register_history import SILENT_DAYS
from atm_pipeline.forecast.method import moved_atms
from atm_pipeline.planning.deposits.bin_risks import BIN_WARNING
from atm_pipeline.report.contents import MonthContents

HIGH_CHANCE = 0.25
SET_BY = {
    "policy": "Policy",
    "bundles": "Whole bundles",
    "capacity": "Capacity",
    "insurance_limit": "Insurance limit",
    "cassettes": "Full cassettes",
    "budget": "Budget",
    "override": "Override",
}


def exceptions(contents: MonthContents) -> pd.DataFrame:
    """The plan's rows that need attention, each with its `issue`, the likeliest to run out first."""
    plan, status = contents.plan, contents.table("atm_status").set_index("atm_id")
    since_last = (status["last_day"].max() - status["last_day"]).dt.days  # all that earlier releases stored
    silence = status["silent_days"].fillna(since_last).reindex(plan["atm_id"]).to_numpy()
    dry = often_dry(contents.dry)
    cause, chance, service = plan["set_by"], plan["stockout_chance"], contents.settings.plan.min_service_level
    # A budget cuts every ATM alike, which one notice says. Only the deep cuts are worth a line each.
    cut_deep = (chance > 0.5) | (chance > round(1 - (service or 0), 4))
    bin_chance = plan.get("bin_full_chance", np.zeros(len(plan)))
    unseen = plan["basis"].isin(["similar_atms", "planner"])
    issues = [  # the first that applies
        ((cause == "override") & (plan["override"] != plan["load"]), "Override, adjusted to fit"),
        (cause == "override", "Planner's override"),
        (cause == "capacity", "Held at capacity"),
        (cause == "insurance_limit", "Held at insurance limit"),
        (cause == "cassettes", "Cassettes full"),
        ((cause == "budget") & cut_deep, "Cut by the budget"),
        (bin_chance >= BIN_WARNING, "Bin may not last the week"),
        (plan["atm_id"].isin(dry["drained"]), "Has been running dry"),
        (plan["atm_id"].isin(dry["no_loads"]), "Seems to run dry; give its loads"),
        (plan["atm_id"].isin(moved_atms(contents.results["pooled_regression"])), "Demand is at a new level"),
        (silence >= SILENT_DAYS, "No recent withdrawals"),
        (unseen & plan["atm_id"].isin(status.index[status["status"] == "new"]), "New, with no history"),
        (unseen, "New site, with no history"),
        (plan["atm_id"].isin(status.index[status["status"] == "short_history"]), "Short history"),
        ((cause != "budget") & (chance >= HIGH_CHANCE), "High chance of running out"),
    ]
    applies, words = zip(*issues, strict=True)
    rows = plan.assign(issue=np.select(applies, words, ""))
    return rows[rows["issue"] != ""].sort_values("stockout_chance", ascending=False, kind="stable")


def by_atm(flagged: pd.DataFrame) -> pd.DataFrame:
    """Each ATM's most pressing exception, with how many `weeks` it has any."""
    return flagged.assign(weeks=flagged.groupby("atm_id")["issue"].transform("size")).drop_duplicates(
        "atm_id"
    )
