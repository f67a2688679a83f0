"""A replay: the orders, their rivals, and the trade between cost and availability."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.orders.order_rows import order_rows
from atm_pipeline.dispatch.replay.foresight import foresight
from atm_pipeline.dispatch.replay.mornings import Desk, Months, live_through
from atm_pipeline.dispatch.replay.rivals import min_max, own_visits, weekly_plan
from atm_pipeline.dispatch.replay.stretch import Stretch, totals
from atm_pipeline.dispatch.replay.trade import FACTORS, plain_desks, trade_of
from atm_pipeline.dispatch.situation.machines import Rates
from atm_pipeline.dispatch.tables import REPLAY_DAYS, REPLAY_SUMMARY, REPLAY_VISITS
from atm_pipeline.forecast.daily.morning import Inputs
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
    played = {"orders": stretch.outcome(ours.loads, ours.carrier, visits)}

    # Whatever knows nothing of vans takes a visit to cost what routing made it cost.
    by_van = played["orders"]["route_cost"].sum() / max(played["orders"]["visits"].sum(), 1)
    if carrier:
        desks = plain_desks(stretch, trade, by_van)
        for _ in live_through(stretch, desks, months, tick):
            pass
    plans = months.plans(last.to_period("M"))
    for name, loads in _rivals(stretch, plans.table, by_van).items():
        played[name] = stretch.outcome(loads, ours.carrier)

    summary = REPLAY_SUMMARY.conform(
        pd.DataFrame([totals(days) | {"policy": name} for name, days in played.items()])
    )
    facts: dict[str, Fact] = {
        "from": f"{first:%Y-%m-%d}",
        "to": f"{last:%Y-%m-%d}",
        "atms": int(stretch.active.any(axis=1).sum()),
    }
    facts |= {name: round(float(summary.at[0, name]), 4) for name in ("cost_per_atm_week", "availability")}
    return Replay(
        Result(visits, {"visits": len(visits)}),
        Result(REPLAY_DAYS.conform(pd.concat(days.assign(policy=name) for name, days in played.items()))),
        Result(summary, facts, stretch.notices + notices + plans.notices),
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
            orders.append(order_rows(morning, decision))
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
    return visits, Result(pd.concat([day.table for day in routes], ignore_index=True), notices=told), notices


def _rivals(stretch: Stretch, plans: pd.DataFrame, by_van: float) -> dict[str, np.ndarray]:
    machines, days = stretch.machines, len(stretch.dates)
    fee, rates = machines.visit_cost + by_van, Rates.of(stretch.inputs.settings)
    rivals = {"weekly_plan": weekly_plan(stretch, plans)} if len(plans) else {}
    rivals["min_max"] = min_max(stretch, fee)
    if not np.isnan(theirs := own_visits(stretch)).all():
        rivals["own_visits"] = theirs
    servable = stretch.servable[:, :days]
    best = foresight(stretch.demand, stretch.shares, servable, stretch.opening, machines.limit, fee, rates)
    return rivals | {"foresight": best}
