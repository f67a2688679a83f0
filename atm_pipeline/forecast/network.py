"""The whole network's forecast: the method's, the newcomers', and no demand while out of service."""

import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.forecast.newcomers import forecast_newcomers
from atm_pipeline.forecast.tables import DEMAND_FORECAST
from atm_pipeline.tables import Result

_CASH = [column.name for column in DEMAND_FORECAST.columns if column.kind == "float"]
_FALLBACKS = {
    "short_history": "ATMs with a short history, and so a wider interval",
    "similar_atms": "New ATMs planned from similar ones, with a wide interval",
}


def network_forecast(history: History, status: pd.DataFrame, established: Result) -> Result:
    rows = established.table
    newcomers = pd.Index(status["atm_id"][status["status"] == "new"])
    if len(newcomers):
        rows = pd.concat([rows, forecast_newcomers(history, rows, newcomers)])
    rows = rows.sort_values(["atm_id", "week_start"], ignore_index=True)
    rows[_CASH] = rows[_CASH].mul(_share_in_service(history, rows), axis=0)

    atms = rows.groupby("basis")["atm_id"].nunique()
    notices = tuple(f"{words}: {atms[basis]}." for basis, words in _FALLBACKS.items() if basis in atms)
    total = float(rows["forecast"].sum())
    facts = {"total_forecast": round(total, 2)}
    if total > 0:
        facts["width"] = round(float((rows["upper"] - rows["lower"]).sum()) / total, 4)
    return Result(DEMAND_FORECAST.conform(rows), established.facts | facts, established.notices + notices)


def _share_in_service(history: History, rows: pd.DataFrame) -> pd.Series:
    """The share of each week between a newcomer's opening date and any ATM's closing date."""
    dates = rows[["atm_id"]].merge(history.locations, how="left", on="atm_id")
    opens = (dates["opening_date"] - rows["week_start"]).dt.days.where(rows["basis"] == "similar_atms")
    closes = (dates["closing_date"] - rows["week_start"]).dt.days + 1
    return (closes.fillna(7).clip(0, 7) - opens.fillna(0).clip(0, 7)).clip(lower=0) / 7
