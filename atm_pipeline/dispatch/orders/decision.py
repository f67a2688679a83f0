"""One morning's decision, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import Carrier, Choice, Offer
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.programme.offers import MorningProgramme, Shelf
from atm_pipeline.dispatch.situation.situation import Situation


@dataclass(frozen=True)
class Decision:
    """Matrices have a row for each ATM and a column for each day, and NaN without a visit."""

    situation: Situation  # with the hours that the carrier has given its visits
    programme: MorningProgramme
    offer: Offer
    choice: Choice

    @classmethod
    def of(cls, situation: Situation, carrier: Carrier, shelf: Shelf | None = None) -> Self:
        """Decisions for the same machines and demand may share a `shelf`, which saves time."""
        unlimited = isinstance(carrier, PlainCarrier) and not carrier.most_visits
        latest = carrier.hours(situation.machines.atms)[:, 1]
        programme = MorningProgramme(situation, latest, not unlimited, shelf)
        offer, choice = carrier.choose(programme)
        return cls(situation.timed(_minutes(offer, choice)), programme, offer, choice)

    @cached_property
    def rows(self) -> np.ndarray:
        """The ATMs that get an order. A visit that was booked before is none."""
        rows = np.flatnonzero(~np.isnan(self.choice.load))
        return rows[np.isnan(self.situation.booked[rows, self.offer.day[rows]])]

    @cached_property
    def certain(self) -> np.ndarray:
        """The loads that are booked or ordered."""
        loads = self.situation.booked.copy()
        loads[self.rows, self.offer.day[self.rows]] = self.choice.load[self.rows]
        return loads

    @property
    def minutes(self) -> np.ndarray:
        """After midnight, of the visits that were routed this morning."""
        return _minutes(self.offer, self.choice)

    @cached_property
    def next_chance(self) -> np.ndarray:
        return self.situation.machines.next_chance(self.situation.rules.notice_days)


def _minutes(offer: Offer, choice: Choice) -> np.ndarray:
    minutes = np.full(offer.visits.shape, np.nan)
    if choice.arrives_at is not None:
        rows = np.flatnonzero(~np.isnan(choice.load))
        minutes[rows, offer.day[rows]] = choice.arrives_at[rows]
    return minutes
