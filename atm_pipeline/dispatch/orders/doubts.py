"""What the positions leave in doubt about each machine, which its order and its risk must mention."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

UNKNOWN_CASH = "Its cash is not known, so it is taken to be empty"
OUT_OF_ORDER = "It seems to be out of order, and needs an engineer first. "


class Doubts(NamedTuple):
    """Each array marks some ATMs."""

    unknown_cash: np.ndarray  # it was only assumed to be empty
    out_of_order: np.ndarray

    @classmethod
    def of(cls, positions: pd.DataFrame) -> Self:
        unknown_cash = positions["balance"].isna() & positions["last_visit"].isna()
        return cls(unknown_cash.to_numpy(), positions["flag"].isin(["not_paying", "silent"]).to_numpy())

    @classmethod
    def none(cls, atms: int) -> Self:
        return cls(*np.zeros((2, atms), dtype=bool))
