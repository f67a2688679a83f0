"""The cash that a recycler needs for a week.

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
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.features.history import History
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.forecast.week_days import shares_by_day
from atm_pipeline.matrices import by_day, places_in, rows_of
from atm_pipeline.planning.demand import KNOT_LEVELS, Demand
from atm_pipeline.planning.deposits.past_weeks import PAST_WEEKS, PossibleWeeks
from atm_pipeline.tables import plain

_BATCH = 256  # ATM-weeks at once, each with about a thousand cases of seven days


def deepest_point(withdrawals: np.ndarray, recycled: np.ndarray) -> np.ndarray:
    """Y, with the days along the last axis."""
    return (withdrawals - recycled).cumsum(axis=-1).max(axis=-1).clip(min=0)


def net_forecast(
    history: History, forecast: pd.DataFrame, day_shares: pd.DataFrame, possible: PossibleWeeks
) -> pd.DataFrame:
    """DEMAND_FORECAST with recyclers' Y for their withdrawals, and `recycled`: how much less that is."""
    atms, deposits = possible
    recycled = (
        deposits * bins_of(history.settings.orders, history.locations, atms)[:, None, None].recycle_share
    )
    atm = places_in(atms, forecast["atm_id"])
    rows = np.flatnonzero((atm >= 0) & recycled.any(axis=(1, 2))[atm])
    gross, shares = Demand.of(forecast.iloc[rows]), shares_by_day(forecast.iloc[rows], day_shares)
    # Each stretch between two quantiles is one case, with its own chance.
    totals, chances = (gross.knots[:, 1:] + gross.knots[:, :-1]) / 2, np.diff(KNOT_LEVELS)
    weights = np.tile(chances, PAST_WEEKS) / PAST_WEEKS
    tail = (1 - history.settings.forecast.coverage) / 2
    levels = np.append(LEVELS, [tail, 1 - tail])

    columns = [*QUANTILE_COLUMNS, "lower", "upper", "forecast"]
    figures = forecast[columns].to_numpy(dtype=float, copy=True)
    for start in range(0, len(rows), _BATCH):
        batch = slice(start, start + _BATCH)
        # Shape (ATM-weeks, weeks of deposits, totals withdrawn, days).
        withdrawals = totals[batch, None, :, None] * shares[batch, None, None, :]
        paid_in = recycled[atm[rows[batch]], :, None, :]
        cases = deepest_point(withdrawals, paid_in).reshape(len(withdrawals), -1)
        quantiles = np.quantile(cases, levels, axis=1, weights=weights, method="inverted_cdf")
        figures[rows[batch]] = np.column_stack([quantiles.T, cases @ weights])
    net = forecast.assign(**dict(zip(columns, figures.T, strict=True)))
    return net.assign(recycled=(forecast["forecast"] - net["forecast"]).round(2))


def net_actuals(actuals: pd.DataFrame, days: pd.DataFrame, deposits: Deposits) -> pd.DataFrame:
    """ACTUAL_WEEKS with recyclers' Y for their withdrawals. Their weeks wait for late deposits."""
    covered, amounts = _covered_by_deposits(actuals, days, deposits), ["actual", "ran_dry_at"]
    net = actuals.assign(**{name: (actuals[name] - covered).round(2).clip(lower=0) for name in amounts})
    recycles = actuals["atm_id"].isin(deposits.rows["atm_id"].unique()) & (
        deposits.intake(actuals["atm_id"]).recycle_share > 0
    )
    waiting = recycles & (actuals["week_start"] + WEEK - DAY > deposits.rows["date"].max())
    net.loc[waiting, [*amounts, "turned_away"]], net.loc[waiting, "state"] = np.nan, "pending"
    return net


def net_weeks(weekly: pd.DataFrame, days: pd.DataFrame, deposits: Deposits) -> pd.DataFrame:
    """The last half year of WEEKLY_WITHDRAWALS likewise, so that the rule of thumb is a fair rival."""
    weekly = plain(weekly[weekly["week_start"] > weekly["week_start"].max() - PAST_WEEKS * WEEK])
    return weekly.assign(
        amount=(weekly["amount"] - _covered_by_deposits(weekly, days, deposits)).clip(lower=0)
    )


def _covered_by_deposits(weeks: pd.DataFrame, days: pd.DataFrame, deposits: Deposits) -> np.ndarray:
    """For rows with `atm_id` and `week_start`: the withdrawals as recorded, less their deepest point."""
    atms, covered = pd.Index(deposits.rows["atm_id"].unique(), dtype=str), np.zeros(len(weeks))
    place = places_in(atms, weeks["atm_id"])
    takes_deposits = place >= 0
    if not takes_deposits.any():
        return covered
    atm, starts = place[takes_deposits], weeks["week_start"][takes_deposits]
    dates = pd.date_range(starts.min(), starts.max() + WEEK - DAY, unit="s")
    week = ((starts - dates[0]) // WEEK).to_numpy()
    withdrawn, deposited = (
        np.nan_to_num(by_day(rows, "amount", atms, dates)).reshape(len(atms), -1, 7)[atm, week]
        for rows in (rows_of(atms, days), deposits.rows)
    )
    recycled = deposits.intake(atms)[atm, None].recycle_share * deposited
    covered[takes_deposits] = withdrawn.sum(axis=1) - deepest_point(withdrawn, recycled)
    return covered.round(2)
