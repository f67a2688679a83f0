"""All that may be known on a morning. Forecasts and orders see nothing else, so they cannot peek."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_shape import USUAL_DAY, DayShape, day_shape
from atm_pipeline.cash.deposits import Deposits, deposits_of
from atm_pipeline.cash.full_days import Offered, without_full_days
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY
from atm_pipeline.errors import UserError
from atm_pipeline.features.dry.dry_days import dry_days, with_demand
from atm_pipeline.features.sites.register_history import Registered, as_registered
from atm_pipeline.forecast.daily.dry_records import believed
from atm_pipeline.ingest.tables import HOURLY_WITHDRAWALS, RAW_DEPOSITS
from atm_pipeline.settings import Settings
from atm_pipeline.settings.calendar import WEEKDAYS
from atm_pipeline.settings.visits import VisitSettings
from atm_pipeline.tables import plain

HORIZON = 28  # days that a morning forecasts and plans
MEMORY = 126 * DAY  # of withdrawals, balances and visits that a morning looks at
NOON = 12 * 60  # a morning sees no balance of its own day from a later minute


class Inputs(NamedTuple):
    """The settings and the input tables, whole."""

    settings: Settings
    days: pd.DataFrame  # RAW_WITHDRAWALS
    locations: pd.DataFrame  # ATM_LOCATIONS; an ATM with withdrawals may be absent
    calendar_days: pd.DataFrame  # CALENDAR_DAYS
    entries: pd.DataFrame  # PLANNER_ENTRIES
    hours: pd.DataFrame = HOURLY_WITHDRAWALS.empty()
    deposits: pd.DataFrame = RAW_DEPOSITS.empty()


class Morning:
    """Withdrawals end the day before, and balances with those read early today.

    The calendar, the register, overrides and booked visits run on.
    """

    def __init__(self, day: pd.Timestamp, inputs: Inputs, memory: pd.Timedelta = MEMORY) -> None:
        self.day, self.settings, self.calendar_days = day, inputs.settings, inputs.calendar_days
        self.visits = visit_settings(inputs.settings)
        self.past = days_before(day, memory)
        self.dates = pd.date_range(day, periods=HORIZON, unit="s")
        self.days = plain(inputs.days[inputs.days["date"].between(self.past[0], self.past[-1])])
        self.deposits = inputs.deposits
        if len(self.deposits):
            self.deposits = plain(self.deposits[self.deposits["date"].between(self.past[0], self.past[-1])])
        self._register, self._hours, entries = inputs.locations, inputs.hours, inputs.entries
        recent = entries[entries["date"] >= self.past[0]] if len(entries) else entries
        self._entries = recent[~_yet_to_happen(recent, day)] if len(recent) else recent
        self._recent = recent

    def cash_records(
        self,
        sent: pd.DataFrame | None = None,
        approved: pd.DataFrame | None = None,
        mornings: pd.DataFrame | None = None,
    ) -> CashRecords:
        """With SENT_ORDERS, APPROVED_LOADS and SENT_MORNINGS, which this morning joins.

        A balance read early today stands for yesterday's end, as the orders count all of today's demand.
        """
        early = self.early_readings.assign(date=self.past[-1], minute=np.nan)
        earlier = [] if mornings is None else mornings["ordered_on"][mornings["ordered_on"] < self.day]
        if sent is not None:
            sent = sent[sent["ordered_on"] < self.day].sort_values("ordered_on", kind="stable")
        return CashRecords(
            pd.concat([self._entries, early], ignore_index=True),
            pd.DataFrame(approved),
            pd.DataFrame(sent),
            pd.DataFrame({"ordered_on": [*earlier, self.day]}),
            self.day_shape,
            self.day,
            self._deposits,
        )

    @cached_property
    def early_readings(self) -> pd.DataFrame:
        """Today's balances that were read by [visits] readings_until."""
        until = self.visits.readings_until
        return self._read_today(60 * until.hour + until.minute)

    @property
    def readings_too_late(self) -> int:
        """How many ATMs were read this morning, but only after that."""
        return len(set(self._read_today(NOON)["atm_id"]) - set(self.early_readings["atm_id"]))

    def _read_today(self, minute: int) -> pd.DataFrame:
        rows = self._recent
        return rows[(rows["kind"] == "balance") & (rows["date"] == self.day) & (rows["minute"] <= minute)]

    def service_days_in(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """The network's. An ATM may have its own."""
        dates = dates[np.isin(np.array(WEEKDAYS)[dates.day_of_week], self.visits.service_days)]
        holidays = self.calendar_days["date"][self.calendar_days["kind"] == "holiday"]
        return dates if self.visits.on_holidays else dates[~dates.isin(holidays)]

    def past_dates(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Of places among the past days, where -1 is none."""
        return self.past[days].where(days >= 0)

    def entries_of(self, kind: str) -> pd.DataFrame:
        return self._entries[self._entries["kind"] == kind] if len(self._entries) else self._entries

    @cached_property
    def day_shape(self) -> DayShape:
        hours = self._hours
        return (
            day_shape(hours[hours["date"].between(self.past[0], self.past[-1])]) if len(hours) else USUAL_DAY
        )

    @cached_property
    def last_record(self) -> pd.Timestamp:
        """The last day on which any ATM paid out. If none does, the last on which one took a deposit."""
        paid, deposited = (rows["date"][rows["amount"] > 0] for rows in (self.days, self.deposits))
        return (paid if len(paid) else deposited).max()

    @property
    def days_missing(self) -> float:
        """Between the last record and this morning."""
        return float("inf") if pd.isna(self.last_record) else (self.day - self.last_record).days - 1

    @property
    def demand(self) -> pd.DataFrame:
        """The withdrawals as a forecast should see them: with dry days' demand, and predecessors' days."""
        return plain(self._registered.days)

    @property
    def locations(self) -> pd.DataFrame:
        """The register, with dates that agree with the withdrawals."""
        return self._registered.locations

    @cached_property
    def offered(self) -> Offered:
        """The deposits as a forecast should see them: without the days on which a full bin hid some."""
        if self.deposits.empty or self._entries.empty:
            return Offered(self.deposits, hidden=self.deposits[["date", "atm_id"]][:0])
        return without_full_days(self._past_records, self.days, self.past)

    @property
    def _deposits(self) -> Deposits | None:
        return deposits_of(self.deposits, self.settings, self._register)

    @cached_property
    def _past_records(self) -> CashRecords:
        """The bank's own, from before today."""
        entries = self._entries[self._entries["date"] < self.day]
        return CashRecords(entries, shape=self.day_shape, deposits=self._deposits)

    @cached_property
    def _registered(self) -> Registered:
        days = self.days
        if len(self._entries):
            records = believed(self._past_records, days, self.past)
            if (records.entries["kind"] != "override").any():
                dry = dry_days(days, records, self._register, self.settings.calendar.first_weekday)
                days = with_demand(days, dry.table, "demand")
        return as_registered(days, self._register)


def _yet_to_happen(entries: pd.DataFrame, day: pd.Timestamp) -> pd.Series:
    """The rows that only a rerun of a past morning can have."""
    from_today = (entries["kind"] == "balance") | (entries["status"] == "missed")
    return (from_today & (entries["date"] >= day)) | ((entries["status"] == "done") & (entries["date"] > day))


def days_before(day: pd.Timestamp, memory: pd.Timedelta = MEMORY) -> pd.DatetimeIndex:
    return pd.date_range(day - memory, day - DAY, unit="s")


def visit_settings(settings: Settings) -> VisitSettings:
    if settings.visits is None:
        raise UserError("Daily orders need a [visits] section in atm.toml, such as [visits] cost = 50.")
    return settings.visits
