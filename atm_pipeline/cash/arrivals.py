"""When in its day a crew reaches each ATM, and how often it does not come."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_shape import USUAL_DAY, DayShape
from atm_pipeline.settings.visits import VisitSettings
from atm_pipeline.tables import Column

_PUNCTUALITY = 60  # minutes: a crew that is due at one time comes up to this much sooner or later

ARRIVAL_COLUMNS = (
    Column(
        "share_before_visit", "float", "The part of a day's flows that comes before a crew", optional=True
    ),
    Column("share_spread", "float", "That share's standard deviation from visit to visit", optional=True),
    Column("miss_chance", "float", "The chance that a visit is not made on its day", optional=True),
)


@dataclass(frozen=True)
class Arrivals:
    """Each array has a value for each ATM."""

    share: np.ndarray  # the mean share of a day's flows that comes before the crew
    spread: np.ndarray  # its standard deviation
    miss_chance: np.ndarray  # that a visit is not made on its day: it is late, or never made

    @classmethod
    def at_dawn(cls, atms: int) -> Self:
        """Crews that always come, before the first customer."""
        return cls(*np.zeros((3, atms)))

    @classmethod
    def from_columns(cls, positions: pd.DataFrame) -> Self:
        """From a table with ARRIVAL_COLUMNS. One stored without them had its crews at dawn."""
        return cls(*(np.nan_to_num(positions[column.name].to_numpy()) for column in ARRIVAL_COLUMNS))

    def columns(self) -> dict[str, np.ndarray]:
        values = self.share, self.spread, self.miss_chance
        return {column.name: value for column, value in zip(ARRIVAL_COLUMNS, values, strict=True)}

    def __getitem__(self, rows: np.ndarray) -> "Arrivals":
        return Arrivals(self.share[rows], self.spread[rows], self.miss_chance[rows])

    def share_at(self, levels: np.ndarray) -> np.ndarray:
        """Shape (ATMs, levels): quantiles of the share, which is taken to be uniform around its mean."""
        width = np.sqrt(12) * self.spread[:, None]
        return (self.share[:, None] + width * (levels - 0.5)).clip(0, 1)


def expected_arrivals(
    visits: VisitSettings,
    locations: pd.DataFrame,
    atms: pd.Index,
    shape: DayShape = USUAL_DAY,
    otherwise: Arrivals | None = None,
) -> Arrivals:
    """What the register says of each ATM, else the settings, else `otherwise`: by default, dawn."""
    otherwise = otherwise or Arrivals.at_dawn(len(atms))
    share, spread = stated_shares(visits, locations, atms, shape)
    unstated = np.isnan(share)
    return Arrivals(
        np.where(unstated, otherwise.share, share),
        np.where(unstated, otherwise.spread, spread),
        otherwise.miss_chance if visits.miss_chance is None else np.full(len(atms), visits.miss_chance),
    )


def stated_shares(
    visits: VisitSettings, locations: pd.DataFrame, atms: pd.Index, shape: DayShape
) -> tuple[np.ndarray, np.ndarray]:
    """The share before each ATM's crew and its spread, or NaN where nobody has stated them."""
    register = locations.set_index("atm_id")[["arrives_from", "arrives_until", "share_before_visit"]]
    first, last, own_share = register.reindex(atms).to_numpy(dtype=float).T
    exact = own_share
    if visits.share_before_visit is not None:
        exact = np.where(np.isnan(own_share) & np.isnan(first), visits.share_before_visit, own_share)
    elif visits.arrival_window:
        first, last = np.where(np.isnan(first), np.array(visits.arrival_window)[:, None], [first, last])
    leeway = _PUNCTUALITY * (first == last)
    share, spread = shape.share_in_window(first - leeway, last + leeway)
    return np.where(np.isnan(exact), share, exact), np.where(np.isnan(exact), spread, 0)
