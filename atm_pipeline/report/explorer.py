"""Every ATM's history and plan, as the data behind the report's search box.

Series are flat lists, ATM after ATM, which keeps a large network's page small and quick to open.
"""

from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK, days_after
from atm_pipeline.features.month import week_start_of
from atm_pipeline.matrices import places_in
from atm_pipeline.report.attention import SET_BY
from atm_pipeline.report.contents import MonthContents

LARGE_NETWORK = 2000
WEEKS_SHOWN, WEEKS_SHOWN_IF_LARGE = 104, 56  # either way back to the same month a year ago
_RECYCLER = (
    " · It recycles deposits: past weeks show all its withdrawals, and planned weeks only what deposits "
    "do not cover."
)


def explorer_data(contents: MonthContents, decimals: int) -> dict[str, Any]:
    """Amounts are whole numbers, in units of 10 ** -decimals."""
    key = ["atm_id", "week_start"]
    atms, planned = (
        pd.Index(contents.plan["atm_id"].unique()),
        pd.DatetimeIndex(contents.plan["week_start"].unique()).sort_values(),
    )
    # A month planned again from a day may have ATMs in only some of its weeks.
    plan = pd.MultiIndex.from_product([atms, planned], names=key).to_frame(index=False)
    plan = plan.merge(contents.plan, how="left", on=key)
    outcome = contents.table("backtest_weeks")[[*key, "state", "actual", "turned_away"]]
    plan = plan.merge(outcome, how="left", on=key)
    parts = contents.table("demand_forecast")[[*key, "level", "calendar", "other"]]
    plan = plan.merge(parts, how="left", on=key)
    recycled = plan.get("recycled", pd.Series(0.0, plan.index)).fillna(0)
    plan["other"] -= recycled
    recycles = (recycled != 0).groupby(plan["atm_id"]).any().reindex(atms)

    weekly = contents.table("weekly_withdrawals")
    # The week in which the data ends is not over, and would look like a slump.
    last_day = contents.table("atm_status")["last_day"].max()
    finished = weekly["complete"] | (weekly["week_start"] + pd.Timedelta(days=6) <= last_day)
    shown = WEEKS_SHOWN if len(atms) <= LARGE_NETWORK else WEEKS_SHOWN_IF_LARGE
    first = max(weekly["week_start"].min(), planned[0] - shown * WEEK)
    weeks = pd.date_range(first, planned[-1], freq="7D")

    def whole(amounts: Any) -> np.ndarray:
        return np.rint(np.nan_to_num(np.asarray(amounts) * 10**decimals)).astype(np.int64).ravel()

    def series(table: pd.DataFrame, values: pd.Series) -> np.ndarray:
        atm, day = (
            places_in(atms, table["atm_id"]),
            days_after(first.to_numpy(), table["week_start"].to_numpy()),
        )
        known = np.flatnonzero((atm >= 0) & (day >= 0) & (day < 7 * len(weeks)))
        grid = np.zeros((len(atms), len(weeks)))
        grid[atm[known], day[known] // 7] = values.to_numpy()[known]
        return grid

    def coded(values: pd.Series) -> dict[str, Any]:
        codes, words = pd.factorize(values.fillna(""))
        return {"codes": codes, "words": words.tolist()}

    fit, places = contents.table("pooled_regression"), contents.table("atm_locations").set_index("atm_id")
    status = contents.table("atm_status").set_index("atm_id")
    # A week with days missing is marked by its sign, and one with no withdrawals is 0.
    totals = series(weekly, weekly["amount"].where(weekly["complete"], -weekly["amount"]) * finished)
    dry = _dry_weeks(contents)
    drawn, turned_away = (series(dry, dry[name]) * (totals != 0) for name in ("drawn", "demand"))
    ran_dry = np.flatnonzero(turned_away)
    amounts = [
        "forecast",
        "lower",
        "upper",
        "load",
        "to_bring",
        "level",
        "calendar",
        "other",
        "actual",
        "turned_away",
    ]
    return {
        "ids": atms.tolist(),
        "weeks": weeks.strftime("%Y-%m-%d").tolist(),
        "planned": len(planned),
        "cluster": coded(places["cluster"].reindex(atms)),
        "status": coded(status["reason"].reindex(atms) + np.where(recycles, _RECYCLER, "")),
        "withdrawn": whole(np.sign(totals) * (abs(totals) - drawn).clip(min=0)),
        "turnedAway": dict(zip(ran_dry.tolist(), whole(turned_away.ravel()[ran_dry]).tolist(), strict=True)),
        "trend": whole(series(fit, fit["level"])),
        "plan": {name: whole(plan[name]) for name in amounts},
        "chance": plan["stockout_chance"].fillna(0).tolist(),
        "endsOnDay": (plan["run_out_date"] - plan["week_start"]).dt.days.fillna(-1).to_numpy(int),
        "setBy": coded(plan["set_by"].map(SET_BY)),
        "reason": coded(plan["override_reason"]),
        "state": coded(plan["state"]),
        "leftOut": contents.left_out[["atm_id", "reason"]].to_numpy().tolist(),
    }


def _dry_weeks(contents: MonthContents) -> pd.DataFrame:
    """What each dry week's `drawn` and expected `demand` add to its withdrawals."""
    days = contents.dry.table
    week = week_start_of(days["date"], contents.settings.calendar.first_weekday).rename("week_start")
    added = days[["drawn", "demand"]].sub(days["withdrawn"], axis=0)
    return added.groupby([days["atm_id"], week]).sum().reset_index()
