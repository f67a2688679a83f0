"""Learning the mix of notes that each ATM's customers want, and the mix to load for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atm_pipeline.cash.cassettes.records import Fittings, as_shares

_HALF_LIFE = 28  # days after which a record counts half, so that a change of habits shows within weeks
_CLUSTER_DAYS = 1  # of its own use that weigh as much as its cluster's mix; each is a few points off
_USUAL_ATMS = 1  # of a cluster that weigh as much as `note_mix`
_NOTES_AT_ONCE = 5  # in a withdrawal, for the scatter that is assumed until the records show it
_DRIFT = 0.04  # times √(p (1 - p)): how far a share may be off for a whole load, which is 2 points at most
_LOAD_DAYS = 7  # of use, for which a load's safety stock of each note is sized


@dataclass(frozen=True)
class NoteMix:
    """Shape (ATMs, notes). Of an amount T that is withdrawn, a note pays p·T, with the variance

    scatter·T + drift²·p·(1 − p)·T²
    """

    share: np.ndarray  # p
    scatter: np.ndarray

    @classmethod
    def learned(cls, paid: np.ndarray, telling: np.ndarray, fittings: Fittings) -> Self:
        """`paid` is by ATM, note and day, with NaN for no record. Only the `telling` ATM-days count."""
        paid = np.nan_to_num(paid) * telling[:, None]
        total = paid.sum(axis=1)
        usual_day = total.sum(axis=1) / np.count_nonzero(total, axis=1).clip(min=1)
        recency = 0.5 ** (np.arange(total.shape[1])[::-1] / _HALF_LIFE)
        days = ((total @ recency) / usual_day.clip(min=1))[:, None]
        trust = days / (days + _CLUSTER_DAYS)

        own = as_shares(paid @ recency)
        of_group = np.zeros((fittings.group.max(initial=0) + 1, own.shape[1]))
        np.add.at(of_group, fittings.group, trust * own)
        of_cluster = as_shares(of_group[fittings.group] + _USUAL_ATMS * fittings.usual_mix)
        share = trust * own + (1 - trust) * of_cluster

        squares = (paid - own[:, :, None] * total[:, None]) ** 2 @ recency
        seen = squares / (total @ recency).clip(min=1)[:, None]
        assumed = share * (1 - share) * _NOTES_AT_ONCE * (share @ fittings.notes)[:, None]
        return cls(share, trust * seen + (1 - trust) * assumed)

    def __getitem__(self, rows: np.ndarray) -> "NoteMix":
        return NoteMix(self.share[rows], self.scatter[rows])

    def variance(self, total: np.ndarray) -> np.ndarray:
        """Shape (ATMs, any, notes), for totals of shape (ATMs, any)."""
        share, total = self.share[:, None], total[:, :, None]
        return self.scatter[:, None] * total + _DRIFT**2 * share * (1 - share) * total**2

    def to_load(self, usual_day: np.ndarray) -> np.ndarray:
        """Each note's use and one standard deviation, as shares. A rare note is less sure, and gets more."""
        total = _LOAD_DAYS * usual_day.clip(min=1)
        return as_shares(self.share * total + np.sqrt(self.variance(total)[:, 0]))
