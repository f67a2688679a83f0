"""The stops among which the search chooses: each ATM with each of its loads, in each of its windows."""

from dataclasses import dataclass, replace

import numpy as np

from atm_pipeline.dispatch.routes.offers import cost_at

EARLY = 0.25  # the first part of a window, which the search may keep for an urgent machine


@dataclass(frozen=True)
class Stops:
    """What the vans might do. An ATM may have several rows, and gets at most one of them."""

    source: np.ndarray  # the visit that the row is one way of making
    atm: np.ndarray  # its place in the fleet
    prize: np.ndarray  # what the visit is worth, before the van and the driving
    carried: np.ndarray
    collected: np.ndarray
    required: np.ndarray  # whether the ATM must get one of its rows
    window: np.ndarray  # (rows, 2): the earliest and latest minute at which the stop may begin

    @classmethod
    def of(
        cls,
        atm: np.ndarray,
        prize: np.ndarray,
        carried: np.ndarray,
        collected: np.ndarray,
        required: np.ndarray,
        windows: np.ndarray,
    ) -> "Stops":
        """A row for each of these visits in each window of its ATM. `windows` are the fleet's on that day."""
        source, place = np.nonzero(~np.isnan(windows[atm, :, 0]))
        atm = atm[source]
        return cls(
            source,
            atm,
            prize[source],
            carried[source],
            collected[source],
            required[source],
            windows[atm, place],
        )

    def only(self, rows: np.ndarray) -> "Stops":
        return Stops(*(values[rows] for values in vars(self).values()))

    def with_early_ones(self, delay_cost: np.ndarray, least_gain: float) -> "Stops":
        """These rows, and for each visit that gains enough by it, one early in the day for a higher prize.

        `delay_cost` has a row for each source. The order of a van's stops is improved afterwards, but this
        shares the urgent ones out among the vans, and leaves each van the time to make them first.
        """
        sources, first, counts = np.unique(self.source, return_index=True, return_counts=True)
        opens, closes = self.window[first, 0], self.window[first + counts - 1, 1]
        deadline = np.minimum(opens + EARLY * (closes - opens), self.window[first, 1])
        usual, early = (cost_at(delay_cost, sources, (opens + end) / 2) for end in (closes, deadline))
        pays = usual - early > least_gain
        both = self.only(np.append(np.arange(len(self.atm)), first[pays]))
        prize = np.append(self.prize, (self.prize[first] + usual - early)[pays])
        return replace(
            both, prize=prize, window=np.vstack([self.window, np.column_stack([opens, deadline])[pays]])
        )
