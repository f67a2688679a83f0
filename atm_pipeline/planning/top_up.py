"""Topping up: what is left when the crew comes, what it must bring, and what comes back.

The crew brings b, finds ℓ and leaves min(load, ℓ + b). Nobody knows ℓ when b is packed, so b is the load less
a low quantile of ℓ. The chance of running out allows for the visits at which that still falls short.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import Reconciled, reconcile
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.forwards import Amount, Cash, serve, visit
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.features.dry.weekly_loads import weekly_events, weekly_loads
from atm_pipeline.features.history import History
from atm_pipeline.forecast.week_days import shares_by_day
from atm_pipeline.ingest.wording import listed
from atm_pipeline.planning.cassettes import Amounts
from atm_pipeline.planning.delivery import order_columns
from atm_pipeline.planning.demand import Demand
from atm_pipeline.planning.limits import machine_sizes

# ℓ is held as equally likely values. Each is paired with one level of the next week's demand by a Fibonacci
# lattice, which covers the square of two independent chances evenly.
_POINTS, _STRIDE = 55, 34
_LEVELS = (np.arange(_POINTS) + 0.5) / _POINTS
_PAIRED = np.arange(_POINTS) * _STRIDE % _POINTS
_FOLLOWED_WEEKS = 10  # of loads and balances before the first visit; data may end two months before it


def top_up_orders(
    history: History,
    plan: pd.DataFrame,
    demand: Demand,
    amounts: Amounts,
    day_shares: pd.DataFrame,
    records: CashRecords,
) -> tuple[pd.DataFrame, list[str]]:
    """The order's columns for a plan that has each week of each ATM, sorted by ATM and week."""
    orders, service = history.settings.orders, history.settings.plan.min_service_level
    weeks = plan.groupby("week_start").indices.values()
    first = next(iter(weeks))
    left, notices = _first_left(history, plan.iloc[first], demand[first], day_shares, records)
    parts = []
    for rows in weeks:
        load, wanted = plan["load"].to_numpy()[rows], demand[rows]
        counted_on = np.quantile(left, 1 - orders.top_up_reach, axis=1, method="lower")
        order, cash, chance = _visit(load, left, counted_on, wanted, amounts[rows])
        if service:  # a promised service level is not put at risk to save the van some cash
            counted_on = np.where(chance > 1 - service, left.min(axis=1), counted_on)
            order, cash, chance = _visit(load, left, counted_on, wanted, amounts[rows])
        back = left.mean(axis=1) + order["to_bring"] - cash.mean(axis=1)
        figures = {"expected_left": left.mean(axis=1).round(2), "stockout_chance": chance.round(4)}
        parts.append(pd.DataFrame(figures | order | {"expected_back": abs(back).round(2)}, index=rows))
        left = (np.sort(cash) - wanted.quantiles(_LEVELS[_PAIRED])).clip(min=0)
    columns = pd.concat(parts).sort_index()
    if len(full := plan["atm_id"].iloc[first][(parts[0]["to_bring"] == 0) & (plan["load"].iloc[first] > 0)]):
        notices.append(
            f"Top-up: ATMs that get nothing in the first week, as they should hold their load already: "
            f"{listed(full)}. Check their balances."
        )
    return columns, notices


def cash_reached(plan: pd.DataFrame, demand: np.ndarray, first_left: pd.Series | None = None) -> np.ndarray:
    """The cash in each machine when the crew leaves, given each week's demand. With swap it is the load.

    Where `first_left` or a week's demand is not known, the crew finds what the plan expected.
    """
    cash = plan["load"].to_numpy(copy=True)
    if plan["expected_left"].isna().all():
        return cash
    atm, ids = pd.factorize(plan["atm_id"])
    left = np.full(len(ids), np.nan) if first_left is None else first_left.reindex(ids).to_numpy(copy=True)
    for rows in plan.groupby("week_start").indices.values():
        found = np.where(np.isnan(left[atm[rows]]), plan["expected_left"].to_numpy()[rows], left[atm[rows]])
        cash[rows] = visit(Cash(found), cash[rows], plan["to_bring"].to_numpy()[rows]).payable.round(2)
        left[atm[rows]] = serve(Cash(cash[rows]), demand[rows]).cash.payable
    return cash


