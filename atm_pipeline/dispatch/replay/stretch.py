"""The days of a replay, and what a policy's visits cost over them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.arrivals import Arrivals, expected_arrivals
from atm_pipeline.cash.forwards import Cash, Played, play_day, play_days
from atm_pipeline.days import DAY
from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.orders.orders import carriers_arrivals
from atm_pipeline.dispatch.situation.machines import NOTHING, Machines, Rates
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.forecast.daily.morning import HORIZON, MEMORY, Inputs, Morning, visit_settings
from atm_pipeline.matrices import by_day, long_table
from atm_pipeline.planning.limits import machine_sizes
from atm_pipeline.tables import spelt_out

COSTS = ["visit_cost", "route_cost", "interest", "shortage_cost"]


@dataclass(frozen=True)
class Stretch:
    """Matrices have a row for each ATM and a column for each day. The machines' run on for the horizon."""

    inputs: Inputs
    dates: pd.DatetimeIndex
    machines: Machines
    demand: np.ndarray  # a day with no record has none
    active: np.ndarray  # from the ATM's first withdrawal to its last, while it is in service
    opening: np.ndarray  # (ATMs,): the cash on the first morning
    arrivals: Arrivals
    shares: np.ndarray  # of each day's demand that comes before the crew, whoever sends it
    notices: tuple[str, ...]

    @classmethod
    def of(cls, inputs: Inputs, first: pd.Timestamp, last: pd.Timestamp, carrier: Carrier) -> Self:
        visit_settings(inputs.settings)
        days, entries = inputs.days, inputs.entries
        start, end = days["date"].agg(["min", "max"])
        if not start < first <= last <= end:
            raise UserError(
                f"The days from {first:%Y-%m-%d} to {last:%Y-%m-%d} cannot be replayed. Choose --from and "
                f"--to, in that order, between {start + DAY:%Y-%m-%d} and {end:%Y-%m-%d}, as far as the "
                "withdrawals reach."
            )
        dates = pd.date_range(first, last, unit="s")
        paying = spelt_out(days["atm_id"][days["date"].between(first - MEMORY, last)].drop_duplicates())
        atms = pd.Index(pd.concat([paying, inputs.locations["atm_id"]]).unique()).sort_values()
        reach = pd.date_range(first, last + HORIZON * DAY, unit="s")
        machines = Machines.of(
            inputs.settings, inputs.locations, inputs.calendar_days, atms, reach, carrier.most_load(atms)
        )
        demand = np.nan_to_num(by_day(days, "amount", atms, dates))
        paid = days[days["amount"] > 0].groupby("atm_id")["date"].agg(["min", "max"]).reindex(atms)
        active = (paid[["min"]].to_numpy() <= dates.to_numpy()) & (
            dates.to_numpy() <= paid[["max"]].to_numpy()
        )

        opening = by_day(entries[entries["kind"] == "balance"], "amount", atms, dates[:1] - DAY)[:, 0]
        usable = (opening >= 0) & (opening <= machine_sizes(inputs.settings.orders, inputs.locations, atms))
        notices: tuple[str, ...] = ()
        if empty := int((~usable & active[:, 0]).sum()):
            notices = (
                f"ATMs that start empty, with no usable balance dated {first - DAY:%Y-%m-%d}: {empty:,}.",
            )
        active = active & in_service(inputs.locations, atms, dates) | (demand > 0)
        morning = Morning(first, inputs)
        usual = expected_arrivals(morning.visits, inputs.locations, atms, morning.day_shape)
        arrivals = replace(carriers_arrivals(morning, carrier, atms, usual), miss_chance=np.zeros(len(atms)))
        shares = arrivals.share_at(np.random.default_rng(0).random(demand.shape[::-1]).T)
        return cls(
            inputs, dates, machines, demand, active, np.where(usable, opening, 0), arrivals, shares, notices
        )

    @property
    def atms(self) -> pd.Index:
        return self.machines.atms

    @property
    def first_chance(self) -> np.ndarray:
        return self.machines.first_chance(visit_settings(self.inputs.settings).notice_days)

    @property
    def servable(self) -> np.ndarray:
        """The days on which an order made within the replay can be served."""
        return self.machines.servable & (np.arange(len(self.machines.dates)) >= self.first_chance[:, None])

    def next_morning(self, day: int, cash: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """The cash that this day leaves."""
        return play_day(Cash(cash), self.demand[:, day], loads, self.shares[:, day]).closing.payable

    def play(self, loads: np.ndarray) -> Played:
        return play_days(Cash(self.opening), self.demand, loads, self.shares)

    def outcome(
        self, loads: np.ndarray, carrier: Carrier, routed: pd.DataFrame | None = None, by_van: float = 0.0
    ) -> pd.DataFrame:
        """REPLAY_DAYS without the policy, and `atm_days`.

        `routed` are the same visits with their vans. `by_van` is a visit's route cost if none is billed.
        """
        loads, rates = loads[:, : len(self.dates)], Rates.of(self.inputs.settings)
        played, visited = self.play(loads), ~np.isnan(loads)
        left, unpaid = played.closing.payable, played.unpaid
        if routed is None:
            found = played.found.payable * (self.inputs.settings.orders.delivery == "top_up")
            routed = long_table(self.atms, self.dates, {"to_bring": (loads - found).clip(min=0)}).dropna()
        bill = carrier.bill(routed[routed["date"] <= self.dates[-1]])
        bill = bill.reindex(self.dates, fill_value=0 if len(bill) else np.nan).reset_index(drop=True)
        dry_days, atm_days = (unpaid > NOTHING).sum(axis=0), self.active.sum(axis=0)
        days = bill.fillna({"route_cost": pd.Series(by_van * visited.sum(axis=0))}).assign(
            date=self.dates,
            visit_cost=self.machines.visit_cost @ visited,
            interest=rates.interest * left.sum(axis=0),
            shortage_cost=rates.of_shortage(unpaid).sum(axis=0),
            visits=visited.sum(axis=0),
            dry_days=dry_days,
            unpaid=unpaid.sum(axis=0),
            availability=1 - dry_days / atm_days.clip(min=1),
            cash_held=left.sum(axis=0),
            atm_days=atm_days,
        )
        return days.assign(cost=days[COSTS].sum(axis=1))


def totals(days: pd.DataFrame) -> dict[str, float]:
    """One policy's days, added up."""
    sums = days.drop(columns="date").sum(min_count=1)
    atm_days = max(sums["atm_days"], 1)
    return sums.to_dict() | {
        "availability": 1 - sums["dry_days"] / atm_days,
        "cash_held": days["cash_held"].mean(),
        "cost_per_atm_week": 7 * sums["cost"] / atm_days,
    }
