"""What the records show of each ATM's days. It is the mornings' own reconciliation, over a longer past."""

from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import DAWN
from atm_pipeline.cash.cassettes.records import NO_NOTES, NoteRecords
from atm_pipeline.cash.day_grid import latest
from atm_pipeline.cash.dry_spells import stranded_cash
from atm_pipeline.cash.faults import days_stopped
from atm_pipeline.cash.full_days import full_days
from atm_pipeline.cash.visits import LATE_DAYS, visit_outcomes, visits_made
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.dispatch.positions.cassettes import cassettes_of
from atm_pipeline.dispatch.positions.crews import Crews
from atm_pipeline.dispatch.positions.past import Past
from atm_pipeline.features.dry.turned_away import demand_when_dry
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.forecast.daily.morning import MEMORY, Inputs, Morning
from atm_pipeline.tables import plain

_HINDSIGHT = (LATE_DAYS + 2) * DAY  # after a day: for its crew to come late, and for a balance to show that
_FEWEST_EMPTY_DAYS = 5  # that show how little this network's machines keep when they can pay no more


class Sent(NamedTuple):
    """What was published."""

    orders: pd.DataFrame  # SENT_ORDERS
    approved: pd.DataFrame  # APPROVED_LOADS
    mornings: pd.DataFrame  # SENT_MORNINGS
    projections: pd.DataFrame  # of PROJECTED_BALANCES: for each ATM-day, the latest morning's row
    at_risk: pd.DataFrame  # the mornings' MACHINES_AT_RISK


class Handled(NamedTuple):
    """The cash at each visit that was made, and NaN on other days."""

    found: np.ndarray
    left: np.ndarray
    collected: np.ndarray  # from the bin


