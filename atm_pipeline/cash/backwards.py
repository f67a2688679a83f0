"""Reconciling the records: the cash that each machine held, the visits made, and what does not add up.

A visit sets the cash to its load, withdrawals lower it, deposits raise it, and a usable reading is believed.
The cash is followed from day to day as a range. Each reading narrows that range and judges the last visit,
and what it shows is then carried back over the days before it.

With 20,000 in the morning, a load of 100,000 and 10,000 paid, the day ends with 90,000 to 100,000. A balance
of 94,000 bears the visit out, and one of 10,000 shows that the crew never came.
"""

from dataclasses import dataclass

import numpy as np

from atm_pipeline.cash.bins import bin_cash
from atm_pipeline.cash.day_grid import earliest, last_marked
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.forwards import CENT, Cash
from atm_pipeline.cash.ranges import LEAST, LIKELY, MOST, DayFlows, after_reading, after_visit, gap_between
from atm_pipeline.cash.readings import Screened, screened

DAWN = 0.05  # the share of a day before which hardly a customer or a crew has come
_MATERIAL = 0.1  # a rise by this share of the cash, and by a day's demand, was a visit and no miscount
_LEAST_COLLECTED = 0.5  # of a day's deposits, likewise; some bins are emptied every day
_ALL_BUT_EMPTY = 0.5  # of a usual day


@dataclass(frozen=True)
class Reconciled:
    """Matrices like the grid's."""

    events: Events
    readings: Screened
    # The likely payable cash at each day's end, and NaN where it is not known. Below zero, the machine paid
    # more than it seemed to hold: it is empty, or its crew came later, or it recycles more, than was thought.
    closing: np.ndarray
    in_bin: np.ndarray  # at each day's end; 0 without deposits
    made: np.ndarray  # the visits, whether they are on record or only show in the balances
    borne_out: np.ndarray  # those of them that a reading has confirmed
    doubts: np.ndarray  # the cash that was there beyond what the records explain; below zero, cash lacking

    @property
    def held(self) -> Cash:
        """At each day's end, with neither part below zero."""
        payable = self.closing.clip(min=0)
        return Cash(payable, (self.closing + self.in_bin - payable).clip(min=0))


def reconcile(events: Events) -> Reconciled:
    readings = screened(events)
    tracker = _Tracker(events, readings.usable)
    for day in tracker.days:
        tracker.follow(day)
    tracker.strike_visits_that_changed_nothing()
    cash, in_bin = tracker.closing(), events.as_matrix(0.0)
    if events.takes_deposits.any():
        in_bin = bin_cash(events, cash, tracker.made, tracker.doubts)
        cash -= in_bin
    return Reconciled(events, readings, cash, in_bin, tracker.made, tracker.borne_out, tracker.doubts)


