"""A replay: the orders, their rivals, and the trade between cost and availability."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.orders.doubts import Doubts
from atm_pipeline.dispatch.orders.order_rows import order_rows
from atm_pipeline.dispatch.orders.orders import carrying
from atm_pipeline.dispatch.replay.foresight import foresight
from atm_pipeline.dispatch.replay.min_max import min_max
from atm_pipeline.dispatch.replay.mornings import Desk, Months, live_through
from atm_pipeline.dispatch.replay.outcomes import outcome, totals
from atm_pipeline.dispatch.replay.own_visits import as_recorded, record_notices
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.replay.trade import FACTORS, plain_desks, trade_of
from atm_pipeline.dispatch.replay.weekly_plan import weekly_plan
from atm_pipeline.dispatch.situation.machines import Rates
from atm_pipeline.dispatch.tables import REPLAY_DAYS, REPLAY_SUMMARY, REPLAY_VISITS
from atm_pipeline.forecast.daily.morning import Inputs, visit_settings
from atm_pipeline.planning.cost_warnings import dry_day_warnings
from atm_pipeline.tables import Fact, Result


class Replay(NamedTuple):
    visits: Result
    days: Result
    summary: Result
    trade: Result
    routes: Result | None


def replay(
    inputs: Inputs,
    first: pd.Timestamp,
    last: pd.Timestamp,
    months: Months,
    carrier: Carrier | None = None,
    tick: Callable[[], None] = lambda: None,
    trade: tuple[float, ...] = FACTORS,
) -> Replay:
    """`tick` is called after each day. With a carrier the days are played twice: the trade has no routes."""
    stretch = Stretch.of(inputs, first, last, carrier or PlainCarrier())
    desks = plain_desks(stretch, trade)
    ours = Desk(stretch, carrier, desks[0].dry_day_cost) if carrier else desks[0]
    visits, routes, notices = _orders(stretch, [ours] if carrier else desks, months, tick)
    if carrier:
        stretch = stretch.as_routed(ours.loads, ours.shares, ~np.isnan(ours.minutes))
    played = {"orders": outcome(stretch, ours.loads, ours.carrier, routed=visits)}

    # Whatever knows nothing of vans takes a visit to cost what routing made it cost.
    by_van = played["orders"]["route_cost"].sum() / max(played["orders"]["visits"].sum(), 1)
    if carrier:
        desks = plain_desks(stretch, trade, by_van)
        for _ in live_through(stretch, desks, months, tick):
            pass
    plans = months.plans(last.to_period("M"))
    rivals, remarks = _rivals(stretch, plans.table, ours.carrier, by_van)
    played |= rivals
    remarks += dry_day_warnings(
        ours.dry_day_cost, stretch.machines.visit_cost, visit_settings(inputs.settings)
    )

    summary = REPLAY_SUMMARY.conform(
        pd.DataFrame([totals(days) | {"policy": name} for name, days in played.items()])
    )
    facts: dict[str, Fact] = {
        "from": f"{first:%Y-%m-%d}",
        "to": f"{last:%Y-%m-%d}",
        "atms": int(stretch.active.any(axis=1).sum()),
        "share_before_visit": round(float(stretch.arrivals.share.mean()), 3),
    }
    facts |= {name: round(float(summary.at[0, name]), 4) for name in ("cost_per_atm_week", "availability")}
    return Replay(
        Result(visits, {"visits": len(visits)}),
        Result(REPLAY_DAYS.conform(pd.concat(days.assign(policy=name) for name, days in played.items()))),
        Result(summary, facts, stretch.notices + notices + remarks + plans.notices),
        trade_of(stretch, desks, by_van),
        routes,
    )


def _orders(
    stretch: Stretch, desks: list[Desk], months: Months, tick: Callable[[], None]
) -> tuple[pd.DataFrame, Result | None, tuple[str, ...]]:
    """The first desk's REPLAY_VISITS and routes, and notices."""
    orders, routes, refused = [], [], []
    for morning, decision in live_through(stretch, desks, months, tick):
        if decision is None:
            refused.append(morning.day)
            continue
        if len(decision.rows):
            orders.append(order_rows(morning, decision, Doubts.none(len(decision.offer.day))))
        if decision.choice.routes:
            routes.append(decision.choice.routes)
    visits = REPLAY_VISITS.conform(pd.concat(orders) if orders else pd.DataFrame())
    notices = tuple(
        f"Mornings without orders, for want of recent withdrawals: {len(refused):,}, from {day:%Y-%m-%d}."
        for day in refused[:1]
    )
    if not routes:
        return visits, None, notices
    told = tuple(dict.fromkeys(notice for day in routes for notice in day.notices))
    stops = pd.concat([day.table for day in routes], ignore_index=True)
    return visits, carrying(Result(stops, notices=told), visits), notices


def _rivals(
    stretch: Stretch, plans: pd.DataFrame, carrier: Carrier, by_van: float
) -> tuple[dict[str, pd.DataFrame], tuple[str, ...]]:
    """Each rival's days, and notices."""
    machines, rates = stretch.machines, Rates.of(stretch.inputs.settings)
    fee, notices = machines.visit_cost + by_van, tuple[str, ...]()
    rivals = {"weekly_plan": outcome(stretch, weekly_plan(stretch, plans), carrier)} if len(plans) else {}
    rivals["min_max"] = outcome(stretch, min_max(stretch, fee), carrier)
    if not np.isnan(stretch.records.loads).all():
        played = as_recorded(stretch)
        rivals["own_visits"] = outcome(stretch, stretch.records.loads, carrier, played=played)
        notices = record_notices(stretch, played)
    if stretch.deposits is not None:  # Wagner and Whitin's recursion knows only cash that falls
        return rivals, notices
    servable = stretch.visitable[:, : len(stretch.dates)]
    best = foresight(
        stretch.demand, stretch.shares, servable, stretch.opening.payable, machines.limit, fee, rates
    )
    return rivals | {"foresight": outcome(stretch, best, carrier)}, notices
