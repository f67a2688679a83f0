"""What a change does to its machine, in the desk's words."""

import shlex

import pandas as pd

from atm_pipeline.dispatch.amendments.record import is_among
from atm_pipeline.dispatch.wording import chances, day_names

_WEEK = 7  # days over which the risk is told; later ones hardly feel one visit


def risk_told(atm: str, before: pd.DataFrame, after: pd.DataFrame, at_risk: pd.DataFrame) -> list[str]:
    """From the latest morning's PROJECTED_BALANCES before and after, and its MACHINES_AT_RISK after."""
    old, new = (
        days[days["atm_id"] == atm].dropna(subset="dry_chance").head(_WEEK) for days in (before, after)
    )
    worst = new.nlargest(1, "dry_chance")
    was = f" It was {chances(old['dry_chance'].nlargest(1))[0]}." if len(old) else ""
    lines = [
        f"The highest chance of a dry day at ATM {atm} in the coming week is now "
        f"{chances(worst['dry_chance'])[0]}, on {day_names(worst['date'])[0]}.{was}"
    ]
    for row in at_risk[at_risk["atm_id"] == atm].itertuples():
        lines.append(f"It is {'an emergency' if row.emergency else 'on the risk list'}. {row.reason}")
    return lines


def other_visits_told(amendment: pd.DataFrame, due: pd.DataFrame) -> list[str]:
    """A visit that is added or brought forward may leave the machine's next one with nothing to do."""
    last = amendment.iloc[-1]
    later = due[(due["atm_id"] == last.atm_id) & (due["date"] > last.date) & ~is_among(due, amendment)]
    if later.empty or last.change not in ("added", "moved"):
        return []
    day = later["date"].min()
    return [
        f"Its visit on {day_names(pd.Series([day]))[0]} still stands. If that is now needless: "
        f"atm-pipeline amend --atm {shlex.quote(last.atm_id)} --date {day:%Y-%m-%d} --cancel"
    ]


def new_breaches(before: pd.DataFrame, after: pd.DataFrame) -> str | None:
    """The limits that VAN_ROUTES breaks after the change, if it breaks more than before."""
    if after["breach"].count() <= before["breach"].count():
        return None
    return f"it would break {' and '.join(after['breach'].dropna().unique())}."
