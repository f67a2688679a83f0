"""Every ATM's balance, past and projected, as the data behind the page's search box.

Series are flat lists, ATM after ATM, which keeps a large network's page small and quick to open.
"""

from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.report.daily.contents import OrdersContents

UNKNOWN = -1


def balance_data(contents: OrdersContents, decimals: int) -> dict[str, Any]:
    """Amounts are whole numbers, in units of 10 ** -decimals."""
    table, positions = contents.table("projected_balances"), contents.table("cash_positions")
    atms = pd.Index(positions["atm_id"])
    dates = pd.DatetimeIndex(table["date"].unique()).union([contents.day])
    today = dates.get_loc(contents.day)
    table = table[table["atm_id"].isin(atms)]
    atm, day = atms.get_indexer(table["atm_id"]), dates.get_indexer(table["date"])

    def units(amounts: pd.Series, places: int = decimals) -> np.ndarray:
        return (amounts * 10**places).round().fillna(UNKNOWN).to_numpy(np.int64)

    def series(name: str, first: int = 0, places: int = decimals) -> list[int]:
        grid = np.full((len(atms), len(dates)), UNKNOWN)
        grid[atm, day] = units(table[name], places)
        return grid[:, first:].ravel().tolist()

    visited = table["load"].notna().to_numpy()
    visits = pd.DataFrame({"load": units(table["load"]), "kind": table["visit"].fillna("made").to_numpy()})
    visits = visits.set_axis(atm * len(dates) + day)[visited]
    clusters = contents.table("atm_locations").set_index("atm_id")["cluster"].reindex(atms)
    deposits = {}
    if contents.has_deposits:
        deposits = {
            "inBinNow": units(positions["in_bin"]).tolist(),
            "inBin": series("in_bin"),
            "deposits": series("deposits"),
            "fullPerMille": series("full_chance", today, places=3),
        }
    return deposits | {
        "decimals": decimals,
        "ids": atms.tolist(),
        "dates": dates.strftime("%Y-%m-%d").tolist(),
        "today": today,
        "cluster": clusters.fillna("").tolist(),
        "cash": units(positions["cash"]).tolist(),
        "note": positions["note"].fillna("").tolist(),
        "balance": series("balance"),
        "demand": series("demand"),
        "low": series("low", today),
        "high": series("high", today),
        "dryPerMille": series("dry_chance", today, places=3),
        # For each kind of visit, its load by its place in `balance`.
        "visits": {kind: rows["load"].to_dict() for kind, rows in visits.groupby("kind")},
    }
