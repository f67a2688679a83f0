"""The visits that a day might have, and the choice among each one's loads when vans are full of cash."""

from dataclasses import dataclass

import numpy as np

SMALLER_LOADS = (1, 2 / 3, 1 / 3)  # offered beside the best, as shares of what the ATM gets under rationing
_FIRST_PRICE, _PRICE_STEP = (
    1e-4,
    1.3,
)  # the price of cash starts at this share of the largest worth, and climbs


def cost_at(delay_cost: np.ndarray, rows: np.ndarray, minute: np.ndarray) -> np.ndarray:
    """For crews that reach these rows at these minutes after midnight, interpolated between the hours."""
    last_hour = delay_cost.shape[1] - 1
    hour = (minute / 60).clip(max=last_hour)
    full_hour = hour.astype(int).clip(max=last_hour - 1)
    before, after = delay_cost[rows, full_hour], delay_cost[rows, full_hour + 1]
    return before + (hour - full_hour) * (after - before)


def on_board(carried: np.ndarray, collected: np.ndarray) -> np.ndarray:
    """The cash in a van as it leaves the depot, and then each stop. Stops run along the last axis."""
    at_start = carried.sum(axis=-1, keepdims=True)
    return np.concatenate([at_start, at_start + (collected - carried).cumsum(axis=-1)], axis=-1)


@dataclass(frozen=True)
class Offers:
    """A row for each ATM, and a column for each load that it may get."""

    atm: np.ndarray  # its place in the fleet
    load: np.ndarray
    carried: np.ndarray  # what the van brings for that load
    collected: np.ndarray  # one for each row: what the van takes away
    worth: np.ndarray  # what the visit saves, before the van and the driving; -inf for a load not allowed
    required: np.ndarray  # one for each row: an override or a booked visit
    # (rows, hours): the cost of running dry before a crew that comes at each full hour from midnight on
    delay_cost: np.ndarray

    @property
    def urgent(self) -> np.ndarray:
        """Whether the hour of each row's visit matters."""
        return self.delay_cost[:, -1] > self.delay_cost[:, 0]

    def best_within(self, rows: np.ndarray, cash: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Each row's best column among those that take at most `cash`, and its worth."""
        worth = np.where(self.carried[rows] <= np.reshape(cash, (-1, 1)), self.worth[rows], -np.inf)
        return worth.argmax(axis=1), worth.max(axis=1)

    def with_smaller_loads(
        self, rows: np.ndarray, columns: np.ndarray, cash: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """These rows and columns, and smaller loads for the same ATMs where those are worth something.

        `cash` is what all the vans can carry.
        """
        free = ~self.required[rows]
        pairs, best = [np.column_stack([rows, columns])], self.carried[rows, columns]
        rationed = self._rationed(rows[free], best[free], cash - best[~free].sum())
        for share in SMALLER_LOADS:
            column, worth = self.best_within(rows[free], share * rationed)
            pairs.append(np.column_stack([rows[free], column])[worth > 0])
        found = np.unique(np.vstack(pairs), axis=0)
        return found[:, 0], found[:, 1]

    def _rationed(self, rows: np.ndarray, most: np.ndarray, cash: float) -> np.ndarray:
        """What each row takes, if visited, at the lowest price of cash that keeps the total within `cash`."""
        carried = self.carried[rows]
        worth = np.where(carried <= most[:, None], self.worth[rows], -np.inf)
        taken, price = most, _FIRST_PRICE * worth.max(initial=0) / most.max(initial=1)
        pays = np.ones(len(rows), dtype=bool)
        while taken[pays].sum() > max(cash, 0):
            net = worth - price * carried
            pays = net.max(axis=1) > 0
            taken = np.where(pays, carried[np.arange(len(rows)), net.argmax(axis=1)], taken)
            price *= _PRICE_STEP
        return taken

    def shared_out(self, rows: np.ndarray, columns: np.ndarray, capacity: float) -> np.ndarray:
        """A van's loads once its stops are in order: the best that were found to fit.

        They start from these columns or from smaller loads, and are raised into the van's spare room.
        """

        collected = self.collected[rows].clip(max=capacity)

        def fit(loads: np.ndarray) -> bool:
            return bool(on_board(self.carried[rows, loads], collected).max() <= capacity)

        def smallest(allowed: np.ndarray) -> np.ndarray:
            return np.where(allowed, self.carried[rows], np.inf).argmin(axis=1)

        if fit(best := self.best_within(rows, np.inf)[0]):
            return best
        worthwhile = self.worth[rows] >= self.worth[rows, columns].clip(max=0)[:, None]
        starts = list(filter(fit, [columns, smallest(worthwhile)])) or [
            smallest(np.isfinite(self.worth[rows]))
        ]
        tries = (self._raised(rows, start, collected, capacity) for start in starts)
        return max(tries, key=lambda found: self.worth[rows, found].sum())

    def _raised(
        self, rows: np.ndarray, columns: np.ndarray, collected: np.ndarray, capacity: float
    ) -> np.ndarray:
        """First where a unit of cash gains most."""
        columns, each = columns.copy(), np.arange(len(rows))
        carried, worth = self.carried[rows], self.worth[rows]
        while True:
            more = carried - carried[each, columns][:, None]
            gain = worth - worth[each, columns][:, None]
            # More cash for a stop is on board all the way to it.
            fullest = np.maximum.accumulate(on_board(carried[each, columns], collected))[:-1]
            fits = (gain > 0) & (more <= capacity - fullest[:, None])
            if not fits.any():
                return columns
            rate = np.where(fits, gain / more.clip(min=1e-9), -np.inf)
            row, column = np.unravel_index(rate.argmax(), rate.shape)
            columns[row] = column
