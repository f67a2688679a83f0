"""A small simulated network, and its mornings and replays."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

from atm_pipeline.cash.deposits import deposits_of
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.dispatch.orders.orders import daily_orders
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.dispatch.replay.comparison import replay
from atm_pipeline.features.calendar import calendar_days
from atm_pipeline.features.history import History
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.forecast.daily.fit import daily_fit
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Inputs, Morning
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline.tables import Result
from atm_pipeline_tests.stages import settings_of

SIZES = {"A": 10_000, "B": 14_000, "C": 6_000, "D": 20_000, "E": 8_000, "F": 12_000}  # of a day


def withdrawals(sizes=SIZES, first="2025-03-24", last="2025-07-20", noise=0.12, seed=0):
    dates = pd.date_range(first, last)
    luck = np.random.default_rng(seed).lognormal(0, noise, (len(sizes), len(dates)))
    amounts = np.outer(list(sizes.values()), np.where(dates.day_of_week == 4, 1.3, 0.95)) * luck
    rows = pd.MultiIndex.from_product([list(sizes), dates], names=["atm_id", "date"]).to_frame(index=False)
    return RAW_WITHDRAWALS.conform(rows.assign(amount=amounts.round().ravel()))


DAYS = withdrawals()


def entries(*rows):
    """Each is a kind, an ATM, a date and an amount."""
    table = pd.DataFrame(rows, columns=["kind", "atm_id", "date", "amount"])
    return PLANNER_ENTRIES.conform(
        table.assign(date=pd.to_datetime(table["date"]), source="file.csv, line 2")
    )


def balances(date, **days_of_cash):
    """Enough for 20 days, unless given."""
    return [("balance", atm, date, size * days_of_cash.get(atm, 20)) for atm, size in SIZES.items()]


def inputs_of(rows=(), days=DAYS, register=None, holidays=(), visits=None, **sections):
    settings = settings_of(visits={"cost": 100, "dry_day_cost": 1000} | (visits or {}), **sections)
    feast = pd.DataFrame(
        {"date": pd.to_datetime(list(holidays)), "name": "the Feast", "kind": "holiday", "religious": True}
    )
    occasions = calendar_days(settings.calendar, range(2024, 2027)).table
    occasions = (
        pd.concat([occasions, feast], ignore_index=True).astype(occasions.dtypes) if len(feast) else occasions
    )
    given = rows if isinstance(rows, pd.DataFrame) else entries(*rows)
    return Inputs(settings, days, ATM_LOCATIONS.conform(pd.DataFrame(register)), occasions, given)


def fit_of(inputs, month):
    history = History(
        pd.Period(month, "M"), inputs.settings, inputs.days, inputs.locations, inputs.calendar_days
    )
    deposits = deposits_of(inputs.deposits, inputs.settings, inputs.locations)
    return daily_fit(history, CashRecords(inputs.entries, deposits=deposits))


@cache
def usual_fit(month):
    return fit_of(inputs_of(), month)


def morning(day, inputs, sent=(), fit=None):
    """`sent` are earlier orders: an ATM, a date, a load and the morning of the order."""
    now = Morning(pd.Timestamp(day), inputs)
    sent = pd.DataFrame(sent, columns=SENT_ORDERS.names[:4]).astype({"date": "M8[s]", "ordered_on": "M8[s]"})
    forecast = daily_forecast(now, fit or usual_fit(now.day.to_period("M")))
    positions = cash_positions(now, forecast, SENT_ORDERS.conform(sent))
    made = daily_orders(now, forecast, *(part.table for part in positions))
    return SimpleNamespace(
        orders=made.orders.table.set_index("atm_id"),
        at_risk=made.at_risk.table.set_index("atm_id"),
        positions=positions[0].table.set_index("atm_id"),
        balances=made.balances.table,
        outlook=made.outlook.table,
        notices=" ".join(notice for part in (forecast, *positions, *made[:4]) for notice in part.notices),
    )


def months_of(inputs=None, fit=None):
    """For a replay without the monthly plan: this fit, else those of the inputs, else the usual ones."""
    fits = (lambda month: fit or fit_of(inputs, month)) if inputs else usual_fit
    return SimpleNamespace(fit=fits, plans=lambda last: Result(pd.DataFrame()))


def replayed(inputs, first, last, trade=()):
    return replay(inputs, pd.Timestamp(first), pd.Timestamp(last), months_of(), trade=trade)
