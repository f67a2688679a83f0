"""orders.html and sheets.html: gathers what a morning's pages show. The wording is in the templates."""

from typing import Any

import pandas as pd

from atm_pipeline.cash.arrivals import Arrivals
from atm_pipeline.report.daily.balances import balance_data
from atm_pipeline.report.daily.contents import OrdersContents
from atm_pipeline.report.daily.crews import unrouted_visits, van_totals
from atm_pipeline.report.daily.lists import clock
from atm_pipeline.report.daily.route_map import route_map
from atm_pipeline.report.rendering import render

ROWS_LISTED = 3000  # more than a morning's orders for 10,000 ATMs; longer lists are in orders.xlsx


def orders_html(contents: OrdersContents, stops: pd.DataFrame) -> str:
    orders, at_risk = contents.table("daily_orders"), contents.table("machines_at_risk")
    positions, outlook = contents.table("cash_positions"), contents.table("visit_outlook")
    orders = orders.sort_values(["date", "van", "stop", "risk_without"], ascending=[True, True, True, False])
    shared, arrivals = _shared(contents, stops), Arrivals.from_columns(positions)
    days = outlook.assign(date=outlook["date"].dt.strftime("%Y-%m-%d"), holiday=outlook["holiday"].fillna(""))
    first_atm = pd.concat([table["atm_id"].head(1) for table in (at_risk, orders, positions)]).tolist()[:1]
    return render(
        "daily/orders.html",
        **shared,
        atm_count=len(positions),
        cash_held=positions["cash"].sum() + positions["in_bin"].sum(),
        deposits=contents.has_deposits,
        share_before_visit=arrivals.share.mean(),
        miss_chance=arrivals.miss_chance.mean(),
        orders=_listed(orders),
        at_risk=_listed(at_risk),
        flagged=_listed(contents.flagged),
        emergencies=int(at_risk["emergency"].sum()),
        vault=contents.vault.to_dict("records"),
        outlook=outlook.to_dict("records"),
        plot=route_map(contents, stops),
        warnings=contents.warnings,
        notices=contents.notices,
        charts={
            "outlook": days.fillna(0).to_dict("list"),
            "deposits": contents.has_deposits,
            "firstAtm": first_atm,
        },
        atms=balance_data(contents, shared["decimals"]),
    )


def sheets_html(contents: OrdersContents, stops: pd.DataFrame) -> str:
    unrouted = unrouted_visits(contents).to_dict("records")
    return render("daily/sheets.html", **_shared(contents, stops), unrouted=unrouted)


def _shared(contents: OrdersContents, stops: pd.DataFrame) -> dict[str, Any]:
    vans = van_totals(contents, stops).to_dict("records")
    for van, (_, own) in zip(vans, stops.groupby(["date", "van"]), strict=True):
        van["route"] = own.to_dict("records")
    return {
        "today": contents.day,
        "settings": contents.settings,
        "simulated": contents.settings.simulated,
        "decimals": 0
        if contents.table("projected_balances")[["balance", "in_bin"]].max(axis=None) >= 10_000
        else 2,
        "top_up": contents.top_up,
        "notes": contents.note_columns,
        "vans": vans,
        "clock": clock,
    }


def _listed(table: pd.DataFrame) -> dict[str, Any]:
    return {"rows": table.head(ROWS_LISTED).to_dict("records"), "count": len(table)}
