"""The machines on a morning: what they hold, what a visit costs, and on which days one can be made."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import CENT
from atm_pipeline.dispatch.carriers.crowding import decided_together
from atm_pipeline.features.sites.opening_hours import open_weekdays
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.forecast.daily.morning import visit_settings
from atm_pipeline.matrices import places_in
from atm_pipeline.planning.cassettes import Amounts
from atm_pipeline.planning.limits import amounts_for, atm_limits
from atm_pipeline.settings import Settings
from atm_pipeline.settings.calendar import WEEKDAYS


@dataclass(frozen=True)
class Rates:
    """What is paid, apart from visits."""

    interest: float  # on a unit of cash for a night
    dry_day: float
    unpaid: float  # for a unit of demand, or of deposits that are refused
    full_day: float

    @classmethod
    def of(cls, settings: Settings) -> Self:
        costs, visits = settings.costs, visit_settings(settings)
        dry_day = costs.stockout_penalty if visits.dry_day_cost is None else visits.dry_day_cost
        full_day = dry_day if visits.full_day_cost is None else visits.full_day_cost
        return cls(costs.holding_rate / 7, dry_day, costs.dissatisfaction_rate, full_day)

    def with_dry_day(self, cost: float) -> Self:
        """A full day's cost changes in proportion."""
        return replace(
            self, dry_day=cost, full_day=self.full_day * (cost / self.dry_day) if self.dry_day else cost
        )

    def of_shortage(self, unpaid: np.ndarray) -> np.ndarray:
        """The cost of days on which this much went unpaid."""
        return self.dry_day * (unpaid > CENT) + self.unpaid * unpaid

    def of_refusal(self, refused: np.ndarray | float) -> np.ndarray:
        return self.full_day * np.greater(refused, CENT) + self.unpaid * refused


@dataclass(frozen=True)
class Machines:
    """Arrays have a row for each ATM, and matrices a column for each date."""

    atms: pd.Index
    dates: pd.DatetimeIndex
    amounts: Amounts
    limit: np.ndarray  # the largest load; infinite if nothing limits it
    limit_name: np.ndarray
    visit_cost: np.ndarray
    working: np.ndarray  # the days that count in the lead time: the network's and the ATM's own
    servable: np.ndarray  # the ATM is in service and can be visited

    @classmethod
    def of(
        cls,
        settings: Settings,
        locations: pd.DataFrame,
        calendar_days: pd.DataFrame,
        atms: pd.Index,
        dates: pd.DatetimeIndex,
        most_load: np.ndarray | float = np.inf,
    ) -> Self:
        visits = visit_settings(settings)
        register = locations.set_index("atm_id")[["visit_cost", "service_days"]].reindex(atms)
        usual = ",".join(visits.service_days)
        kind, patterns = pd.factorize(register["service_days"].fillna(usual))
        weeks = np.array([[day in days for day in WEEKDAYS] for days in (*patterns, usual)])
        days = weeks[:, dates.day_of_week]
        if not visits.on_holidays:
            days &= ~dates.isin(calendar_days["date"][calendar_days["kind"] == "holiday"])
        working = days[kind] | days[-1]
        servable = days[kind] & in_service(locations, atms, dates) & _site_open(locations, atms, dates)
        if settings.routes or visits.max_visits_per_day:
            servable = decided_together(working, servable, visits.notice_days)
        amounts = amounts_for(settings.orders, locations, atms)
        limit, name = atm_limits(settings.orders, locations, atms)
        return cls(
            atms,
            dates,
            amounts,
            amounts.down(np.minimum(limit, most_load)),
            np.where(most_load < limit, "van_capacity", name),
            register["visit_cost"].fillna(visits.cost).to_numpy(),
            working,
            servable,
        )

    def __getitem__(self, rows: np.ndarray) -> "Machines":
        arrays = (self.limit, self.limit_name, self.visit_cost, self.working, self.servable)
        return Machines(self.atms[rows], self.dates, self.amounts[rows], *(array[rows] for array in arrays))

    def during(self, days: slice) -> Self:
        return replace(
            self, dates=self.dates[days], working=self.working[:, days], servable=self.servable[:, days]
        )

    def dates_of(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Empty for a negative day, and from the horizon on."""
        return self.dates[days.clip(0, len(self.dates) - 1)].where((days >= 0) & (days < len(self.dates)))

    def first_chance(self, lead: int) -> np.ndarray:
        """For each ATM, the first working day that an order can still reach."""
        return first_true(self.working & (self.working.cumsum(axis=1) > lead))[:, 0]

    def next_chance(self, lead: int) -> np.ndarray:
        """The first day on which a later morning's order can have it visited, else the horizon."""
        day = (self.first_chance(lead) + self.working[:, 0]).clip(max=len(self.dates))
        return first_true(self.servable)[np.arange(len(day)), day]

    def calendars(self) -> list[np.ndarray]:
        """The rows of the ATMs that share their working days."""
        kind = pd.factorize(np.array([days.tobytes() for days in self.working], dtype=object))[0]
        return [np.flatnonzero(kind == each) for each in np.unique(kind)]


def _site_open(locations: pd.DataFrame, atms: pd.Index, dates: pd.DatetimeIndex) -> np.ndarray:
    """By the register's opening hours. An ATM that it lacks is always open."""
    weekdays = np.vstack([open_weekdays(locations), np.ones(7, dtype=bool)])
    return weekdays[places_in(locations["atm_id"], atms)][:, dates.day_of_week]


def first_true(days: np.ndarray) -> np.ndarray:
    """For each column and one more, the first column from there on that is true, else the width."""
    width = days.shape[1]
    places = np.pad(np.where(days, np.arange(width), width), ((0, 0), (0, 1)), constant_values=width)
    return np.minimum.accumulate(places[:, ::-1], axis=1)[:, ::-1]