def left_before(days: pd.DataFrame, records: CashRecords, plan: pd.DataFrame) -> pd.Series:
    """For `cash_reached`: what each ATM really held on the eve of the plan's first week."""
    start = plan["week_start"].min()
    grid = DayGrid.of(days, pd.Index(plan["atm_id"].unique()), start - _FOLLOWED_WEEKS * WEEK, start - DAY)
    return pd.Series(_reconciled(grid, records).closing[:, -1].clip(min=0), grid.atms)


def _reconciled(grid: DayGrid, records: CashRecords, capacity: Amount = np.inf) -> Reconciled:
    loads = weekly_loads(records, grid.dates[0].day_of_week, top_up=True)
    return reconcile(replace(weekly_events(grid, records, loads, records.readings), capacity=capacity))


def _visit(
    load: np.ndarray, left: np.ndarray, counted_on: np.ndarray, demand: Demand, amounts: Amounts
) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    """The order, the cash that it leaves at each value of `left`, and the chance of running out."""
    order = order_columns(load, counted_on.round(2), amounts)
    cash = visit(Cash(left), load[:, None], order["to_bring"][:, None]).payable
    return order, cash, 1 - demand.outcome(cash)[0].mean(axis=1)


def _first_left(
    history: History, first: pd.DataFrame, demand: Demand, day_shares: pd.DataFrame, records: CashRecords
) -> tuple[np.ndarray, list[str]]:
    """Shape (ATMs, _POINTS): the last known cash, less the demand of the days that the data lacks.

    The first planned week stands in for the week before it: for its demand, and also for its load if the
    data ends before a visit of which there is no record.
    """
    start, atms = history.weeks_to_plan[0], pd.Index(first["atm_id"])
    since = start - _FOLLOWED_WEEKS * WEEK
    days = history.days[history.days["date"] >= since]
    grid = DayGrid.of(days, atms, since, history.cutoff - DAY)
    sizes = machine_sizes(history.settings.orders, history.locations, atms)
    reconciled = _reconciled(grid, records, sizes[:, None])
    cash, notices = reconciled.closing, _oversized(history, records)

    heard = grid.has(days) | ~np.isnan(reconciled.readings.usable)
    last_heard = np.where(heard, np.arange(heard.shape[1]), 0).max(axis=1)
    last_week = 7 * (_FOLLOWED_WEEKS - 1) + np.arange(7)
    held = cash[:, grid.recorded - 1]
    assumed = np.isnan(held) & (last_heard < last_week[0]) & ~np.isnan(cash[np.arange(len(atms)), last_heard])
    held = np.where(assumed, first["load"], held)

    unseen = (shares_by_day(first, day_shares) * (last_week > last_heard[:, None])).sum(axis=1, keepdims=True)
    usual, weeks = first[["forecast"]].to_numpy(), demand.quantiles(_LEVELS)
    # The errors of a few days add up as independent ones do.
    to_go = (unseen * usual + np.sqrt(unseen) * (weeks - weeks.mean(axis=1, keepdims=True))).clip(min=0)
    if assumed.any():
        notices.append(
            f"Top-up: ATMs whose balance is older than their visit of {start - WEEK:%Y-%m-%d}, of which "
            f"there is no record: {assumed.sum():,}. They are taken to get the same load then as a week "
            "later. Approve that week's plan, or give [input] past_loads, to count on the real one."
        )
    if unknown := int((np.isnan(held) & (first["load"] > 0)).sum()):
        notices.append(
            f"Top-up: ATMs with no balance dated {start - WEEK:%Y-%m-%d} to {history.cutoff - DAY:%Y-%m-%d}, "
            f"since their last visit, and no record of that visit: {unknown:,}. Their first order brings "
            "the whole load. Give balances in the file named by [input] balances."
        )
    return np.nan_to_num(held[:, None] - to_go).clip(min=0), notices


def _oversized(history: History, records: CashRecords) -> list[str]:
    """A notice of the balances that a machine cannot hold."""
    readings = records.readings[records.readings["date"] < history.cutoff]
    size = machine_sizes(history.settings.orders, history.locations, readings["atm_id"])
    over = readings.assign(size=size)[readings["amount"] > size]
    if over.empty:
        return []
    row = over.sort_values("date", kind="stable").iloc[-1]
    return [
        f"Balances that are not used, as they are more than the machine holds: {len(over):,}. The latest is "
        f"{records.entries['source'][row.name]}: {row['amount']:,.2f} in ATM {row['atm_id']}, which holds "
        f"{row['size']:,.2f}. Correct the balance or the capacity."
    ]
