"""A simulated bank to try the product on. It shares no code with it, and speaks to it through files alone.

Time passes in quarters of an hour. In each, balances may be read, then crews come, then customers. The
simulator knows what no record shows: the demand that went unpaid, and what became of every visit.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

DAY, QUARTER = pd.Timedelta(days=1), pd.Timedelta(minutes=15)
NOTE = 20
NOTES_PER_CUSTOMER = 6  # on average
# Customers in each hour from midnight, with a peak at lunch and one after work.
BY_HOUR = np.array([3, 2, 1, 1, 1, 3, 8, 18, 34, 50, 64, 76, 90, 84, 70, 70, 80, 84, 64, 46, 30, 20, 12, 6])
BY_WEEKDAY = np.array([1.0, 0.9, 0.9, 1.05, 1.35, 1.05, 0.75])
DAY_NOISE = 0.2  # the deviation of an ATM's day, on a log scale
DRIFT, DRIFT_KEPT = 0.03, 0.95  # an ATM's level moves this much in a day, and keeps this share of it
# For each kind of machine, against its size: withdrawals, deposits, and the bank's own weekly load.
KINDS = {"dispenser": (1, 0, 11), "recycler": (1, 0.9, 7), "with_bin": (1, 0.5, 11), "terminal": (0, 1, 0)}
RECYCLED = 0.8  # the share of a recycler's deposits that is fit to be paid out
CASSETTE_DAYS, BIN_DAYS = 14, 10  # what its cassettes and its bin hold, in days of the machine's size
CENTRE, SPREAD = (48.0, 11.0), 0.05  # of the town, in degrees


@dataclass(frozen=True)
class World:
    """What may differ from one simulated bank to the next. Times of day are written as "13:00"."""

    seed: int = 0
    atms: int = 200
    kinds: tuple[str, ...] = ("dispenser",)  # of KINDS, which the ATMs take in turn
    first_morning: str = "2025-03-03"
    days_of_history: int = 126
    top_up: bool = False  # else the crew swaps the cassettes
    crews_between: tuple[str, str] = ("09:00", "17:00")  # for a visit that has no route
    late: float = 0.0  # the share of visits that come a working day late
    missed: float = 0.0  # and that never come
    breakdowns: float = 0.0  # the chance that a machine goes out of order on a given day
    days_to_repair: int = 4
    silent_when_broken: bool = False  # else it still reports its balance, and withdrawals of 0
    balances_at: str | None = None  # None for the day's end
    visits_file: bool = True
    visit_times: bool = False  # whether that file gives the time of day


@dataclass
class Visit:
    atm: int
    due: pd.Timestamp  # the day for which it was ordered
    load: float
    to_bring: float
    comes_at: pd.Timestamp | None  # None if it is missed
    left: float | None = None  # the cash that could be paid out when the crew left
    collected: float | None = None  # and what the crew took away


class Bank:
    """Starts on the first morning, after a history of weekly visits. Arrays have an entry for each ATM."""

    def __init__(self, world):
        self.world = world
        # Separate streams, so that other orders meet the same customers.
        self._customers, self._crews, self._faults, self._payers = np.random.default_rng(world.seed).spawn(4)
        self.ids = pd.Index([f"M{number:04}" for number in range(world.atms)], name="atm_id")
        self.places = self._customers.normal(CENTRE, SPREAD, (world.atms, 2))
        self.size = self._customers.lognormal(np.log(12_000), 0.4, world.atms)
        self.kind = np.resize(world.kinds, world.atms)
        self._usual_out, self._usual_in, weekly_load = (
            self.size * np.array([KINDS[kind] for kind in self.kind]).T
        )
        self._recycled = RECYCLED * (self.kind == "recycler")
        self.capacity = np.where(self._recycled > 0, _in_notes(CASSETTE_DAYS * self.size), np.inf)
        self.bin_capacity = _in_notes(BIN_DAYS * self.size) * (self._usual_in > 0)
        self.cash, self.in_bin = _in_notes(9 * self._usual_out), np.zeros(world.atms)
        self.visits = []
        self._level = np.zeros(world.atms)
        self._days_to_repair = np.zeros(world.atms, dtype=int)
        self._coming = {}  # visits by the quarter in which the crew comes
        self._days, self._readings = {}, {}

        first_morning = pd.Timestamp(world.first_morning)
        self.now = first_morning - world.days_of_history * DAY
        for day in pd.bdate_range(self.now, first_morning - DAY):
            for atm in range(day.day_of_week, world.atms, 5):
                load = _in_notes(weekly_load[atm])
                self.order(self.ids[atm], day, load, to_bring=load)
        self.run_until(first_morning)

    def order(self, atm_id, day, load, to_bring, routed_for=None):
        """Sends a crew. `routed_for` is the time of day on its route sheet, if it has one."""
        earliest, latest = map(time_of_day, self.world.crews_between)
        hour = (
            earliest + self._crews.random() * (latest - earliest)
            if pd.isna(routed_for)
            else time_of_day(routed_for)
        )
        luck = self._crews.random()
        comes_on = day + pd.offsets.BDay() if luck < self.world.late else day
        comes_at = None if luck > 1 - self.world.missed else (comes_on + hour).round(QUARTER)
        visit = Visit(self.ids.get_loc(atm_id), day, load, to_bring, comes_at)
        self.visits.append(visit)
        self._coming.setdefault(comes_at, []).append(visit)

    def call_off(self, atm_id, day):
        """The crew that was ordered for that day is told not to come."""
        [visit] = [each for each in self.visits if (self.ids[each.atm], each.due) == (atm_id, day)]
        self.visits.remove(visit)
        self._coming[visit.comes_at].remove(visit)

    def run_until(self, moment):
        read_at = time_of_day(self.world.balances_at or "00:00")
        while self.now < moment:
            today = self.now.normalize()
            if self.now == today:
                self._begin_day()
            for visit in self._coming.pop(self.now, []):
                self._refill(visit)
            quarter = (self.now - today) // QUARTER
            self._take_in(self._days[today], self._offered[quarter])
            self._pay(self._days[today], self._wanted[quarter])
            self.now += QUARTER
            if self.now - self.now.normalize() == read_at:
                silent = self._days[today]["out_of_order"] & self.world.silent_when_broken
                reading = {"balance": self.cash + self.in_bin, "deposit_bin": self.in_bin}
                self._readings[self.now] = pd.DataFrame(reading, self.ids)[~silent]

    def days(self):
        """The truth of each ATM's finished days.

        `unpaid` found no cash and `refused` no room, unlike `paid` and `deposited`. `closing` is what
        could be paid out at midnight, and `closing_bin` the rest. `out_of_order` lasts the whole day.
        """
        finished = {
            day: pd.DataFrame(sums, self.ids) for day, sums in self._days.items() if day + DAY <= self.now
        }
        return pd.concat(finished, names=["date"]).reset_index()

    def visit_log(self):
        """The truth of each visit. `made_at` and `left` are empty until the crew has come."""
        log = pd.DataFrame(map(vars, self.visits)).astype({"left": float, "collected": float})
        return log.assign(
            atm_id=self.ids[log["atm"]],
            missed=log["comes_at"].isna(),
            late=log["comes_at"] >= log["due"] + DAY,
            made_at=log["comes_at"].where(log["left"].notna()),
        ).drop(columns=["atm", "comes_at"])

    def write_files(self, folder):
        """What the bank's systems would export now."""
        days = self.days()
        reported = days[~(days["out_of_order"] & self.world.silent_when_broken)]
        register = pd.DataFrame(self.places, self.ids, ["latitude", "longitude"])
        files = {"balances": self._balances()}
        for name, column, usual in (
            ("withdrawals", "paid", self._usual_out),
            ("deposits", "deposited", self._usual_in),
        ):
            if usual.any():
                rows = reported[reported["atm_id"].isin(self.ids[usual > 0])]
                files[name] = rows[["atm_id", "date"]].assign(amount=rows[column])
        if "deposits" in files:
            register["capacity"] = np.where(np.isinf(self.capacity), np.nan, self.capacity)
            register["deposit_capacity"] = np.where(self.bin_capacity > 0, self.bin_capacity, np.nan)
            register["recycle_share"] = self._recycled
        else:
            del files["balances"]["deposit_bin"]
        files["atms"] = register.reset_index()
        if self.world.visits_file:
            made = self.visit_log().dropna(subset="made_at").sort_values("made_at")
            date = made["made_at"] if self.world.visit_times else made["made_at"].dt.normalize()
            visits = pd.DataFrame({"atm_id": made["atm_id"], "date": date, "load": made["left"]})
            # A late crew may come on the day of the next one. Without times, the list has the later load.
            files["visits"] = visits.drop_duplicates(["atm_id", "date"], keep="last")
        for name, table in files.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        return list(files)

    def _balances(self):
        # A reading at midnight is dated with the day that it ends.
        shift = pd.Timedelta(0) if self.world.balances_at else DAY
        readings = {moment - shift: cash for moment, cash in self._readings.items()}
        return pd.concat(readings, names=["date"]).reset_index()[["atm_id", "date", "balance", "deposit_bin"]]

    def _begin_day(self):
        world, rng = self.world, self._customers
        self._level = DRIFT_KEPT * self._level + rng.normal(0, DRIFT, world.atms)
        luck = np.exp(self._level + rng.normal(0, DAY_NOISE, world.atms))
        busy = BY_WEEKDAY[self.now.day_of_week] * luck
        self._wanted = _by_quarter(rng, self._usual_out * busy)
        # A busy site is busy both ways, and deposits have luck of their own besides.
        own_luck = self._payers.lognormal(0, DAY_NOISE, world.atms)
        self._offered = _by_quarter(self._payers, self._usual_in * busy * own_luck)

        breaks = self._faults.random(world.atms) < world.breakdowns
        self._days_to_repair = np.where(breaks, world.days_to_repair, (self._days_to_repair - 1).clip(min=0))
        sums = {name: np.zeros(world.atms) for name in ("paid", "unpaid", "deposited", "refused")}
        self._days[self.now] = sums | {"out_of_order": self._days_to_repair > 0}

    def _refill(self, visit):
        found = self.cash[visit.atm]
        topped_up = max(found, min(visit.load, found + visit.to_bring))
        visit.left = self.cash[visit.atm] = round(topped_up if self.world.top_up else visit.load, 2)
        visit.collected = self.in_bin[visit.atm] + (0 if self.world.top_up else found)
        self.in_bin[visit.atm] = 0

    def _take_in(self, today, offered):
        offered = np.where(today["out_of_order"], 0, offered)
        recycled = np.minimum(_in_notes(self._recycled * offered), (self.capacity - self.cash).clip(min=0))
        binned = np.minimum(offered - recycled, self.bin_capacity - self.in_bin)
        self.cash, self.in_bin = self.cash + recycled, self.in_bin + binned
        today["closing_bin"] = self.in_bin.copy()
        today["deposited"] += recycled + binned
        today["refused"] += (offered - recycled - binned).round(2)

    def _pay(self, today, wanted):
        wanted = np.where(today["out_of_order"], 0, wanted)
        paid = np.minimum(wanted, self.cash // NOTE * NOTE)
        self.cash = (self.cash - paid).round(2)
        today["closing"] = self.cash.copy()
        today["paid"] += paid
        today["unpaid"] += wanted - paid


def time_of_day(text):
    return pd.Timedelta(f"{text}:00")


def _by_quarter(rng, expected):
    """Shape (quarters, ATMs): what customers come for, on a day with these expected totals."""
    shares = BY_HOUR.repeat(4) / (4 * BY_HOUR.sum())
    customers = rng.poisson(np.outer(shares, expected) / (NOTE * NOTES_PER_CUSTOMER))
    return NOTE * (customers + rng.poisson(customers * (NOTES_PER_CUSTOMER - 1)))


def _in_notes(amount):
    return np.round(amount / NOTE) * NOTE
