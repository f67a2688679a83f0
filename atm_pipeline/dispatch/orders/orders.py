"""A morning's orders, the machines at risk, and the outlook."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.arrivals import Arrivals
from atm_pipeline.cash.records import CALLED_OFF
from atm_pipeline.days import DAY
from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.cassettes.stock import CassetteStock
from atm_pipeline.dispatch.cassettes.warnings import with_empty_cassettes
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.doubts import Doubts
from atm_pipeline.dispatch.orders.order_rows import order_rows
from atm_pipeline.dispatch.orders.outlook import outlook
from atm_pipeline.dispatch.orders.risks import machines_at_risk
from atm_pipeline.dispatch.situation.deposits import flows_of
from atm_pipeline.dispatch.situation.hours import VisitHours, within
from atm_pipeline.dispatch.situation.machines import Machines
from atm_pipeline.dispatch.situation.situation import OverdueVisits, Situation
from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.errors import UserError
from atm_pipeline.forecast.daily.forecast import Forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.matrices import by_day, has_row
from atm_pipeline.planning.cost_warnings import dry_day_warnings
from atm_pipeline.planning.limits import intake_of
from atm_pipeline.tables import Fact, Result


class Dispatch(NamedTuple):
    orders: Result
    at_risk: Result
    balances: Result
    outlook: Result
    routes: Result | None


def daily_orders(
    morning: Morning,
    forecast: Result,
    positions: pd.DataFrame,
    booked: pd.DataFrame,
    past: pd.DataFrame,
    carrier: Carrier | None = None,
    only_booked: bool = False,
) -> Dispatch:
    """From DAILY_FORECAST, and the three tables of `cash_positions`.

    With `only_booked` nothing new is ordered, but routes, risks and later days are worked out as usual.
    """
    known, carrier = Forecast.of(forecast), carrier or PlainCarrier.under(morning.visits)
    if known.atms.empty:
        raise UserError(
            f"No ATM is in service in the four weeks from {morning.day:%Y-%m-%d}. Check the register's dates."
        )
    situation, doubts = situation_of(morning, known, positions, booked, carrier), Doubts.of(positions)
    decision = Decision.of(situation.closed() if only_booked else situation, carrier)
    orders = DAILY_ORDERS.conform(order_rows(morning, decision, doubts))

    notices = situation.override_notices
    notices += dry_day_warnings(situation.rates.dry_day, situation.machines.visit_cost, morning.visits)
    if not situation.machines.working[:, 0].any():
        notices += (f"{morning.day:%Y-%m-%d} is no service day, so nothing is ordered.",)
    return Dispatch(
        Result(orders, order_facts(orders), notices),
        with_empty_cassettes(machines_at_risk(decision, doubts), morning, decision),
        *outlook(morning, decision, orders, past),
        carrying(decision.choice.routes, orders) if decision.choice.routes else None,
    )


def order_facts(orders: pd.DataFrame) -> dict[str, Fact]:
    return {
        "orders": len(orders),
        "cash_loaded": round(float(orders["load"].sum()), 2),
        "cash_to_bring": round(float(orders["to_bring"].sum()), 2),
    }


def situation_of(
    morning: Morning, forecast: Forecast, positions: pd.DataFrame, booked: pd.DataFrame, carrier: Carrier
) -> Situation:
    atms, dates = forecast.atms, morning.dates
    arrivals = carriers_arrivals(morning, carrier, atms, Arrivals.from_columns(positions))
    intake, in_bin = (
        intake_of(morning.settings.orders, morning.locations, atms),
        positions["in_bin"].fillna(0),
    )
    situation = Situation.of(
        morning,
        *flows_of(forecast, intake, in_bin.to_numpy(), VisitHours.usual(arrivals, len(dates))),
        machines_on(morning, atms, carrier),
        positions["cash"].to_numpy(),
        ((positions["last_visit"] - morning.day) / DAY).fillna(-np.inf).to_numpy(),
        by_day(booked, "load", atms, dates),
        arrivals.miss_chance,
    )
    notes = morning.settings.orders.all_denominations
    situation = situation.with_cassettes(CassetteStock.from_columns(positions, notes))
    overdue = OverdueVisits(positions["overdue_load"].to_numpy(), positions["overdue_chance"].to_numpy())
    return replace(situation, overdue=overdue).timed(by_day(booked, "arrives_minute", atms, dates))


def carrying(routes: Result, orders: pd.DataFrame) -> Result:
    """VAN_ROUTES with the cash that the orders state, since a top-up depends on its routed hour."""
    stated = routes.table[["atm_id", "date"]].merge(orders, how="left")["to_bring"].to_numpy()
    carried = np.where(np.isnan(stated), routes.table["carried"], stated)
    return replace(routes, table=routes.table.assign(carried=carried))


def carriers_arrivals(morning: Morning, carrier: Carrier, atms: pd.Index, usual: Arrivals) -> Arrivals:
    """A carrier that knows its own hours is believed, unless the settings give the share itself."""
    if morning.visits.share_before_visit is not None:
        return usual
    return within(carrier.hours(atms), morning.day_shape, usual)


def machines_on(morning: Morning, atms: pd.Index, carrier: Carrier) -> Machines:
    """A day whose visit was cancelled or moved gets no new one."""
    machines = Machines.of(
        morning.settings,
        morning.locations,
        morning.calendar_days,
        atms,
        morning.dates,
        carrier.most_load(atms),
    )
    withdrawn = morning.entries_of("no_load")
    free = ~has_row(withdrawn[withdrawn["status"].isin(CALLED_OFF)], atms, morning.dates)
    return replace(machines, servable=machines.servable & free)
