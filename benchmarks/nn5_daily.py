"""The published NN5 Daily task: the last 56 days from one origin, on the raw data with its gaps.

    python benchmarks/nn5_daily.py FILE

FILE has atm_id, date and amount, with no amount on a missing day. MASE scales each series by its mean
change from one day to the next. WQL is twice the quantile loss at 0.1 to 0.9, over total demand.
"""

import argparse

import numpy as np
import pandas as pd

from atm_pipeline.cash.records import CashRecords
from atm_pipeline.features.calendar import calendar_days
from atm_pipeline.features.history import History
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.forecast.daily.fit import daily_fit
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Inputs, Morning
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.settings import Settings

HORIZON = 56
LEVELS = np.arange(1, 10) / 10
CALENDARS = {"without holidays": {}, "with England's holidays": {"country": "GB", "subdivision": "ENG"}}


def forecast(days: pd.DataFrame, origin: pd.Timestamp, calendar: dict[str, str]) -> np.ndarray:
    """Shape (ATMs, days, levels): that morning's forecast, from the fit of the 1st."""
    settings = Settings.model_validate({"input": {"withdrawals": "-"}, "calendar": calendar, "visits": {}})
    occasions = calendar_days(settings.calendar, range(days["date"].min().year - 1, origin.year + 2)).table
    inputs = Inputs(settings, days, ATM_LOCATIONS.empty(), occasions, PLANNER_ENTRIES.empty())
    history = History(origin.to_period("M"), settings, days, inputs.locations, occasions)
    fit = daily_fit(history, CashRecords(inputs.entries), horizon=HORIZON)
    rows = daily_forecast(Morning(origin, inputs), fit, HORIZON).table
    return rows[[f"q{1000 * level:.0f}" for level in LEVELS]].to_numpy().reshape(-1, HORIZON, len(LEVELS))


def scores(quantiles: np.ndarray, past: np.ndarray, actual: np.ndarray) -> dict[str, float]:
    miss = actual[:, :, None] - quantiles
    change = np.nanmean(abs(np.diff(past)), axis=1, keepdims=True)
    return {
        "MASE": np.nanmean(abs(miss[:, :, len(LEVELS) // 2]) / change),
        "WQL": 2 * np.nanmean(np.maximum(LEVELS * miss, (LEVELS - 1) * miss)) / np.nanmean(actual),
        "inside 10% to 90%": np.mean(((miss[:, :, 0] >= 0) & (miss[:, :, -1] <= 0))[~np.isnan(actual)]),
    }


def compare(file: str) -> pd.DataFrame:
    days = RAW_WITHDRAWALS.conform(pd.read_csv(file, dtype={"atm_id": str}, parse_dates=["date"]).dropna())
    days = days.sort_values(["atm_id", "date"], ignore_index=True)
    amounts = days.pivot(index="date", columns="atm_id", values="amount").asfreq("D")
    past, actual, origin = amounts[:-HORIZON], amounts[-HORIZON:], amounts.index[-HORIZON]
    forecasts = {"last value": past.ffill().to_numpy()[-1, :, None, None] * np.ones(len(LEVELS))}
    forecasts |= {name: forecast(days, origin, calendar) for name, calendar in CALENDARS.items()}
    return pd.DataFrame(
        {name: scores(each, past.to_numpy().T, actual.to_numpy().T) for name, each in forecasts.items()}
    ).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file")
    print(compare(parser.parse_args().file).round(4))
