"""The vans' days, as crews and the vault need them."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.cassettes.stock import CassetteStock
from atm_pipeline.dispatch.routes.offers import on_board
from atm_pipeline.planning.delivery import order_columns
from atm_pipeline.planning.limits import amounts_for
from atm_pipeline.report.daily.contents import OrdersContents

_KEY = ["atm_id", "date"]
_SITE = ["atm_id", "name", "address", "cluster", "latitude", "longitude"]
_HOURS = ["opens_at", "closes_at", "opening_hours"]


def crew_stops(contents: OrdersContents) -> pd.DataFrame:
    """VAN_ROUTES with each stop's site, the cash and notes to bring, and whether it was `booked` earlier."""
    notes, orders = list(contents.note_columns), contents.table("daily_orders")
    stops = contents.routes.merge(
        orders.reindex(columns=[*_KEY, "to_bring", "to_collect", *notes]), how="left", on=_KEY
    )
    stops["booked"] = booked = stops["to_bring"].isna()
    stops["to_bring"] = stops["to_bring"].fillna(stops["carried"])
    stops["to_collect"] = stops["to_collect"].fillna(stops["collected"])
    if notes and booked.any():
        stops = stops.fillna(_notes_of_booked(contents, stops[booked]).reindex(columns=notes))
    return _with_sites(contents, stops)


def unrouted_visits(contents: OrdersContents) -> pd.DataFrame:
    """The orders that are on no van's route, each with its site."""
    orders = contents.table("daily_orders")
    return _with_sites(contents, orders[orders["van"].isna()])


def van_totals(contents: OrdersContents, stops: pd.DataFrame) -> pd.DataFrame:
    vans = stops.groupby(["date", "van"])
    firsts = vans[["depot", "leaves_at", "returns_at", "breach"]].first()
    amounts = vans[["driving_minutes", "to_bring", "to_collect", *contents.note_columns]]
    sums = amounts.sum().where(amounts.count().eq(vans.size(), axis=0))  # no total if one stop's is unknown
    fullest = [
        on_board(own["to_bring"].to_numpy(), own["collected"].fillna(0).to_numpy()).max() for _, own in vans
    ]
    return firsts.assign(stops=vans.size(), most_on_board=fullest).join(sums).reset_index()


def _with_sites(contents: OrdersContents, visits: pd.DataFrame) -> pd.DataFrame:
    return visits.merge(contents.table("atm_locations")[_SITE + _HOURS], how="left", on="atm_id")


def _notes_of_booked(contents: OrdersContents, stops: pd.DataFrame) -> pd.DataFrame:
    """A load that the bank booked itself may not be whole bundles, and then has no notes."""
    orders = contents.settings.orders
    amounts = amounts_for(orders, contents.table("atm_locations"), pd.Index(stops["atm_id"]))
    load = stops["load"].to_numpy()
    whole = amounts.down(load)
    positions = contents.table("cash_positions").set_index("atm_id").reindex(stops["atm_id"])
    if stock := CassetteStock.from_columns(positions, orders.all_denominations):
        amounts = stock.filling(amounts, refilled=np.zeros(len(load), dtype=bool))
    left = None if orders.delivery == "swap" else load - stops["carried"].to_numpy()
    notes = pd.DataFrame(order_columns(whole, left, amounts), stops.index)
    return notes[np.isclose(notes["to_bring"], stops["carried"])]
