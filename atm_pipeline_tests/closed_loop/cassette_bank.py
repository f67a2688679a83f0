"""A simulated bank with cassettes. Each machine has its own mix, and pays in other notes when one is gone."""

import numpy as np
import pandas as pd

from atm_pipeline_tests.closed_loop.simulator import DAY, Bank

NOTES = np.array([100, 50, 20])
USUAL_MIX = np.array([0.4, 0.35, 0.25])  # of value; the bank loads it wherever an order gives no notes
OWN_WAY = 0.1  # each machine's shares are within this of the usual ones
DAY_WOBBLE = 0.12  # the deviation of a note's use on one day, on a log scale


class CassetteBank(Bank):
    """Dispensers whose cassettes are swapped. Matrices are by ATM and note."""

    def __init__(self, world):
        self._habits = np.random.default_rng([world.seed, 1])
        offsets = self._habits.uniform(-OWN_WAY, OWN_WAY, (100 * world.atms, 2))
        offsets = np.column_stack([offsets, -offsets.sum(axis=1)])
        self.mix = USUAL_MIX + offsets[abs(offsets[:, 2]) <= OWN_WAY][: world.atms]
        self.counts = np.zeros((world.atms, len(NOTES)), dtype=int)
        self._packed, self._by_note = {}, {}
        super().__init__(world)

    def order(self, atm_id, day, load, to_bring, routed_for=None, notes=None):
        super().order(atm_id, day, load, to_bring, routed_for)
        self._packed[atm_id, day] = np.round(load * USUAL_MIX / NOTES) if notes is None else notes

    def note_days(self):
        """Each cassette's finished days: the value `paid` and `closing`, and whether it was `empty`."""
        cassettes = pd.MultiIndex.from_product([self.ids, NOTES], names=["atm_id", "note"])
        finished = {
            day: pd.DataFrame({name: cells.ravel() for name, cells in sums.items()}, cassettes)
            for day, sums in self._by_note.items()
            if day + DAY <= self.now
        }
        return pd.concat(finished, names=["date"]).reset_index()

    def days(self):
        """`lacked_a_note` on the days on which it still paid everyone."""
        days = super().days()
        empty = self.note_days()["empty"].to_numpy().reshape(-1, len(NOTES)).any(axis=1)
        return days.assign(lacked_a_note=empty & (days["unpaid"] == 0))

    def _begin_day(self):
        super()._begin_day()
        self._todays_mix = self.mix * self._habits.lognormal(0, DAY_WOBBLE, self.mix.shape)
        self._todays_mix /= self._todays_mix.sum(axis=1, keepdims=True)
        self._today = self._by_note[self.now] = {"paid": 0 * self.counts, "empty": self.counts < 0}

    def _refill(self, visit):
        super()._refill(visit)
        self.counts[visit.atm] = self._packed[self.ids[visit.atm], visit.due]
        visit.left = self.cash[visit.atm] = self.counts[visit.atm] @ NOTES

    def _pay(self, today, wanted):
        asked = self._habits.poisson(wanted[:, None] * self._todays_mix / NOTES)
        given = np.minimum(asked, self.counts)
        self._today["empty"] |= given < asked
        owed = (asked - given) @ NOTES
        for column, note in enumerate(NOTES):
            instead = np.minimum(-(-owed.clip(min=0) // note), self.counts[:, column] - given[:, column])
            given[:, column] += instead
            owed -= instead * note
        self.counts -= given
        self.cash = (self.counts @ NOTES).astype(float)
        self._today["paid"] += given * NOTES
        self._today["closing"] = self.counts * NOTES
        today["closing"] = self.cash.copy()
        today["paid"] += given @ NOTES
        today["unpaid"] += owed.clip(min=0)
