"""One morning's decision, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Carrier, Choice, Offer
from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.programme.offers import MorningProgramme
from atm_pipeline.dispatch.situation.situation import Situation


@dataclass(frozen=True)
class Decision:
    """Matrices have a row for each ATM and a column for each day, and NaN without a visit."""

    situation: Situation
    programme: MorningProgramme
    offer: Offer
    choice: Choice

    @classmethod
    def of(cls, situation: Situation, carrier: Carrier) -> Self:
        unlimited = isinstance(carrier, PlainCarrier) and not carrier.most_visits
        programme = MorningProgramme(situation, look_ahead=not unlimited)
        return cls(situation, programme, *carrier.choose(programme))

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

    @cached_property
    def next_chance(self) -> np.ndarray:
        return self.situation.machines.next_chance(self.situation.rules.notice_days)

    def dates(self, days: np.ndarray) -> pd.DatetimeIndex:
        """Empty from the horizon on."""
        dates = self.situation.machines.dates
        return dates[days.clip(0, len(dates) - 1)].where((days >= 0) & (days < len(dates)))
