"""The days of a replay: the machines, their demand, and what every policy starts from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.arrivals import Arrivals
from atm_pipeline.cash.forwards import Cash, Intake, Played, play_day, play_days
from atm_pipeline.days import DAY
from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.orders.orders import carriers_arrivals
from atm_pipeline.dispatch.positions import Recorded, before_replay, recorded
from atm_pipeline.dispatch.situation.machines import Machines
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.forecast.daily.morning import HORIZON, MEMORY, Inputs, Morning, visit_settings
from atm_pipeline.matrices import by_day
from atm_pipeline.planning.limits import intake_of
from atm_pipeline.tables import plain, spelt_out

# On a day that the records show dry or full, customers were turned away with at least this much.
TURNED_AWAY = 0.01


@dataclass(frozen=True)
class Stretch:
    """Matrices have a row for each ATM and a column for each day. The machines' run on for the horizon."""

    inputs: Inputs
    dates: pd.DatetimeIndex
    machines: Machines
    demand: np.ndarray  # a day with no record has none
    deposits: np.ndarray | None  # likewise; none if the bank has none
    intake: Intake
    active: np.ndarray  # from the ATM's first customer to its last, while it is in service
    records: Recorded  # what the bank's own visits led to
    opening: Cash  # on the first morning
    last_visit: np.ndarray  # (ATMs,): a negative day; -inf if none is known
    inherited: np.ndarray  # the bank's loads on the days that no order of the replay can reach; runs on
    arrivals: Arrivals  # as orders expect them
    shares: np.ndarray  # of each day's demand that comes before a crew, whichever policy sends it
    notices: tuple[str, ...]

    @classmethod
    def of(cls, inputs: Inputs, first: pd.Timestamp, last: pd.Timestamp, carrier: Carrier) -> Self:
        """All that the orders start from is as the first morning knows it."""
        morning = Morning(first, inputs)
        days = (
            pd.concat([plain(inputs.days), plain(inputs.deposits)]) if len(inputs.deposits) else inputs.days
        )
        dates, reach = _playable(days, first, last), pd.date_range(first, last + HORIZON * DAY, unit="s")
        paying = spelt_out(days["atm_id"][days["date"].between(first - MEMORY, last)].drop_duplicates())
        atms = pd.Index(pd.concat([paying, inputs.locations["atm_id"]]).unique()).sort_values()
        machines = Machines.of(
            inputs.settings, inputs.locations, inputs.calendar_days, atms, reach, carrier.most_load(atms)
        )
        records = recorded(inputs, atms, dates)
        demand = np.nan_to_num(by_day(inputs.days, "amount", atms, dates)) + TURNED_AWAY * records.dry
        deposits = np.nan_to_num(by_day(inputs.deposits, "amount", atms, dates)) + TURNED_AWAY * records.full
        active = _between_customers(days, atms, dates) & in_service(inputs.locations, atms, dates)
        active |= demand + deposits > 0

        start = before_replay(morning, atms)
        too_soon = np.arange(len(reach)) < machines.first_chance(morning.visits.notice_days)[:, None]
        inherited = np.where(too_soon, by_day(morning.entries_of("visit"), "amount", atms, reach), np.nan)
        arrivals = carriers_arrivals(morning, carrier, atms, start.arrivals)
        return cls(
            inputs,
            dates,
            machines,
            demand,
            deposits if len(inputs.deposits) else None,
            intake_of(inputs.settings.orders, inputs.locations, atms),
            active,
            records,
            Cash(np.nan_to_num(start.cash), np.nan_to_num(start.in_bin)),
            start.last_visit,
            inherited,
            replace(arrivals, miss_chance=np.zeros(len(atms))),
            arrivals.share_at(_luck(atms, dates)),
            _assumptions(morning, np.isnan(start.cash) & active[:, 0], inherited, arrivals),
        )

    @property
    def atms(self) -> pd.Index:
        return self.machines.atms

    @property
    def visitable(self) -> np.ndarray:
        """The days on which an order made within the replay can be served, and those of inherited visits."""
        first_chance = self.machines.first_chance(visit_settings(self.inputs.settings).notice_days)
        reached = np.arange(len(self.machines.dates)) >= first_chance[:, None]
        return self.machines.servable & reached | ~np.isnan(self.inherited)

    def next_morning(self, day: int, cash: Cash, loads: np.ndarray, shares: np.ndarray) -> Cash:
        """The cash that this day leaves, given matrices of loads and shares."""
        deposits = None if self.deposits is None else self.deposits[:, day]
        return play_day(
            cash, self.demand[:, day], loads[:, day], shares[:, day], deposits=deposits, intake=self.intake
        ).closing

    def play(self, loads: np.ndarray) -> Played:
        return play_days(
            self.opening, self.demand, loads, self.shares, deposits=self.deposits, intake=self.intake
        )

    def as_routed(self, loads: np.ndarray, shares: np.ndarray, routed: np.ndarray) -> Self:
        """With the hours of these visits for every policy, and on other days each ATM's mean routed hour."""
        loads, shares, routed = (matrix[:, : len(self.dates)] for matrix in (loads, shares, routed))
        on_routes = pd.DataFrame(np.where(routed, shares, np.nan))
        mean, spread = on_routes.mean(axis=1).to_numpy(), on_routes.std(axis=1, ddof=0).to_numpy()
        unrouted, usual = np.isnan(mean), self.arrivals
        arrivals = Arrivals(
            np.where(unrouted, usual.share, mean), np.where(unrouted, usual.spread, spread), usual.miss_chance
        )
        shares = np.where(~np.isnan(loads) | unrouted[:, None], shares, mean[:, None])
        return replace(self, arrivals=arrivals, shares=shares)


