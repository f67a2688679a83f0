"""What a morning makes of the days before it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from atm_pipeline.cash.arrivals import stated_shares
from atm_pipeline.cash.backwards import Reconciled, reconcile
from atm_pipeline.cash.day_grid import DayGrid, earliest, last_marked
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.faults import days_stopped, lacking_atms
from atm_pipeline.cash.forwards import Amount
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.forecast.daily.tracking import Ahead
from atm_pipeline.matrices import by_day
from atm_pipeline.planning.limits import machine_sizes

LATE_RECORD_DAYS = 2  # a machine's records may be this late; after that it is taken to have stopped
_GRACE = 0.05  # of a day after its stated hours, before a crew is given up on
_CHECKED_DAYS = 7  # the last ones, for a partial export


class Past:
    """Arrays have a row for each ATM, and matrices a column for each past day.

    A day whose record is lacking is charged as a busy one of the `forecast`, or without that as a usual one.
    """

    def __init__(
        self, morning: Morning, atms: pd.Index, records: CashRecords, forecast: Ahead | None = None
    ) -> None:
        self.morning, self.atms, self.records, self._forecast = morning, atms, records, forecast
        self.withdrawn = by_day(morning.days, "amount", atms, morning.past)
        self.deposited = by_day(morning.deposits, "amount", atms, morning.past)
        self._in_service = in_service(morning.locations, atms, morning.past)
        self._grid = DayGrid(atms, morning.past, len(morning.past), np.nan_to_num(self.withdrawn))

    @cached_property
    def loads(self) -> pd.DataFrame:
        """The visits on record, past and to come."""
        records = self.records
        planned = records.unlisted(records.planned[records.planned["to_bring"] > 0])
        return records.loads(planned, top_up=self.morning.settings.orders.delivery == "top_up")

    @cached_property
    def reconciled(self) -> Reconciled:
        morning = self.morning
        share, spread = stated_shares(morning.visits, morning.locations, self.atms, morning.day_shape)
        latest = (
            np.nan_to_num(share + 2 * spread + _GRACE, nan=1)
            if morning.settings.routes is None
            else np.ones(len(share))
        )
        stopped = self.days_stopped[:, None] > LATE_RECORD_DAYS
        return reconcile(
            replace(
                self._events,
                usual_share=np.nan_to_num(share)[:, None],
                latest_share=latest[:, None],
                assumed=np.where(stopped & self._since_paid, 0, self._charges),
                assumed_deposits=self._deposits_to_come,
                capacity=machine_sizes(morning.settings.orders, morning.locations, self.atms)[:, None],
            )
        )

    @cached_property
    def cash(self) -> np.ndarray:
        """This morning's, and NaN where it is not known."""
        return self.reconciled.closing[:, -1].clip(min=0)

    @cached_property
    def in_bin(self) -> np.ndarray:
        """This morning's, and NaN where it is not known."""
        return np.asarray(self.reconciled.held.in_bin)[:, -1]

    @cached_property
    def last_visit(self) -> np.ndarray:
        """The day among the past ones, or -1."""
        return last_marked(self.reconciled.made)

    @cached_property
    def left_out(self) -> np.ndarray:
        """The ATM-days that a partial export lacks."""
        lacking, days = np.zeros(self.withdrawn.shape, dtype=bool), self.withdrawn.shape[1]
        for day in range(days - _CHECKED_DAYS, days):
            lacking[:, day] = lacking_atms(self.withdrawn, day, self._in_service) & self._exported[day]
        return lacking

    @cached_property
    def days_stopped(self) -> np.ndarray:
        """The last days on which each ATM should have paid and did not, or 0."""
        return days_stopped(self.pays, self.could_pay)

    @property
    def could_pay(self) -> np.ndarray:
        """The days in service that the export has."""
        return self._in_service & self._exported & ~self.left_out

    @cached_property
    def last_heard(self) -> np.ndarray:
        """The last day with a record of withdrawals, deposits or a balance."""
        return last_marked(
            ~np.isnan(self.withdrawn) | ~np.isnan(self.deposited) | ~np.isnan(self._events.readings)
        )

    @property
    def not_charged(self) -> np.ndarray:
        """What a machine that is taken to have stopped would have paid since."""
        return (self._charges - self.reconciled.events.assumed).sum(axis=1)

    @cached_property
    def _events(self) -> Events:
        return Events.of(self._grid, self.records, self.loads, self.records.readings)

    @cached_property
    def _charges(self) -> np.ndarray:
        """A busy day for each record that is late, or that the export lacks. Other gaps had no demand."""
        missing = np.isnan(self.withdrawn)
        last_record = last_marked(~missing)[:, None]
        late = (np.arange(missing.shape[1]) > last_record) & (last_record >= 0)
        lost = ~self._exported & (len(self.atms) > 1)
        busy_day = self._grid.usual_day
        if self._forecast:
            weekday = (self.morning.past - self.morning.day).days % 7
            busy_day = (self._forecast.mean * (1 + self._forecast.surprise))[:, weekday]
        return busy_day * ((late | lost | self.left_out) & self._in_service)

    @cached_property
    def deposits_late(self) -> np.ndarray:
        """(days,): those after the last that the export of deposits has."""
        exported = ~np.isnan(self.deposited).all(axis=0)
        return (earliest(exported) == len(exported)) & exported.any()

    @property
    def _deposits_to_come(self) -> Amount:
        if not self.deposits_late.any():
            return 0.0
        return self._events.usual_deposits * (self.deposits_late & self._in_service)

    @cached_property
    def _exported(self) -> np.ndarray:
        return ~np.isnan(self.withdrawn).all(axis=0)

    @cached_property
    def pays(self) -> np.ndarray:
        """By its withdrawals, or by its balances where those are lacking."""
        falls = np.diff(self._events.readings, prepend=np.nan) < 0
        return (self.withdrawn > 0) | (np.isnan(self.withdrawn) & falls)

    @property
    def _since_paid(self) -> np.ndarray:
        return np.arange(self.pays.shape[1]) > last_marked(self.pays)[:, None]
