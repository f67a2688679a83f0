"""The tables that tell of the cash in the machines, and which of them counts where they differ."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_shape import USUAL_DAY, DayShape
from atm_pipeline.cash.deposits import Deposits
from atm_pipeline.cash.forwards import CENT
from atm_pipeline.days import WEEK
from atm_pipeline.tables import DATE, TEXT

# A table of loads. The crew tops up towards `load` with at most `to_bring`. The load is infinite where no
# record gives it, and empty where a row says that the visit of an earlier row is off.
_LOADS = {"atm_id": TEXT, "date": DATE, "load": float, "to_bring": float, "minute": float}
_NO_LOADS = pd.DataFrame(columns=list(_LOADS)).astype(_LOADS)
_KEY = ["atm_id", "date"]
CALLED_OFF = ("cancelled", "moved")  # the statuses of a visit that will not come on its day
LATE_DAYS = 4  # a visit made up to this many days after its own is late, which spans a long weekend
_MOVED_DAYS = 6  # at most; a week on, the same load is the next week's
_ABOUT = 0.2  # of a load; a small one that bridges the days to a booked visit differs by more


@dataclass(frozen=True)
class CashRecords:
    entries: pd.DataFrame  # PLANNER_ENTRIES
    approved: pd.DataFrame = field(default_factory=pd.DataFrame)  # rows of approved REPLENISHMENT_PLANs
    orders: pd.DataFrame = field(default_factory=pd.DataFrame)  # SENT_ORDERS, the latest last
    mornings: pd.DataFrame = field(default_factory=pd.DataFrame)  # SENT_MORNINGS
    shape: DayShape = USUAL_DAY
    today: pd.Timestamp = pd.Timestamp.max  # the bank's visits from this day on are only booked
    deposits: Deposits | None = None

    @cached_property
    def readings(self) -> pd.DataFrame:
        """The balances. `minute` is empty at a day's end."""
        wanted = (self.entries["kind"] == "balance").to_numpy()
        return self.entries[["atm_id", "date", "amount", "minute", "deposit_bin"]][wanted]

    @cached_property
    def planned(self) -> pd.DataFrame:
        """The approved loads that count as made: daily orders replace those of the week after a morning."""
        loads = load_table(self.approved.rename(columns={"week_start": "date"}))
        if self.mornings.empty:
            return loads
        mornings, dates = np.sort(self.mornings["ordered_on"].to_numpy(DATE)), loads["date"]
        return loads[mornings.searchsorted(dates - WEEK) == mornings.searchsorted(dates)]

    @cached_property
    def ordered(self) -> pd.DataFrame:
        """Our published orders, less those that the bank has called off or moved."""
        orders = self.orders.rename(columns={"arrives_minute": "minute"})
        return load_table(orders, self._without_load(*CALLED_OFF), self.moved[_KEY])

    @cached_property
    def moved(self) -> pd.DataFrame:
        """Our orders for which the bank's list has a `new_date` in place of their `date`.

        That is a visit which we did not order, with just the order's load, or soon after it with about that
        load. One that has already followed an unmade order is that order's late crew, and moves nothing.
        """
        if self.orders.empty:
            return _NO_LOADS.assign(new_date=_NO_LOADS["date"])
        ours = self.orders.drop_duplicates(_KEY, keep="last").reindex(columns=[*_KEY, "load", "ordered_on"])
        both = ours.merge(self.listed()[[*_KEY, "load"]], how="outer", on=_KEY, suffixes=("", "_new"))
        unlisted = both[both["load_new"].isna()].drop(columns="load_new")
        unordered = both[both["load"].isna()][[*_KEY, "load_new"]].rename(columns={"date": "new_date"})
        pairs = unlisted.merge(unordered, on="atm_id").sort_values("date", kind="stable")

        delay, change = (pairs["new_date"] - pairs["date"]).dt.days, abs(pairs["load_new"] - pairs["load"])
        soon_after, still_to_come = delay.between(1, LATE_DAYS), pairs["new_date"] >= self.today
        came_late = (
            (soon_after & ~still_to_come).groupby([pairs["atm_id"], pairs["new_date"]]).transform("any")
        )
        alike = ((change < CENT) & (abs(delay) <= _MOVED_DAYS)) | (
            (change <= _ABOUT * pairs["load"]) & soon_after
        )
        brought_forward = (delay < 0) & (pairs["new_date"] > pairs["ordered_on"].astype(DATE))
        moved = pairs[alike & ~came_late & (brought_forward | ((delay > 0) & still_to_come))]
        return moved.drop_duplicates(["atm_id", "new_date"]).drop_duplicates(_KEY)

    @cached_property
    def missed(self) -> pd.DataFrame:
        """The visits that the bank's list calls missed."""
        return self._without_load("missed")

    @cached_property
    def listed_days(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """The bank's list of visits speaks for every day from the first that was made to the last."""
        visits = self.entered("visit")
        made = visits["date"][(visits["date"] < self.today) & (visits["status"] != "booked")]
        return made.min(), made.max()

    def listed(self, top_up: bool = False) -> pd.DataFrame:
        """The bank's own visits. What a crew `added` is the load after a swap, else it comes on top."""
        visits = self.entered("visit")
        if not top_up:
            return visits.assign(load=visits["load"].fillna(visits["added"]))
        net = visits["added"] - visits["returned"].fillna(0)
        return visits.assign(load=visits["load"].fillna(np.inf), to_bring=net.where(visits["load"].isna()))

    def loads(self, *others: pd.DataFrame, top_up: bool = False) -> pd.DataFrame:
        """Our orders where the bank's list is silent, any other loads, and then that list, which wins."""
        orders = self.unlisted(self.ordered)
        return load_table(orders, *others, self._without_load("missed", *CALLED_OFF), self.listed(top_up))

    def unlisted(self, loads: pd.DataFrame) -> pd.DataFrame:
        """Those on days for which the bank's list does not speak."""
        return loads[~loads["date"].between(*self.listed_days)] if len(loads) else loads

    def entered(self, kind: str) -> pd.DataFrame:
        """The planner's visits, past loads or rows with no load."""
        rows = self._loads_entered
        return rows[(rows["kind"] == kind).to_numpy()]

    @cached_property
    def _loads_entered(self) -> pd.DataFrame:
        wanted = self.entries["kind"].isin(["visit", "past_load", "no_load"]).to_numpy()
        columns = ["kind", "atm_id", "date", "amount", "minute", "status", "added", "returned"]
        return self.entries.loc[wanted, columns].rename(columns={"amount": "load"})

    @cached_property
    def _no_loads(self) -> pd.DataFrame:
        return self.entered("no_load")[["atm_id", "date", "status"]]

    def _without_load(self, *statuses: str) -> pd.DataFrame:
        rows = self._no_loads
        return rows[rows["status"].isin(statuses)] if len(rows) else rows


def load_table(*parts: pd.DataFrame) -> pd.DataFrame:
    """Tables of loads as one. Of an ATM-day's rows the last counts."""
    given = [part.reindex(columns=list(_LOADS)) for part in parts if len(part)]
    return pd.concat(given, ignore_index=True) if given else _NO_LOADS
