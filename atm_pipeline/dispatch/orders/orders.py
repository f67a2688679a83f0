"""A morning's orders, the machines at risk, and the outlook."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.order_rows import order_rows
from atm_pipeline.dispatch.orders.outlook import outlook
from atm_pipeline.dispatch.orders.risks import machines_at_risk
from atm_pipeline.dispatch.situation.machines import Machines
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.errors import UserError
from atm_pipeline.forecast.daily.forecast import Forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.matrices import by_day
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
) -> Dispatch:
    """From DAILY_FORECAST, and the three tables of `cash_positions`."""
    known, carrier = Forecast.of(forecast), carrier or PlainCarrier.under(morning.visits)
    if known.atms.empty:
        raise UserError(
            f"No ATM is in service in the four weeks from {morning.day:%Y-%m-%d}. Check the register's dates."
        )
    situation = Situation.of(
        morning,
        known,
        machines_on(morning, known.atms, carrier),
        positions["cash"].to_numpy(),
        ((positions["last_visit"] - morning.day) / DAY).fillna(-np.inf).to_numpy(),
        by_day(booked, "load", known.atms, morning.dates),
    )
    decision = Decision.of(situation, carrier)
    unknown = (positions["balance"].isna() & positions["last_visit"].isna()).to_numpy()
    orders = DAILY_ORDERS.conform(order_rows(morning, decision, unknown))

    notices = situation.override_notices
    if not situation.machines.working[:, 0].any():
        notices += (f"{morning.day:%Y-%m-%d} is no service day, so nothing is ordered.",)
    facts: dict[str, Fact] = {
        "orders": len(orders),
        "cash_loaded": round(float(orders["load"].sum()), 2),
        "cash_to_bring": round(float(orders["to_bring"].sum()), 2),
    }
    return Dispatch(
        Result(orders, facts, notices),
        machines_at_risk(decision, unknown),
        *outlook(morning, decision, orders, past),
        decision.choice.routes,
    )


def machines_on(morning: Morning, atms: pd.Index, carrier: Carrier) -> Machines:
    return Machines.of(
        morning.settings,
        morning.locations,
        morning.calendar_days,
        atms,
        morning.dates,
        carrier.most_load(atms),
    )
