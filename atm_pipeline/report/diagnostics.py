"""The evidence behind the forecast, shaped for the report: intervals, effects and residuals."""

import re
from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY, WEEK, days_after
from atm_pipeline.report.contents import MonthContents
from atm_pipeline.report.rendering import number
from atm_pipeline.tables import Fact

EFFECTS_DRAWN, EFFECTS_LISTED = 14, 200
_BINS = 12  # on each side of zero
_FACT_NAMES = {
    "r_squared": "R²",
    "r_squared_detrended": "R² of the de-trended weeks",
    "r_squared_mixed_model": "R² of a mixed model with a location effect",
    "r_squared_without_detrending": "R² without de-trending",
    "r_squared_measured_against": "R² is measured against",
}


def candidate_name(estimator: str, pooling: str) -> str:
    return f"{estimator.replace('iqr', 'IQR')}, {pooling.replace('atm', 'ATM')}".replace("_", " ")


def calibration_series(calibration: pd.DataFrame) -> list[dict[str, Any]]:
    """One series of windows for each estimator and pooling. Empty if no weeks could be held out."""
    tested = calibration.dropna(subset=["coverage", "width"]).sort_values("window", kind="stable")
    estimators = list(calibration["estimator"].unique())
    return [
        {
            "name": candidate_name(estimator, pooling),
            "colour": estimators.index(estimator),
            "hollow": pooling == "per_atm",
            "points": rows[["window", "coverage", "width", "chosen"]].round(4).to_dict("records"),
        }
        for (estimator, pooling), rows in tested.groupby(["estimator", "pooling"], sort=False)
    ]


def effects(contents: MonthContents) -> dict[str, Any]:
    """The largest calendar effects for the chart, and the largest of any kind for the list."""
    table = contents.table("regression_effects")
    table = table[np.isfinite(table["percent"])].sort_values(
        "percent", key=abs, ascending=False, kind="stable"
    )
    calendar = table[~table["group"].isin(["cluster", "location"])]
    # Each kind's two largest come first, or one great feast would fill the chart.
    leading = calendar.groupby("group").cumcount() < 2
    drawn = pd.concat([calendar[leading], calendar[~leading]]).head(EFFECTS_DRAWN)
    drawn = drawn.sort_values("percent", ascending=False, kind="stable")
    return {
        "drawn": drawn[["label", "percent"]].round(2).to_dict("records"),
        "listed": table.head(EFFECTS_LISTED)[["label", "group", "percent"]].to_dict("records"),
        "count": len(table),
    }


def weekly_residuals(contents: MonthContents) -> list[tuple[str, float]]:
    """The network's demand over its fitted value, less one, in each of the last two years' weeks."""
    fit, first = contents.table("pooled_regression"), contents.month.start_time - 104 * WEEK
    recent = (fit["residual"].notna() & (fit["week_start"] >= first)).to_numpy()
    day = days_after(first.to_numpy(), fit["week_start"].to_numpy()[recent])
    residual, fitted = (np.bincount(day, fit[name].to_numpy()[recent]) for name in ("residual", "fitted"))
    return [
        (f"{first + day * DAY:%Y-%m-%d}", float((residual[day] / fitted[day]).round(4)))
        for day in np.flatnonzero(fitted > 0)
    ]


def error_histogram(contents: MonthContents) -> dict[str, Any] | None:
    """How far demand fell from forecasts that had not seen it. The end bins take all beyond them."""
    errors = contents.table("forecast_errors")
    misses = (errors["actual"] / errors["forecast"].where(errors["forecast"] > 0) - 1).dropna()
    if misses.empty:
        return None
    step = next((s for s in (0.01, 0.025, 0.05) if misses.abs().quantile(0.98) <= s * _BINS), 0.1)
    bins = np.rint(misses / step).clip(-_BINS, _BINS).astype(int) + _BINS
    return {
        "centres": (np.arange(-_BINS, _BINS + 1) * step).round(3).tolist(),
        "shares": (np.bincount(bins, minlength=2 * _BINS + 1) / len(misses)).round(4).tolist(),
        "count": len(misses),
        "typical": float(misses.abs().median()),
    }


def regression_facts(contents: MonthContents) -> list[tuple[str, str]]:
    """Each diagnostic's name and value, in words."""
    facts = contents.results["pooled_regression"].facts
    return [
        (_FACT_NAMES.get(name, name.replace("_", " ").capitalize()), _in_words(fact))
        for name, fact in facts.items()
        if not name.startswith("_")
    ]


def _in_words(fact: Fact) -> str:
    if isinstance(fact, str):  # it may cite other facts by name
        return re.sub(r"\w+", lambda word: _FACT_NAMES.get(word[0], word[0]), fact)
    return number(fact, 3 if isinstance(fact, float) else 0)
