"""Long tables as matrices of ATMs by weeks or days, with the steps along those axes that all stages take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK, days_after
from atm_pipeline.features.atm_rows import AtmRows, runs_of, span_of
from atm_pipeline.tables import spelt_out

MEMORY_WEEKS = 208  # four of each holiday; the weekly models' cost grows with the cube of this
_LEAST_WEEKS = 26  # of an ATM that has long been idle


@dataclass(frozen=True)
class Grid:
    """Where each row of a table sorted by ATM and week lies in a matrix."""

    atms: pd.Index
    start: np.datetime64  # the first day of week 0
    seen: int  # weeks up to the last with a withdrawal
    weeks: int  # weeks up to the last to plan
    first_rows: np.ndarray  # of each ATM
    week: np.ndarray  # of each row

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        bounds, atms = runs_of(rows["atm_id"])
        dates = rows["week_start"].to_numpy()
        start = span_of(dates)[0].astype("datetime64[D]")
        week = days_after(start, dates).astype(np.int32)
        week //= 7
        seen = (week * ~rows["to_plan"].to_numpy()).max() + 1
        return cls(atms, start, int(seen), int(week.max()) + 1, bounds[:-1], week)

    @cached_property
    def atm(self) -> np.ndarray:
        """Of each row."""
        return np.arange(len(self.atms), dtype=np.int32).repeat(
            np.diff(self.first_rows, append=len(self.week))
        )

    @cached_property
    def has_row(self) -> np.ndarray:
        """Shape (ATMs, weeks). The table's rows are these cells, in order."""
        cells = np.zeros(len(self.atms) * self.weeks, dtype=bool)
        cells[self.atm * np.int64(self.weeks) + self.week] = True
        return cells.reshape(-1, self.weeks)

    def matrix(self, values: pd.Series) -> np.ndarray:
        """Shape (ATMs, weeks), with 0 where there is no row or no value."""
        cells = np.zeros(self.has_row.shape)
        cells[self.has_row] = values.to_numpy(dtype=float)
        cells[np.isnan(cells)] = 0
        return cells

    def column(self, matrix: np.ndarray, beyond: float = np.nan) -> np.ndarray:
        """A matrix's value for each row, or `beyond` after its last week."""
        if matrix.shape[1] < self.weeks:
            matrix = np.pad(matrix, ((0, 0), (0, self.weeks - matrix.shape[1])), constant_values=beyond)
        return matrix[self.has_row]

    def clusters(self, rows: pd.DataFrame) -> pd.Categorical:
        """Each ATM's cluster."""
        return pd.Categorical(spelt_out(rows["cluster"].iloc[self.first_rows]))

    def days_of(self, days: pd.DataFrame, batches: list[np.ndarray]) -> list[AtmRows]:
        """The rows of RAW_WITHDRAWALS for each batch of ATMs."""
        rows = AtmRows.of(days)
        place = rows.atms.get_indexer(self.atms)
        return [rows.only(place[batch]) for batch in batches]


def remembered(rows: pd.DataFrame) -> pd.DataFrame:
    """ENRICHED_WEEKS without the weeks that are too old to matter."""
    past, starts = ~rows["to_plan"], rows["week_start"]
    first, last = span_of(starts.to_numpy())
    if last - first < MEMORY_WEEKS * WEEK:
        return rows
    last_weeks = starts[past & ~past.shift(-1, fill_value=True)]
    recent = starts >= min(
        starts[past].max() - (MEMORY_WEEKS - 1) * WEEK, last_weeks.min() - _LEAST_WEEKS * WEEK
    )
    return rows if recent.all() else rows[recent].reset_index(drop=True)


def sample_of(positions: np.ndarray, size: int) -> np.ndarray:
    """At most `size` of the positions, always the same ones."""
    return np.sort(np.random.default_rng(0).permutation(positions)[:size])


def fading(steps: int, half_life: float) -> np.ndarray:
    """Weights that are 1 at the last step and halve with age."""
    return 0.5 ** (np.arange(steps)[::-1] / half_life)