class RecordedDays:
    """Matrices have a row for each ATM and a column for each of `dates`, which reach beyond those scored."""

    def __init__(
        self,
        inputs: Inputs,
        sent: Sent,
        first: pd.Timestamp,
        last: pd.Timestamp,
        last_record: pd.Timestamp,
        by_note: NoteRecords = NO_NOTES,
    ) -> None:
        judged_on = min(last + _HINDSIGHT, last_record) + DAY
        morning = Morning(judged_on, inputs, memory=MEMORY + ceil((judged_on - first) / WEEK) * WEEK)
        self.settings, self.locations, self.dates = inputs.settings, morning.locations, morning.past
        self.atms = pd.Index(
            pd.concat([morning.days, plain(morning.deposits)])["atm_id"].unique()
        ).sort_values()
        self.records = morning.cash_records(sent.orders, sent.approved, sent.mornings)
        self.past = Past(morning, self.atms, self.records)
        # Whether customers met an empty machine before its crew depends on the hour that mornings learn.
        events = replace(self.past.reconciled.events, usual_share=Crews(self.past).arrivals.share[:, None])
        self.reconciled = replace(self.past.reconciled, events=events)
        self.grid = self.reconciled.events.grid
        self.cassettes = cassettes_of(self.past, by_note) if by_note.given else None
        self.scored = slice(self.dates.get_loc(first), self.dates.get_loc(last) + 1)

    @cached_property
    def has_balances(self) -> bool:
        return bool(self.read[:, self.scored].any())

    @property
    def has_visits(self) -> bool:
        """Whether the bank's own list speaks for any of the scored days."""
        return bool(self.reconciled.events.listed[self.scored].any())

    @property
    def has_cash_records(self) -> bool:
        """Orders alone will not do: a scorecard that took them as carried out would only flatter them."""
        return self.has_balances or self.has_visits

    @cached_property
    def in_service(self) -> np.ndarray:
        """By the register, from an ATM's first use until it has been idle for so long that it is shut."""
        last_used = latest(self.past.pays | (self.past.deposited > 0))
        idle_days = np.arange(len(self.dates)) - last_used
        in_use = (last_used >= 0) & (idle_days < self.settings.forecast.closed_after_days)
        return in_use & in_service(self.locations, self.atms, self.dates)

    @cached_property
    def cash(self) -> np.ndarray:
        """What can be paid out at each day's end, and NaN where that is not known."""
        return self.reconciled.held.payable

    @cached_property
    def all_cash(self) -> np.ndarray:
        """With the bin, and 0 where it is not known."""
        return np.nan_to_num(self.reconciled.held.total)

    @cached_property
    def full(self) -> np.ndarray:
        return full_days(self.reconciled) & self.in_service

    @cached_property
    def dry(self) -> np.ndarray:
        return ~np.isnan(self._stranded)

    @cached_property
    def lacked_a_note(self) -> np.ndarray:
        """The days with an empty cassette, other than dry ones."""
        if self.cassettes is None:
            return np.zeros(self.dry.shape, dtype=bool)
        return self.cassettes.empty.any(axis=1) & self.in_service & ~self.dry

    @cached_property
    def known(self) -> np.ndarray:
        """The days in service of which the records tell whether they were dry."""
        return self.in_service & (self.dry | ~np.isnan(self.cash)) & self.has_cash_records

    @cached_property
    def read(self) -> np.ndarray:
        """The days with a usable balance, on the day itself or the next."""
        read = ~np.isnan(self.reconciled.readings.usable)
        return read | np.pad(read[:, 1:], ((0, 0), (0, 1)))

    @cached_property
    def turned_away(self) -> np.ndarray:
        """The estimated demand that found no cash."""
        unpaid = np.zeros(self.dry.shape)
        if self.dry.any():
            demand, _ = demand_when_dry(self.grid, self._stranded, self.cash > self.grid.running_low)
            unpaid[self.dry] = (demand - self.grid.paid[self.dry]).clip(min=0)
        return unpaid

    @cached_property
    def out_of_order(self) -> np.ndarray:
        """Spells in which a machine with cash paid nothing, for longer than its habits explain."""
        pays = self.past.pays
        could_pay = self.past.could_pay & self.in_service & (self.cash > self.grid.running_low)
        idle, stopped = could_pay & ~pays, np.zeros(pays.shape, dtype=bool)
        spell_ends = idle & ~np.pad(idle[:, 1:], ((0, 0), (0, 1)))
        for end in range(self.scored.start + 1, len(self.dates) + 1):
            atms = np.flatnonzero(spell_ends[:, end - 1])
            length = days_stopped(pays[atms, :end], could_pay[atms, :end])
            stopped[atms, :end] |= np.arange(end) >= end - length[:, None]
        return stopped & idle & ~self.dry

    @cached_property
    def visits(self) -> pd.DataFrame:
        """Those of `visit_outcomes`."""
        return visit_outcomes(self.reconciled, self.records)

    @cached_property
    def crews(self) -> Handled:
        made = visits_made(self.reconciled)
        return Handled(*map(made.matrix, (made.found, made.left, made.collected)))

    def marked(self, rows: pd.DataFrame, date: str) -> np.ndarray:
        """The ATM-days that these rows name in their column `date`."""
        return self.grid.has(rows.assign(date=rows[date]).dropna(subset="date"))

    def rows_of(self, marked: np.ndarray, **matrices: np.ndarray) -> pd.DataFrame:
        """A row for each marked ATM-day that is scored, with its cell of each matrix."""
        atm, day = np.nonzero(marked[:, self.scored])
        day += self.scored.start
        cells = {name: matrix[atm, day] for name, matrix in matrices.items()}
        return pd.DataFrame({"atm_id": self.atms[atm], "date": self.dates[day], **cells})

    @cached_property
    def _stranded(self) -> np.ndarray:
        stranded = np.where(
            self._likely_dry_before_the_crew(), self.crews.found, stranded_cash(self.reconciled)
        )
        stranded = np.where(self.in_service & self.has_cash_records, stranded, np.nan)
        return np.where(self._only_low(stranded), np.nan, stranded)

    def _likely_dry_before_the_crew(self) -> np.ndarray:
        """Where no balance shows when the crew came, its usual hour must do."""
        after_dawn = self.reconciled.events.as_matrix(self.reconciled.events.usual_share) > DAWN
        return (self.crews.found <= self.grid.last_notes) & (self.grid.paid > 0) & after_dawn & ~self.read

    def _only_low(self, stranded: np.ndarray) -> np.ndarray:
        """Near misses: by the day's closing balance it kept more than any machine that stood empty.

        A forecast may take the last few notes for none, but a count of dry days should not.
        """
        counted = ~np.isnan(self.reconciled.readings.usable) & (self.reconciled.events.reading_shares == 1)
        stood_empty = counted & ~np.isnan(stranded) & (self.grid.paid == 0)
        if np.count_nonzero(stood_empty) < _FEWEST_EMPTY_DAYS:
            return np.zeros(stranded.shape, dtype=bool)
        least_held = np.where(self.reconciled.made, stranded, self.cash)
        return counted & (least_held >= stranded[stood_empty].max() + self.grid.note)
