"""A week at a machine that takes deposits: the cash that it needs, and whether its bin lasts.

With withdrawals W and deposits D, of which the share ρ is paid out again, a load must cover the deepest point
of the week's net flow:

    Y = max over days t of Σ_{s ≤ t} (W_s − ρ D_s), or 0.

Paying 100 a day, with 500 recycled on the third day, that is 200 at the end of the second, and not the 700
withdrawn. Y takes the place of the week's demand in the policies and the backtest. Its distribution pairs
each quantile of the withdrawals' forecast with each of the ATM's recent weeks of deposits.
"""

import numpy as np
import pandas as pd

from atm_pipeline.cash.deposits import Deposits, bins_of
from atm_pipeline.cash.forwards import CENT, Cash, serve
from atm_pipeline.cash.full_days import hidden_days
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.features.history import History
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.forecast.week_days import shares_by_day
from atm_pipeline.ingest.wording import listed
from atm_pipeline.matrices import by_day, places_in
from atm_pipeline.planning.demand import KNOT_LEVELS, Demand
from atm_pipeline.planning.limits import intake_of
from atm_pipeline.tables import plain

PAST_WEEKS = 26  # of deposits, each of which may come again
_LEVEL_WEEKS = 8  # from which the level of deposits is read
_AHEAD_WEEKS = 2  # by which a plan looks ahead, on average
_MOST_CHANGE = 2.0  # in level, by which a past week is scaled at most
_BATCH = 256  # ATM-weeks at once, each with about a thousand cases of seven days
BIN_WARNING = 0.2  # the chance that a bin fills up, from which the planner is told


def deepest_point(withdrawals: np.ndarray, recycled: np.ndarray) -> np.ndarray:
    """Y, with the days along the last axis."""
    return (withdrawals - recycled).cumsum(axis=-1).max(axis=-1).clip(min=0)


def net_forecast(
    history: History, forecast: pd.DataFrame, day_shares: pd.DataFrame, records: CashRecords
) -> pd.DataFrame:
    """DEMAND_FORECAST with recyclers' Y for their withdrawals, and `recycled`: how much less that is."""
    atms = _taking_deposits(records)
    shares_recycled = bins_of(history.settings.orders, history.locations, atms)[:, None, None].recycle_share
    recycled = shares_recycled * _weeks_to_come(history, records, atms)
    atm = places_in(atms, forecast["atm_id"])
    rows = np.flatnonzero((atm >= 0) & recycled.any(axis=(1, 2))[atm])
    gross, shares = Demand.of(forecast.iloc[rows]), shares_by_day(forecast.iloc[rows], day_shares)
    # Each stretch between two quantiles is one case, with its own chance.
    totals, chances = (gross.knots[:, 1:] + gross.knots[:, :-1]) / 2, np.diff(KNOT_LEVELS)
    tail = (1 - history.settings.forecast.coverage) / 2
    levels = np.append(LEVELS, [tail, 1 - tail])

    columns = [*QUANTILE_COLUMNS, "lower", "upper", "forecast"]
    figures = forecast[columns].to_numpy(dtype=float, copy=True)
    for start in range(0, len(rows), _BATCH):
        batch = slice(start, start + _BATCH)
        withdrawals = totals[batch, None, :, None] * shares[batch, None, None, :]
        cases = deepest_point(withdrawals, recycled[atm[rows[batch]], :, None, :]).reshape(
            len(withdrawals), -1
        )
        weights = np.tile(chances, PAST_WEEKS) / PAST_WEEKS
        quantiles = np.quantile(cases, levels, axis=1, weights=weights, method="inverted_cdf")
        figures[rows[batch]] = np.column_stack([quantiles.T, cases @ weights])
    net = forecast.assign(**dict(zip(columns, figures.T, strict=True)))
    return net.assign(recycled=(forecast["forecast"] - net["forecast"]).round(2))


def bin_risks(
    history: History, plan: pd.DataFrame, day_shares: pd.DataFrame, records: CashRecords
) -> tuple[np.ndarray, list[str]]:
    """For each row of a plan with `recycled`, the chance that its bin fills up; and a notice of such ATMs.

    The notice also names machines that only take deposits, which have no load and so no row.
    """
    atms = _taking_deposits(records)
    intake, weeks = (
        intake_of(history.settings.orders, history.locations, atms),
        _weeks_to_come(history, records, atms),
    )
    # With no withdrawals and no load, all deposits go to the bin.
    by_atm = np.asarray((weeks.sum(axis=2) > intake[:, None].deposit_capacity).mean(axis=1))

    atm = places_in(atms, plan["atm_id"])
    rows = np.flatnonzero(atm >= 0)
    own = plan.iloc[rows]
    withdrawals = (own["forecast"] + own["recycled"]).to_numpy()[:, None] * shares_by_day(own, day_shares)
    cash, refused = Cash(own[["load"]].to_numpy()), np.zeros((len(rows), PAST_WEEKS))
    for day in range(7):
        cash, _, turned_away = serve(
            cash, withdrawals[:, [day]], weeks[atm[rows], :, day], intake[atm[rows], None]
        )
        refused += turned_away
    chance = np.zeros(len(plan))
    chance[rows] = (refused > CENT).mean(axis=1).round(4)

    by_atm[atm[rows]] = 0
    np.maximum.at(by_atm, atm[rows], chance[rows])
    worst = pd.Series(by_atm, atms).sort_values(ascending=False, kind="stable")
    if not len(worst := worst[worst >= BIN_WARNING]):
        return chance, []
    return chance, [
        f"ATMs whose deposit bin may not last the week, with a chance of {BIN_WARNING:.0%} or more: "
        f"{listed(worst.index)}. Have it emptied twice a week, or use daily orders."
    ]


