"""A morning's tables under the desk's changes.

The programme takes the desk's visits as booked, so it orders around them and the vans serve them. Their rows
are then put among the morning's orders.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.amendments.record import VISIT, in_force, in_words, is_among
from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.orders.order_rows import visit_columns
from atm_pipeline.dispatch.orders.orders import Dispatch, carrying, daily_orders, order_facts, situation_of
from atm_pipeline.dispatch.position_tables import BOOKED_VISITS
from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.forecast.daily.forecast import Forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.tables import Result


class Grounds(NamedTuple):
    """What a morning's orders rest on, in the order in which `daily_orders` takes it."""

    morning: Morning
    forecast: Result
    positions: pd.DataFrame
    booked: pd.DataFrame
    past: pd.DataFrame
    carrier: Carrier


def amended_orders(grounds: Grounds, amendments: pd.DataFrame, sent: pd.DataFrame | None = None) -> Dispatch:
    """With the orders that were `sent`, all others stay as they are. Without, they are chosen afresh."""
    if amendments.empty and sent is None:
        return daily_orders(*grounds)
    morning = grounds.morning
    last = in_force(amendments, morning.entries_of("no_load"))
    desk = last[last["load"].notna() & last["date"].isin(morning.dates)]
    desk = desk[desk["atm_id"].isin(grounds.positions["atm_id"])]
    kept = DAILY_ORDERS.empty() if sent is None else sent[~is_among(sent, last)]
    booked = pd.concat([grounds.booked[~is_among(grounds.booked, last)], kept, desk], ignore_index=True)
    grounds = grounds._replace(booked=BOOKED_VISITS.conform(booked))
    made = daily_orders(*grounds, only_booked=sent is not None)

    settled = [kept, _rows_of(desk[desk["ordered_on"] == morning.day], grounds, made)]
    orders = _joined([made.orders.table, *settled], made.routes)
    told = in_words(amendments[amendments["ordered_on"] == morning.day])
    made = made._replace(
        orders=Result(orders, order_facts(orders), (*told, *made.orders.notices)),
        routes=made.routes and carrying(made.routes, orders),
    )
    return _shown_as_ordered(made, pd.concat(settled))


def _rows_of(desk: pd.DataFrame, grounds: Grounds, made: Dispatch) -> pd.DataFrame:
    """The desk's visits as orders. Each one's risk is that of the machine without it."""
    morning, forecast, rows = grounds.morning, Forecast.of(grounds.forecast), [DAILY_ORDERS.empty()]
    due = pd.concat([grounds.booked, made.orders.table], ignore_index=True)
    for place in range(len(desk)):
        visit = desk.iloc[[place]]
        others = due[~is_among(due, visit)]
        situation = situation_of(morning, forecast, grounds.positions, others, grounds.carrier)
        situation = situation[forecast.atms.get_indexer(visit["atm_id"])]
        columns = visit_columns(situation, morning.dates.get_indexer(visit["date"]), visit["load"].to_numpy())
        why = visit["reason"].fillna("").iloc[0].rstrip(".")
        reason = f"The desk {visit['change'].iloc[0]} it" + (f": {why}." if why else ".")
        rows.append(pd.DataFrame(columns).assign(ordered_on=morning.day, set_by="desk", reason=reason))
    return pd.concat(map(DAILY_ORDERS.conform, rows), ignore_index=True)


def _joined(parts: list[pd.DataFrame], routes: Result | None) -> pd.DataFrame:
    """With each order's place on the routes as they are now."""
    orders = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    orders = orders.sort_values(VISIT, ignore_index=True)
    if routes:
        stops = orders[VISIT].merge(routes.table, how="left")
        orders = orders.assign(van=stops["van"], stop=stops["stop"], arrives_minute=stops["arrives_at"])
    return DAILY_ORDERS.conform(orders)


def _shown_as_ordered(made: Dispatch, settled: pd.DataFrame) -> Dispatch:
    """The outlook has this morning's settled visits as booked by an earlier one."""
    balances, days = made.balances.table, made.outlook.table
    balances = balances.assign(visit=balances["visit"].mask(is_among(balances, settled), "ordered"))
    count = np.array([(settled["date"] == date).sum() for date in days["date"]])
    days = days.assign(booked=days["booked"] - count, ordered=days["ordered"] + count)
    return made._replace(
        balances=replace(made.balances, table=balances), outlook=replace(made.outlook, table=days)
    )
