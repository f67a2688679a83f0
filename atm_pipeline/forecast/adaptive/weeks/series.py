"""The weekly series that the models see."""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from atm_pipeline.forecast.adaptive.days.profile import Weeks
from atm_pipeline.forecast.adaptive.grid import Grid, fading
from atm_pipeline.tables import Result
from atm_pipeline.threads import on_threads

_QUIET_HALF_LIFE = 26  # weeks either side, of a quiet ATM's mean: enough withdrawals to keep it steady


@dataclass(frozen=True)
class Series:
    """Log demand without the daily calendar. `values` and `weight` have shape (series, past weeks)."""

    values: np.ndarray
    weight: np.ndarray  # 0 where nothing was observed
    quiet: np.ndarray | None = None  # of each ATM

    @classmethod
    def of(
        cls,
        demand: np.ndarray,
        profile: np.ndarray,
        observed_share: np.ndarray,
        quiet: np.ndarray | None = None,
    ) -> Self:
        """With r = demand / profile:

        values = log r,    weight = observed share²    (16)

        A quiet ATM's week may be 0, and the mean of its logs lies well below its mean. So it gets the
        tangent to the log at its moving mean m:  values = log m + r / m − 1.
        """
        paid, profile = demand > 0, profile[:, : demand.shape[1]]
        values = np.divide(demand, profile, out=np.ones(demand.shape), where=paid)
        values, weight = np.log(values, out=values), observed_share**2 * paid
        if quiet is not None and quiet.any():
            adjusted, weight[quiet] = np.exp(values[quiet]) * paid[quiet], observed_share[quiet] ** 2
            near = scipy.linalg.toeplitz(fading(demand.shape[1], _QUIET_HALF_LIFE)[::-1])
            mean = (weight[quiet] * adjusted) @ near / (weight[quiet] @ near)
            values[quiet] = np.log(mean) + adjusted / mean - 1
        return cls(values, weight, quiet)

    @classmethod
    def of_batches(cls, batches: list[Weeks]) -> Self:
        names = ("demand", "profile", "observed_share", "quiet")
        return cls.of(*(np.concatenate([getattr(batch, name) for batch in batches]) for name in names))

    @classmethod
    def of_table(cls, weeks: Result, grid: Grid) -> Self:
        columns = [weeks.table[name] for name in ("demand", "profile", "observed_share")]
        demand, profile, share = (matrix[:, : grid.seen] for matrix in on_threads(grid.matrix, columns))
        return cls.of(demand, profile, share, grid.atms.isin(quiet_atms(weeks)))

    def __getitem__(self, rows: np.ndarray | slice) -> "Series":
        return Series(self.values[rows], self.weight[rows], None if self.quiet is None else self.quiet[rows])


def quiet_atms(weeks: Result) -> list[str]:
    """Their ids, from the first stage's result."""
    return json.loads(str(weeks.facts.get("_quiet", "[]")))