def _playable(days: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    start, end = days["date"].agg(["min", "max"])
    if not start < first <= last <= end:
        raise UserError(
            f"The days from {first:%Y-%m-%d} to {last:%Y-%m-%d} cannot be replayed. Choose --from and "
            f"--to, in that order, between {start + DAY:%Y-%m-%d} and {end:%Y-%m-%d}, as far as the "
            "withdrawals reach."
        )
    return pd.date_range(first, last, unit="s")


def _between_customers(days: pd.DataFrame, atms: pd.Index, dates: pd.DatetimeIndex) -> np.ndarray:
    paid = days[days["amount"] > 0].groupby("atm_id")["date"].agg(["min", "max"]).reindex(atms)
    return (paid[["min"]].to_numpy() <= dates.to_numpy()) & (dates.to_numpy() <= paid[["max"]].to_numpy())


def _luck(atms: pd.Index, dates: pd.DatetimeIndex) -> np.ndarray:
    """A number between 0 and 1 for each ATM and date, the same in every replay that has them."""
    of_atm, of_date = pd.util.hash_array(atms.to_numpy(dtype=object)), pd.util.hash_array(dates.asi8)
    return pd.util.hash_array((of_atm[:, None] ^ of_date).ravel()).reshape(len(atms), -1) / 2**64


def _assumptions(
    morning: Morning, unknown_cash: np.ndarray, inherited: np.ndarray, arrivals: Arrivals
) -> tuple[str, ...]:
    """Notices of what the replay takes for granted."""
    notices = []
    if empty := unknown_cash.sum():
        notices.append(
            f"ATMs that start empty, with no usable balance before {morning.day:%Y-%m-%d}: {empty:,}."
        )
    if booked := np.isfinite(inherited).sum():
        notices.append(
            f"Visits of the bank's own that every policy gets, as they come before any order can: {booked:,}."
        )
    rules = morning.visits
    if not arrivals.share.any() and rules.share_before_visit is None and rules.arrives_at is None:
        notices.append(
            "Crews are taken to come before the day's first customer, which flatters every policy if they "
            'come later. Set [visits] arrives_at, such as "13:00" or "09:00-17:00".'
        )
    if missed := round(arrivals.miss_chance.mean(), 2):
        notices.append(
            f"The replay makes every visit on its day, while about {missed:.0%} of real ones are late or "
            "missed. Expect real orders to hold more cash and to cost more."
        )
    return tuple(notices)
