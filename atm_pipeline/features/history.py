"""All that may be known when a month is planned. Forecasts see nothing else, so they cannot peek."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from atm_pipeline.features.month import planning_weeks
from atm_pipeline.settings import Settings


@dataclass(frozen=True)
class History:
    month: pd.Period
    settings: Settings
    days: pd.DataFrame  # RAW_WITHDRAWALS before the cut-off
    locations: pd.DataFrame  # ATM_LOCATIONS; an ATM with withdrawals may be absent
    calendar_days: pd.DataFrame  # CALENDAR_DAYS; holidays are known in advance
    replan_from: pd.Timestamp | None = None  # a cut-off inside the month, in place of its 1st

    def __post_init__(self) -> None:
        if self.last_day >= self.cutoff:
            earlier = self.days[self.days["date"] < self.cutoff]
            object.__setattr__(self, "days", earlier.reset_index(drop=True))
            del self.__dict__["last_day"]

    @cached_property
    def last_day(self) -> pd.Timestamp:
        """Of the rows in `days`."""
        dates = self.days["date"].to_numpy()
        return pd.Timestamp(dates.view(np.int64).max().view(dates.dtype)) if len(dates) else pd.NaT

    @property
    def cutoff(self) -> pd.Timestamp:
        return self.replan_from or self.month.start_time

    @property
    def weeks_to_plan(self) -> pd.DatetimeIndex:
        weeks = planning_weeks(self.month, self.settings.calendar.first_weekday)
        return weeks[weeks >= self.cutoff]
