"""Stored tables as people get them: whole van numbers, clock times, and no columns for what a bank lacks."""

import pandas as pd

from atm_pipeline.settings import Settings
from atm_pipeline.tables import TEXT

_ROUTE_COLUMNS = ["van", "stop", "arrives_at", "van_days", "driving_minutes"]
_DEPOSIT_COLUMNS = [
    *("expected_in_bin", "to_collect", "full_risk_without", "runs", "in_bin", "deposits"),
    *("full_days", "refused", "collected"),
]
_TIMES = ["leaves_at", "arrives_at", "returns_at"]
_DECIMALS = {"risk_without": 4, "full_risk_without": 4, "chance": 4, "availability": 6, "driving_minutes": 1}


def listed(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Amounts have at most two decimals."""
    table = table.rename(columns={"arrives_minute": "arrives_at"})
    times = {name: table[name].map(clock, na_action="ignore") for name in _TIMES if name in table}
    table = table.assign(**times).astype(dict.fromkeys(times, TEXT))
    table = table.round({name: _DECIMALS.get(name, 2) for name in table.select_dtypes("float")})
    if not settings.input.deposits:
        table = table.drop(
            columns=[name for name in _DEPOSIT_COLUMNS if name in table and table[name].isna().all()]
        )
    table = table.astype({name: "Int64" for name in ("full_days", "denomination") if name in table})
    if settings.routes is None:
        return table.drop(columns=_ROUTE_COLUMNS, errors="ignore")
    return table.astype({name: "Int64" for name in ("van", "stop", "van_days") if name in table})


def clock(minutes: float) -> str:
    """510 minutes after midnight is 08:30."""
    hours, past = divmod(round(minutes), 60)
    return f"{hours % 24:02d}:{past:02d}"
