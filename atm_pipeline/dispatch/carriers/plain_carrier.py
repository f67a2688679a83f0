"""A carrier that is paid by the visit, and may make only so many in a day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Choice, Offer, Programme
from atm_pipeline.dispatch.carriers.crowding import uncrowded
from atm_pipeline.dispatch.carriers.limits import Limits
from atm_pipeline.settings.visits import VisitSettings


@dataclass(frozen=True)
class PlainCarrier:
    most_visits: int | None = None
    extra_cost: np.ndarray | float = 0.0  # of each visit, on top of the ATM's own
    usual_cost: float = 0.0  # of a visit, from which the search for a crowded day's premium starts

    @classmethod
    def under(cls, rules: VisitSettings, extra_cost: float = 0.0) -> Self:
        return cls(rules.max_visits_per_day, extra_cost, rules.cost)

    def most_load(self, atms: pd.Index) -> float:
        return np.inf

    def hours(self, atms: pd.Index) -> np.ndarray:
        return np.full((len(atms), 2), np.nan)

    def choose(self, programme: Programme) -> tuple[Offer, Choice]:
        offer = self._priced(programme)
        load = offer.best_load(self.extra_cost)
        no_room = np.zeros(len(load), dtype=bool)
        if self.most_visits:
            for day in np.unique(offer.day[~np.isnan(load)]):
                wanted = np.flatnonzero((offer.day == day) & ~np.isnan(load))
                ranks = (offer.worth[wanted].max(axis=1), offer.required[wanted], offer.fixed[wanted])
                beyond = wanted[np.lexsort(ranks)[::-1][self.most_visits :]]
                no_room[beyond] = ~offer.fixed[beyond]
        return offer, Choice(np.where(no_room, np.nan, load), no_room=no_room)

    def bill(self, visits: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(columns=["van_days", "driving_minutes", "route_cost"], dtype=float)

    def _priced(self, programme: Programme) -> Offer:
        extra, atms = np.reshape(self.extra_cost, (-1, 1)), len(programme.atms)
        if not self.most_visits:
            return programme.solve(extra)
        full_cost = self.most_visits * (self.usual_cost + extra.mean() or 1)
        per_visit, none = np.full((1, atms), 1 / self.most_visits), np.zeros((1, atms))
        limits = Limits(per_visit, per_cash=none, per_collected=none, full_cost=np.array([full_cost]))
        return uncrowded(programme, limits, extra)
