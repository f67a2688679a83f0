"""Which weeks the paper's method learns from, and how a week falls on its days."""

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.features.history import History
from atm_pipeline.forecast.day_shares import day_shares_table
from atm_pipeline.forecast.method import Spread
from atm_pipeline.tables import Result, plain

MIN_OBSERVED_SHARE = 0.7  # five days of seven; scaling up fewer would add more noise than news
HABIT_WEEKS = 13


def prepare(history: History, weeks: pd.DataFrame, spread: Spread) -> tuple[Result, Result]:
    return Result(weeks, {"weeks_fitted": int(usable(weeks).sum())}), Result(_day_shares(history, weeks))


def usable(weeks: pd.DataFrame) -> pd.Series:
    """Past weeks that were mostly observed; for an ATM that has none, whatever it has."""
    past = ~weeks["to_plan"]
    good = past & (weeks["observed_share"] >= MIN_OBSERVED_SHARE)
    return good | (past & ~good.groupby(weeks["atm_id"]).transform("any"))


def _day_shares(history: History, weeks: pd.DataFrame) -> pd.DataFrame:
    days = history.days
    recent = plain(days[days["date"] > days["date"].max() - HABIT_WEEKS * WEEK])
    offset = (recent["date"].dt.day_of_week - history.settings.calendar.first_weekday) % 7
    totals = recent["amount"].groupby([recent["atm_id"], offset]).sum().unstack(fill_value=0)
    planned = weeks["atm_id"][weeks["to_plan"]]
    habit = totals.reindex(index=planned, columns=range(7), fill_value=0).to_numpy(dtype=float)
    habit = np.where(habit.sum(axis=1, keepdims=True) > 0, habit, 1)
    return day_shares_table(weeks, habit / habit.sum(axis=1, keepdims=True))