class _Tracker:
    """Follows all the ATMs' cash together, one day at a time. A day that is -1 is none."""

    def __init__(self, events: Events, readings: np.ndarray) -> None:
        self._events, self._readings, grid = events, readings, events.grid
        self._usual_day, self._running_low = grid.usual_day[:, 0], grid.running_low[:, 0]
        self._least_visit = np.maximum(self._usual_day, _LEAST_COLLECTED * events.usual_deposits[:, 0])

        # By ATM and day.
        self.made = ~np.isnan(events.loads)
        self.borne_out = np.zeros(grid.paid.shape, dtype=bool)
        self.doubts = np.zeros(grid.paid.shape)
        self._surprised = np.zeros(grid.paid.shape, dtype=bool)  # by a reading outside the range

        # By day. Nothing is known before the first reading or load.
        self._any_visit, self._any_reading = self.made.any(axis=0), ~np.isnan(readings).all(axis=0)
        telling = self._any_reading | (np.isfinite(events.loads) | np.isfinite(events.brought)).any(axis=0)
        self.days = range(telling.argmax() if telling.any() else grid.recorded, grid.recorded)
        self._atms = np.arange(len(grid.atms))
        self._ranges = np.empty((len(self.days), 3, len(self._atms)))

        # By ATM, at the end of the day being followed.
        self._cash = np.full((3, len(self._atms)), np.nan)
        self._without_visit = self._cash.copy()  # had its last visit not been made
        self._unproven = np.full(len(self._atms), -1)  # the day of a visit that no reading has judged yet
        self._overdrawn = np.full(len(self._atms), -1)  # the day on which it paid more than it could hold

    def follow(self, day: int) -> None:
        flows = DayFlows.of(self._events, day)
        self._cash -= flows.outflow
        self._without_visit -= flows.outflow
        seen = after_reading(self._events, flows, self._readings[:, day]) if self._any_reading[day] else None
        if self._any_visit[day]:
            if seen is not None and (early := self._is_read_before_the_crew(day, flows, seen)).any():
                self._read(day, np.where(early, seen, np.nan))
                seen = np.where(early, np.nan, seen)
            self._visit(day, flows)
        if seen is not None:
            # If even the most is below zero, a visit that no record has must have followed the reading.
            self._read(day, np.where(seen[MOST] >= 0, np.maximum(seen, 0), seen))
        if (overdrawn := self._cash[MOST] < -self._running_low - CENT).any():
            self.doubts[overdrawn, day] = -self._cash[MOST, overdrawn]
            self._cash[:, overdrawn], self._overdrawn[overdrawn] = np.nan, day
        self._ranges[day - self.days.start] = self._cash

    def strike_visits_that_changed_nothing(self) -> None:
        """A machine that was all but empty, and has paid nothing since its visit, did not get it."""
        last_paid = last_marked(self._events.grid.paid > 0)
        others_paid_since = self._unproven <= last_paid.max(initial=-1)
        idle_since_visit = (self._unproven > last_paid) & (last_paid >= 0) & others_paid_since
        had_cash = self._without_visit[LIKELY] > _ALL_BUT_EMPTY * self._usual_day
        missed = idle_since_visit & ~had_cash
        if missed.any():
            self._strike(missed)
            self._ranges[-1] = self._cash
            self._count_back(self.days[-1], np.where(missed, self._unproven, self.days[-1]))

    def closing(self) -> np.ndarray:
        """Each day's cash, counted back from the last day before a visit or a surprise."""
        closing, days = np.full(self.made.shape, np.nan), np.s_[:, self.days.start : self.days.stop]
        least, likely, most = self._ranges.transpose(1, 2, 0)
        closing[days] = likely
        if self._any_reading.any():
            fresh_start = self.made[days] | self._surprised[days] | np.isnan(least)
            end = earliest(np.column_stack([fresh_start[:, 1:], np.ones(len(closing), dtype=bool)]))
            events = self._events
            outflow = events.grid.paid + events.assumed - events.deposited - events.assumed_deposits
            spent = outflow[days].cumsum(axis=1)
            closing[days] = (np.take_along_axis(likely + spent, end, axis=1) - spent).clip(least, most)
        return closing

    def _visit(self, day: int, flows: DayFlows) -> None:
        comes = ~np.isnan(self._events.loads[:, day])
        self._without_visit = np.where(comes, self._cash, self._without_visit)
        self._cash = np.where(comes, after_visit(self._events, flows, self._cash), self._cash)
        self._unproven[comes], self._overdrawn[comes] = day, -1

    def _is_read_before_the_crew(self, day: int, flows: DayFlows, seen: np.ndarray) -> np.ndarray:
        """A crew's hour is seldom sure, so the amount decides. If it fits both, the next reading judges."""
        events, share = self._events, self._events.reading_shares[:, day]
        in_question = ~np.isnan(events.loads[:, day] + seen[LIKELY]) & (share < 1)
        if not in_question.any():
            return in_question
        change = np.nan_to_num(gap_between(seen, self._cash))
        unlike_the_load = np.nan_to_num(abs(gap_between(seen, after_visit(self._events, flows, self._cash))))
        # Cash that changed before this crew can have come was changed by another.
        too_soon = (share < events.crew_shares(self._atms, day)) | ((share < DAWN) & (unlike_the_load > 0))
        too_late = (share > events.as_matrix(events.latest_share)[:, day]) & ~events.listed[day]
        before = np.where(self._shows_a_visit(change), too_soon, abs(change) <= unlike_the_load)
        return in_question & before & ~too_late

    def _read(self, day: int, seen: np.ndarray) -> None:
        """Judge the last visit by the reading, look for one that no record has, and then believe it."""
        read = ~np.isnan(seen[LIKELY])
        gap = gap_between(np.maximum(seen, 0), np.maximum(self._cash, 0))
        revised_from = np.full(len(read), day)
        explained = np.zeros(len(read), dtype=bool)  # by a visit whose load no record gives
        if (judged := read & (self._unproven >= 0)).any():
            missed = judged & self._shows_no_visit(seen, gap)
            made = judged & ~missed
            self.borne_out[made, self._unproven[made]] = True
            self._strike(missed)
            # An order is no record of what the crew left, so a reading soon after it corrects it.
            only_ordered = ~self._events.listed[self._unproven] & (self._unproven >= day - 1)
            explained = made & only_ordered & (abs(gap) >= CENT)
            revised_from = np.where(missed | explained, self._unproven, day)
        changed = self._shows_a_visit(np.where(self._overdrawn >= 0, seen[LEAST], gap))
        if (unrecorded := read & ~judged & changed).any():
            revised_from[unrecorded] = self._add_visits(day, unrecorded)
            explained |= unrecorded & ~self._events.listed[day]

        gap = gap_between(seen, self._cash)
        fits = abs(gap) < CENT
        self._surprised[:, day] |= read & ~fits
        self.doubts[:, day] += np.where((abs(gap) >= CENT) & ~explained, gap, 0)
        narrowed = np.minimum(np.maximum(seen, self._cash[LEAST]), self._cash[MOST])
        self._cash = np.where(read, np.where(fits, narrowed, seen), self._cash)
        self._unproven[read] = self._overdrawn[read] = -1
        self._count_back(day, revised_from)

    def _shows_a_visit(self, gap: np.ndarray) -> np.ndarray:
        """By a rise, or by a fall where there are deposits to collect."""
        return np.where(self._events.takes_deposits[:, 0], abs(gap), gap) > self._material()

    def _shows_no_visit(self, seen: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """The reading is far from the load and nearer to the cash without it, or is that to the cent."""
        without = self._without_visit
        gap_without = gap_between(np.maximum(seen, 0), np.fmax(without, 0))
        changed_anyway = self._shows_a_visit(gap_without) & ~np.isnan(without[LIKELY])
        nearer = (abs(gap) > self._material() / 2) & (abs(gap_without) < abs(gap)) & ~changed_anyway
        exactly = (abs(seen - without) < CENT).all(axis=0) & ~self._events.listed[self._unproven]
        # A crew that tops up adds nothing to a machine that holds its load already.
        last_visit = self._atms, self._unproven
        needless = (self._events.brought[last_visit] < self._events.loads[last_visit]) & (gap >= 0)
        return (nearer | exactly) & ~needless

    def _strike(self, missed: np.ndarray) -> None:
        self.made[missed, self._unproven[missed]] = False
        self._cash = np.where(missed, self._without_visit, self._cash)

    def _add_visits(self, today: int, visited: np.ndarray) -> np.ndarray:
        """Returns each one's day: when the machine overdrew, else the last on which a crew can have come."""
        events = self._events
        crews = np.maximum(events.crew_shares(self._atms, today), DAWN)
        likeliest = today - (events.reading_shares[:, today] < crews)
        day = np.where(self._overdrawn >= 0, self._overdrawn, likeliest)[visited].clip(min=self.days.start)
        self.made[visited, day] = self.borne_out[visited, day] = True
        self.doubts[visited, day] *= events.listed[day]
        return day

    def _count_back(self, today: int, since: np.ndarray) -> None:
        """Work each ATM's days from `since` out anew, from today's cash."""
        cash = self._cash
        for day in range(today, since.min(initial=today), -1):
            cash = cash + DayFlows.of(self._events, day).outflow[::-1]
            self._ranges[day - 1 - self.days.start, :, since < day] = cash.T[since < day]

    def _material(self) -> np.ndarray:
        """The least change in the cash that is taken for a visit."""
        return np.fmax(_MATERIAL * self._cash[LIKELY], self._least_visit)
