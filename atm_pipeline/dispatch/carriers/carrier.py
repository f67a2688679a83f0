"""What the programme offers each morning, and what whoever makes the visits answers.

Arrays have a row for each of the programme's ATMs. Days are counted from this morning, which is day 0.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_shape import DayShape
from atm_pipeline.tables import Result

DELAY_SHARES = np.linspace(0, 1, 9)  # of a day's demand, after which the cost of a crew's coming is given


@dataclass(frozen=True)
class Offer:
    """The visits that could be ordered this morning, and those expected to follow."""

    day: np.ndarray  # (ATMs,): the day that an order made now is for; -1 if none can be made
    loads: np.ndarray  # (ATMs, levels)
    # (ATMs, levels): the saving against waiting, after the visit's cost; -inf if not allowed
    worth: np.ndarray
    carried: np.ndarray  # (ATMs, levels): the cash that the crew takes along, at its usual hours
    required: np.ndarray  # (ATMs,): by the longest gap or the least availability; gives way only to `fixed`
    fixed: np.ndarray  # (ATMs,): an override or a booked visit, which has one load and is always served
    visits: np.ndarray  # (ATMs, days): the chance of a visit, be it booked, offered now or later
    cash: np.ndarray  # (ATMs, days): the cash expected to be carried, which includes that chance
    pick_ups: np.ndarray  # (ATMs, days): and to be collected, from the machines that take deposits
    reserve: np.ndarray  # (ATMs,): what a top-up may need beyond `carried`, after a rare rush
    delay_cost: np.ndarray  # (ATMs, DELAY_SHARES): the shortage expected on `day` before the crew comes
    collected: np.ndarray  # (ATMs,): the most cash that the crew is likely to take out, at the best load

    def best_load(
        self, visit_price: np.ndarray | float = 0.0, cash_price: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """For each ATM the load worth most at these prices; NaN if a visit neither pays nor is a must."""
        worth = self.worth - np.reshape(cash_price, (-1, 1)) * self.carried
        wanted = self.fixed | self.required | (worth.max(axis=1) > visit_price)
        return np.where(wanted, self.loads[np.arange(len(wanted)), worth.argmax(axis=1)], np.nan)


@dataclass(frozen=True)
class Choice:
    load: np.ndarray  # (ATMs,): one of the offer's loads, or NaN for no visit
    van: np.ndarray | None = None  # (ATMs,): NaN for a visit without a route
    stop: np.ndarray | None = None
    routes: Result | None = None
    no_room: np.ndarray | None = None  # worthwhile visits that did not fit
    out_of_reach: np.ndarray | None = None  # and those that no van can make, even with nothing else to do
    arrives_at: np.ndarray | None = None  # (ATMs,): minutes after midnight; NaN for a visit without a route


class Programme(Protocol):
    @property
    def atms(self) -> pd.Index: ...

    @property
    def dates(self) -> pd.DatetimeIndex: ...

    @property
    def day_shape(self) -> DayShape: ...

    @property
    def service_days(self) -> np.ndarray:
        """For each of the dates, whether any ATM can be visited."""

    @property
    def takes_deposits(self) -> bool: ...

    def solve(self, visit_price: np.ndarray | float = 0.0, cash_price: np.ndarray | float = 0.0) -> Offer:
        """Prices broadcast to (ATMs, days). The offer's `worth` is before the prices of its own day."""

    def carried_at(self, minutes: np.ndarray) -> np.ndarray:
        """The last offer's `carried`, had each crew come at these minutes. NaN is its usual hours."""


class Carrier(Protocol):
    def most_load(self, atms: pd.Index) -> np.ndarray | float:
        """The largest load that can be delivered to each ATM."""

    def hours(self, atms: pd.Index) -> np.ndarray:
        """Shape (ATMs, 2): the minutes after midnight between which its crews come. NaN if it cannot say."""

    def choose(self, programme: Programme) -> tuple[Offer, Choice]:
        """The offer at the prices that it settled on, and the visits that it takes."""

    def bill(self, visits: pd.DataFrame) -> pd.DataFrame:
        """`van_days`, `driving_minutes` and `route_cost`, indexed by date.

        The visits have `atm_id`, `date`, `to_bring` and `collected`, and `van` and `stop` if it chose them.
        """
