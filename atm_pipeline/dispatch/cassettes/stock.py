"""The cassettes on a morning, and the columns of CASH_POSITIONS that hold them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.cassettes.following import FollowedCassettes
from atm_pipeline.cash.cassettes.mix import NoteMix
from atm_pipeline.planning.cassettes import Amounts, with_mix

_PREFIXES = ("cash", "load_share", "share", "scatter")


@dataclass(frozen=True)
class CassetteStock:
    """Matrices have a row for each ATM and a column for each of `notes`."""

    notes: np.ndarray
    cash: np.ndarray  # NaN where it is not known
    to_load: np.ndarray  # shares of a load; NaN to go by `note_mix`
    mix: NoteMix

    @classmethod
    def of(cls, followed: FollowedCassettes) -> Self:
        return cls(followed.fittings.notes, followed.last_cash.round(2), followed.to_load, followed.mix)

    @classmethod
    def from_columns(cls, positions: pd.DataFrame, notes: list[int]) -> Self | None:
        """None for a bank that says nothing of its notes."""
        names = [[f"{prefix}_{note}" for note in notes] for prefix in _PREFIXES]
        if not notes or not set(names[0]) <= set(positions):
            return None
        cash, to_load, share, scatter = (positions[columns].to_numpy() for columns in names)
        return cls(np.array(notes), cash, to_load, NoteMix(share, scatter))

    def columns(self) -> dict[str, np.ndarray]:
        matrices = self.cash, self.to_load, self.mix.share, self.mix.scatter
        return {
            f"{prefix}_{note}": values
            for prefix, matrix in zip(_PREFIXES, matrices, strict=True)
            for note, values in zip(self.notes, matrix.T, strict=True)
        }

    def __getitem__(self, rows: np.ndarray) -> "CassetteStock":
        return CassetteStock(self.notes, self.cash[rows], self.to_load[rows], self.mix[rows])

    def filling(self, amounts: Amounts, refilled: np.ndarray) -> Amounts:
        """The loads that keep to each ATM's mix. Those `refilled` first are not topped up from this cash."""
        return with_mix(amounts, self.to_load, np.where(refilled[:, None], np.nan, self.cash))
