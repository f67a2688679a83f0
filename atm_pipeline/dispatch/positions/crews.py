"""What a morning expects of the crews, by the settings, the register and the records."""

from dataclasses import replace

import numpy as np

from atm_pipeline.cash.arrivals import Arrivals, expected_arrivals, stated_shares
from atm_pipeline.cash.habits import (
    MOST_MISSED,
    MOST_SHAPE_ERROR,
    learned_late_chance,
    learned_miss_chance,
    learned_shares,
    share_error,
)
from atm_pipeline.cash.visits import visit_outcomes
from atm_pipeline.dispatch.positions.past import Past


class Crews:
    """Arrays have a value for each ATM."""

    def __init__(self, past: Past) -> None:
        self.morning = morning = past.morning
        self._atms, self._outcomes = past.atms, visit_outcomes(past.reconciled, past.records)
        stated, spread = stated_shares(morning.visits, morning.locations, past.atms, morning.day_shape)
        self._by_the_clock = spread > 0  # a share that is given directly is exact
        self._learned = learned_shares(past.reconciled) if np.isnan(stated).any() else None
        self.hour_unknown = np.isnan(stated) & (self._learned is None)
        self.share_error = share_error(past.reconciled, np.where(self._by_the_clock, stated, np.nan))
        self.miss_rate = learned_miss_chance(self._outcomes, list_shows_misses=len(past.records.missed) > 0)

    @property
    def arrivals(self) -> Arrivals:
        morning, dawn = self.morning, Arrivals.at_dawn(len(self._atms))
        share, spread = self._learned or (dawn.share, dawn.spread)
        learned = Arrivals(share, spread, np.full(len(share), min(self.miss_rate, MOST_MISSED)))
        expected = expected_arrivals(
            morning.visits, morning.locations, self._atms, morning.day_shape, learned
        )
        if abs(self.share_error) > MOST_SHAPE_ERROR:
            return expected
        return replace(expected, share=(expected.share + self.share_error * self._by_the_clock).clip(0, 1))

    def overdue(self) -> tuple[np.ndarray, np.ndarray]:
        """The load of a visit that the last service day missed, and the chance that it comes today."""
        morning, outcomes = self.morning, self._outcomes
        waiting = (outcomes["outcome"] == "missed") & (
            outcomes["due_on"] >= morning.service_days_in(morning.past).max()
        )
        loads = outcomes[waiting].groupby("atm_id")["ordered"].last().reindex(self._atms).to_numpy()
        if morning.service_days_in(morning.dates[:1]).empty:
            loads = np.full(len(loads), np.nan)
        return loads, np.where(np.isnan(loads), np.nan, learned_late_chance(outcomes[~waiting]))
