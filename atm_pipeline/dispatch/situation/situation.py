"""All that a morning's decision rests on, as arrays. `orders` and the replay both decide from this."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from atm_pipeline.cash.day_shape import USUAL_DAY, DayShape
from atm_pipeline.dispatch.cassettes.stock import CassetteStock
from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.deposits import DepositFlows, Hazard
from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.dispatch.situation.machines import Machines, Rates
from atm_pipeline.dispatch.situation.overrides import overrides_due
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.settings.visits import VisitSettings


@dataclass(frozen=True)
class OverdueVisits:
    """Visits that were not made on their day, and may yet be made today. No order counts on them."""

    load: np.ndarray  # (ATMs,): NaN without one
    chance: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> "OverdueVisits":
        return OverdueVisits(self.load[rows], self.chance[rows])


@dataclass(frozen=True)
class Situation:
    """Arrays have a row for each ATM, and matrices a column for each day from this morning on."""

    machines: Machines
    demand: DailyDemand
    rates: Rates
    rules: VisitSettings
    top_up: bool
    cash: np.ndarray
    last_visit: np.ndarray  # a negative day; -inf if none is known
    booked: np.ndarray  # loads, and NaN without a visit
    overrides: np.ndarray  # the same, on the days on which they can be served
    miss_chance: np.ndarray  # that a visit is not made on its day
    day_shape: DayShape = USUAL_DAY
    override_reasons: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and day
    override_notices: tuple[str, ...] = ()
    overdue: OverdueVisits | None = None
    deposits: DepositFlows | None = None  # none for dispensers
    cassettes: CassetteStock | None = None  # none where only the total is known
    takes_orders: bool = True  # whether this morning may add to the booked visits

    @classmethod
    def of(
        cls,
        morning: Morning,
        demand: DailyDemand,
        deposits: DepositFlows | None,
        machines: Machines,
        cash: np.ndarray,
        last_visit: np.ndarray,
        booked: np.ndarray,
        miss_chance: np.ndarray,
    ) -> Self:
        settings, overrides = morning.settings, overrides_due(morning, machines, last_visit, booked)
        return cls(
            machines,
            demand,
            Rates.of(settings),
            morning.visits,
            settings.orders.delivery == "top_up",
            cash.round(2),
            last_visit,
            booked,
            overrides.loads,
            miss_chance,
            morning.day_shape,
            overrides.reasons,
            tuple(overrides.notices),
            deposits=deposits,
        )

    def __getitem__(self, rows: np.ndarray) -> "Situation":
        by_atm = ("machines", "demand", "cash", "last_visit", "booked", "overrides", "miss_chance")
        own = {name: getattr(self, name)[rows] for name in by_atm}
        deposits = self.deposits and self.deposits[rows]
        overdue = self.overdue and self.overdue[rows]
        cassettes = self.cassettes and self.cassettes[rows]
        return replace(
            self, **own, override_reasons={}, overdue=overdue, deposits=deposits, cassettes=cassettes
        )

    def with_cassettes(self, stock: CassetteStock | None) -> Self:
        """The loads on offer then keep to each ATM's mix. Those that others have set stay as they are."""
        if stock is None:
            return self
        machines = self.machines
        before_offer = np.arange(len(machines.dates)) < machines.first_chance(self.rules.notice_days)[:, None]
        amounts = stock.filling(machines.amounts, (~np.isnan(self.booked) & before_offer).any(axis=1))
        machines = replace(machines, amounts=amounts, limit=amounts.down(machines.limit))
        return replace(self, machines=machines, cassettes=stock)

    def timed(self, minutes: np.ndarray) -> Self:
        """With the times of some visits, as minutes after midnight by ATM and day, and else NaN.

        A `share_before_visit` in the settings holds whatever the time.
        """
        if self.rules.share_before_visit is not None or np.isnan(minutes).all():
            return self
        return self.at(self.demand.hours.timed(minutes, self.day_shape))

    def at(self, hours: VisitHours) -> Self:
        return replace(
            self, demand=replace(self.demand, hours=hours), deposits=self.deposits and self.deposits.at(hours)
        )

    def closed(self) -> Self:
        """For a morning that orders nothing more, not even an override."""
        offered = self.machines.first_chance(self.rules.notice_days)[:, None]
        later = np.arange(len(self.machines.dates)) > offered
        return replace(self, overrides=np.where(later, self.overrides, np.nan), takes_orders=False)

    @cached_property
    def settled(self) -> np.ndarray:
        """The loads that are not the programme's to choose."""
        return np.where(np.isnan(self.booked), self.overrides, self.booked)

    @property
    def gap_counts_from(self) -> np.ndarray:
        """The day of the last visit. Where none is on record, a bin shows about how long ago it was."""
        if not (self.deposits and self.rules.max_gap_days):
            return self.last_visit
        daily = self.deposits.to_bin.mean.mean(axis=1)
        days_in_bin = np.divide(self.in_bin, daily, out=np.full(len(daily), np.inf), where=daily > 0)
        return np.where(np.isinf(self.last_visit), -np.ceil(days_in_bin).clip(min=1), self.last_visit)

    @property
    def in_bin(self) -> np.ndarray:
        return self.deposits.in_bin if self.deposits else np.zeros(len(self.cash))

    @property
    def running_dry(self) -> Hazard:
        return Hazard.of_running_dry(self.demand)

    @property
    def hazards(self) -> list[Hazard]:
        return [self.running_dry, *self.filling_up]

    @property
    def filling_up(self) -> tuple[Hazard, ...]:
        return (self.deposits.bin_fills, self.deposits.overflows) if self.deposits else ()

    @property
    def only_adds(self) -> bool:
        """Whether a crew takes no cash out. One that collects deposits can take out any."""
        return self.top_up and not self.deposits

    @property
    def fetches(self) -> bool:
        """Whether a visit may be made that adds no cash."""
        return bool(self.deposits) or (self.rules.fetch_excess and not self.top_up)

    def kinds(self) -> np.ndarray:
        """For each ATM: 0 for a dispenser, 1 if it also takes deposits, and 2 if that is all that it does."""
        if not self.deposits:
            return np.zeros(len(self.cash), dtype=int)
        return self.deposits.taken * (2 - self.demand.mean.any(axis=1))
