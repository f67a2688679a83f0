"""replay.html: gathers what a replay's page shows. The wording is in the templates."""

from typing import Any

import pandas as pd

from atm_pipeline.dispatch.tables import POLICIES
from atm_pipeline.report.daily.contents import ReplayContents
from atm_pipeline.report.rendering import render

OURS = "orders"
PARTS = {
    "visit_cost": "Visits",
    "route_cost": "Vans and driving",
    "interest": "Interest",
    "shortage_cost": "Dry days",
}
MOST_DAYS_DRAWN = 92  # a longer replay is drawn by the week


def replay_html(contents: ReplayContents) -> str:
    settings, trade = contents.settings, contents.table("replay_trade")
    summary = contents.table("replay_summary").set_index("policy", drop=False)
    summary = summary.assign(name=summary["policy"].map(POLICIES))
    # What the verdict macro reads: how much less our orders cost than each rival.
    summary["plan_saving_percent"] = (100 * (1 - summary.at[OURS, "cost"] / summary["cost"])).fillna(0)
    parts = {part: name for part, name in PARTS.items() if settings.routes or part != "route_cost"}
    deposits = bool(summary["full_days"].notna().any())
    if deposits:
        parts["shortage_cost"] = "Dry and full days"
    per_atm_week = summary[list(parts)].mul(summary["cost_per_atm_week"] / summary["cost"], axis=0)
    charts = {
        "policies": _plain(summary[["policy", "name", "cost_per_atm_week", "availability"]]),
        "parts": [(name, per_atm_week[part].fillna(0).tolist()) for part, name in parts.items()],
        "trade": _plain(trade[["dry_day_cost", "configured", "cost_per_atm_week", "availability"]]),
        **_over_time(contents.table("replay_days")),
    }
    return render(
        "daily/replay.html",
        first=contents.first,
        last=contents.last,
        settings=settings,
        simulated=settings.simulated,
        ours=summary.loc[OURS].to_dict(),
        policies=summary.to_dict("records"),
        parts=parts,
        deposits=deposits,
        share_before_visit=contents.results["replay_summary"].facts["share_before_visit"],
        trade=trade.to_dict("records"),
        notices=contents.notices,
        charts=charts,
    )


def _over_time(days: pd.DataFrame) -> dict[str, Any]:
    """For each policy, daily means over periods of a day or a week, and the most vans on one day."""
    length = 1 if days["date"].nunique() <= MOST_DAYS_DRAWN else 7
    start = days["date"] - pd.to_timedelta((days["date"] - days["date"].min()).dt.days % length, unit="D")
    periods = days.groupby([start, "policy"]).agg(
        cash_held=("cash_held", "mean"),
        cost=("cost", "sum"),
        dry_days=("dry_days", "sum"),
        van_days=("van_days", "max"),
    )
    wide = {name: periods[name].unstack().fillna(0) for name in periods}
    wide |= {name: wide[name].cumsum() for name in ("cost", "dry_days")}
    return {
        "weekly": length > 1,
        "dates": wide["cost"].index.strftime("%Y-%m-%d").tolist(),
        "series": {name: table.round(2).to_dict("list") for name, table in wide.items()},
    }


def _plain(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.fillna(0).to_dict("records")
