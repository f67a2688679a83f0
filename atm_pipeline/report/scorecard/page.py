"""scorecard.html: gathers what the page shows. The wording is in the templates."""

from typing import Any

import pandas as pd

from atm_pipeline.dispatch.scorecard import tables
from atm_pipeline.dispatch.scorecard.figures import worst_first
from atm_pipeline.dispatch.situation.machines import Rates
from atm_pipeline.report.rendering import render
from atm_pipeline.report.scorecard.columns import COLUMNS, TEXT, in_words
from atm_pipeline.report.scorecard.contents import ScorecardContents

MOST_ROWS = 500  # of a list; the workbook has them all
_MISHAPS = ("visits_late", "visits_missed", "visits_short")
_FIGURES = [
    *("availability", "dry_days", "expected_dry_days"),
    *("visits_ordered", "visits_made", *_MISHAPS),
    *("cash_held", "forecast_error", "full_days", "empty_cassette_days", "out_of_order_days"),
    *("carried_back", "collected", "cost_per_atm_week"),
]


def scorecard_html(contents: ScorecardContents) -> str:
    total, weeks = contents.total, contents.table(tables.SCORECARD_WEEKS)
    visits, risk = contents.table(tables.SCORECARD_VISITS), contents.table(tables.SCORECARD_RISK)
    failed = visits[visits["outcome"].isin(["late", "missed"]) | (visits["short"] > 0)]
    parts = [part for part in tables.COST_PARTS if contents.settings.routes or part != "route_cost"]
    # Without orders of ours these would be columns of zeros.
    of_no_use = [] if total["visits_ordered"] else ["visits_ordered", "visits_short", "short"]

    def listing(rows: pd.DataFrame) -> dict[str, Any]:
        return _listing(rows.drop(columns=of_no_use, errors="ignore"), contents.has_balances)

    def view(rows: pd.DataFrame, *labels: str) -> dict[str, Any]:
        return listing(rows[[*labels, *_FIGURES]])

    def over_time(rows: pd.DataFrame, *labels: str) -> dict[str, Any]:
        """A period in which no visit is known to have been due has no record of punctuality."""
        any_due = rows[["visits_ordered", "visits_late", "visits_missed"]].sum(axis=1) > 0
        return view(rows.assign(**{name: rows[name].where(any_due) for name in _MISHAPS}), *labels)

    return render(
        "scorecard/scorecard.html",
        first=contents.first,
        last=contents.last,
        settings=contents.settings,
        rates=Rates.of(contents.settings),
        simulated=contents.settings.simulated,
        notices=contents.notices,
        has_balances=contents.has_balances,
        total=total.dropna().to_dict(),
        causes=tables.DRY_CAUSES,
        parts={part: COLUMNS[part].heading for part in parts},
        phases=over_time(contents.table(tables.SCORECARD_PHASES), "phase", "first_day", "last_day"),
        weeks=over_time(worst_first(weeks), "week_start", "atm_days"),
        clusters=view(contents.table(tables.SCORECARD_CLUSTERS), "cluster", "atms"),
        atms=view(contents.table(tables.SCORECARD_ATMS), "atm_id", "cluster"),
        dry_days=listing(contents.table(tables.SCORECARD_DRY_DAYS)),
        visits=listing(failed),
        differences=listing(contents.table(tables.SCORECARD_DIFFERENCES)),
        risk=risk.to_dict("records"),
        charts=_charts(weeks, parts),
    )


def _listing(table: pd.DataFrame, has_balances: bool) -> dict[str, Any]:
    """The first rows as text, with the columns in their groups. One that is empty throughout is left out."""
    shown = in_words(table.head(MOST_ROWS)).dropna(axis=1, how="all")
    groups: dict[str, list[str]] = {"": [], "Observed": [], "Estimated": []}
    for name in shown:
        group = "Estimated" if COLUMNS[name].is_estimated(has_balances) else "Observed"
        groups["" if COLUMNS[name].basis == "label" else group].append(name)
    columns = [
        {
            "heading": COLUMNS[name].heading,
            "classes": " ".join(
                ["text"] * (COLUMNS[name].style == TEXT or not group) + [group.lower()]
            ).strip(),
            "cells": list(map(COLUMNS[name].style.write, shown[name])),
        }
        for group, names in groups.items()
        for name in names
    ]
    spans = {group: len(names) for group, names in groups.items() if names}
    return {"groups": spans, "columns": columns, "shown": len(shown), "count": len(table)}


def _charts(weeks: pd.DataFrame, parts: list[str]) -> dict[str, Any]:
    def plotted(values: pd.Series) -> list[float | None]:
        return [None if pd.isna(value) else round(value, 2) for value in values]

    per_atm_week = weeks[parts].mul(weeks["cost_per_atm_week"] / weeks["cost"], axis=0)
    return {
        "weeks": weeks["week_start"].dt.strftime("%Y-%m-%d").tolist(),
        "causes": [(key, name, plotted(weeks[f"dry_{key}"])) for key, name in tables.DRY_CAUSES.items()],
        "expected": plotted(weeks["expected_dry_days"]),
        "parts": [(part, COLUMNS[part].heading, plotted(per_atm_week[part])) for part in parts],
    }