def net_actuals(actuals: pd.DataFrame, days: pd.DataFrame, deposits: Deposits) -> pd.DataFrame:
    """ACTUAL_WEEKS with recyclers' Y for their withdrawals."""
    covered = _covered_by_deposits(actuals, days, deposits)
    return actuals.assign(
        **{name: (actuals[name] - covered).round(2).clip(lower=0) for name in ("actual", "ran_dry_at")}
    )


def net_weeks(weekly: pd.DataFrame, days: pd.DataFrame, deposits: Deposits) -> pd.DataFrame:
    """The last half year of WEEKLY_WITHDRAWALS likewise, so that the rule of thumb is a fair rival."""
    weekly = plain(weekly[weekly["week_start"] > weekly["week_start"].max() - PAST_WEEKS * WEEK])
    return weekly.assign(
        amount=(weekly["amount"] - _covered_by_deposits(weekly, days, deposits)).clip(lower=0)
    )


def _covered_by_deposits(weeks: pd.DataFrame, days: pd.DataFrame, deposits: Deposits) -> np.ndarray:
    """For rows with `atm_id` and `week_start`: the withdrawals as recorded, less their deepest point."""
    if weeks.empty:
        return np.zeros(0)
    atms = pd.Index(weeks["atm_id"].unique(), dtype=str)
    dates = pd.date_range(weeks["week_start"].min(), weeks["week_start"].max() + WEEK - DAY, unit="s")
    atm, week = places_in(atms, weeks["atm_id"]), ((weeks["week_start"] - dates[0]) // WEEK).to_numpy()
    withdrawn, deposited = (
        np.nan_to_num(by_day(rows, "amount", atms, dates)).reshape(len(atms), -1, 7)[atm, week]
        for rows in (days, deposits.rows)
    )
    recycled = deposits.intake(atms)[atm, None].recycle_share * deposited
    return (withdrawn.sum(axis=1) - deepest_point(withdrawn, recycled)).round(2)


def _taking_deposits(records: CashRecords) -> pd.Index:
    assert records.deposits
    return pd.Index(records.deposits.rows["atm_id"].unique(), dtype=str)


def _weeks_to_come(history: History, records: CashRecords, atms: pd.Index) -> np.ndarray:
    """Shape (ATMs, PAST_WEEKS, 7): each ATM's past weeks of deposits, brought to today's level.

    A week is measured against the level that a plan would have known for it, so it also shows how far that
    level can mislead. Weeks with no deposits are passed over, and an ATM with few has them repeated. A day
    on which the bin was full counts as a usual one.
    """
    assert records.deposits
    rows, span = records.deposits.rows, PAST_WEEKS + _LEVEL_WEEKS + _AHEAD_WEEKS
    last = min(rows["date"][rows["date"] < history.cutoff].max(), history.cutoff)
    if pd.isna(last):
        return np.zeros((len(atms), PAST_WEEKS, 7))
    end = last + DAY - ((last + DAY).day_of_week - history.settings.calendar.first_weekday) % 7 * DAY
    dates = pd.date_range(end - span * WEEK, end - DAY, unit="s")
    deposited, hidden = (
        np.nan_to_num(by_day(rows, "amount", atms, dates)),
        hidden_days(records, history.days, atms, dates),
    )
    usual = (deposited * ~hidden).sum(axis=1) / ((deposited > 0) & ~hidden).sum(axis=1).clip(min=1)
    weeks = np.maximum(deposited, usual[:, None] * hidden).reshape(len(atms), span, 7)

    totals = pd.DataFrame(weeks.sum(axis=2).T)
    level = totals.where(totals > 0).rolling(_LEVEL_WEEKS, min_periods=1).mean()
    change = (level.iloc[-1] / level.shift(_AHEAD_WEEKS)).clip(1 / _MOST_CHANGE, _MOST_CHANGE).fillna(1)
    # An ATM that has taken nothing lately is not counted on to take any.
    scaled = (weeks * (change * level.iloc[-1].notna()).to_numpy().T[:, :, None])[:, -PAST_WEEKS:]
    used = scaled.any(axis=2)
    order = np.argsort(~used, axis=1, kind="stable")
    cycle = np.arange(PAST_WEEKS) % used.sum(axis=1, keepdims=True).clip(min=1)
    return np.take_along_axis(scaled, np.take_along_axis(order, cycle, axis=1)[:, :, None], axis=1)
