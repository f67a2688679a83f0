"""The amounts that can be loaded: any to 0.01, or whole bundles that fit in the cassettes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import gcd
from typing import Self

import numpy as np

from atm_pipeline.planning.bundles import balanced_bundles, shared_out
from atm_pipeline.settings.planning import MachineSettings


class Cents:
    """Without cassettes, any amount to two decimals can be loaded."""

    most = np.inf
    denominations: tuple[int, ...] = ()

    def __getitem__(self, rows: np.ndarray) -> Self:
        return self

    def down(self, amount: np.ndarray) -> np.ndarray:
        near = amount.round(2)
        return np.where(near > amount, (near - 0.01).round(2), near)

    def up(self, amount: np.ndarray) -> np.ndarray:
        near = amount.round(2)
        return np.where(near < amount, (near + 0.01).round(2), near)


class Cassettes:
    """Cassettes with the same note count as one. Denominations run from the largest to the smallest."""

    def __init__(self, orders: MachineSettings) -> None:
        self.bundle_size = orders.bundle_size
        self.denominations = tuple(sorted(set(orders.denominations), reverse=True))
        holds = np.equal.outer(self.denominations, orders.denominations)
        self._mix = holds @ np.array(orders.note_mix or orders.denominations, dtype=float)
        self.most_bundles = holds.sum(axis=1) * ((orders.notes_per_cassette or 0) // orders.bundle_size)
        # Amounts are counted in the largest unit that divides every bundle's value.
        self._unit = gcd(*self.denominations) * orders.bundle_size
        self._worth = np.array(self.denominations) // gcd(*self.denominations)

        # _makes[k][n]: whether denominations k and later can make n units.
        self._makes = [np.arange(self._worth @ self.most_bundles + 1) == 0]
        for worth, most in zip(self._worth[::-1], self.most_bundles[::-1], strict=True):
            self._makes.insert(0, _with_bundles(self._makes[0], worth, most))
        self.amounts = np.flatnonzero(self._makes[0]) * float(self._unit)
        self.most = float(self.amounts[-1])

    def __getitem__(self, rows: np.ndarray) -> Self:
        return self

    def down(self, amount: np.ndarray) -> np.ndarray:
        return self.amounts[np.searchsorted(self.amounts, amount, side="right") - 1]

    def up(self, amount: np.ndarray) -> np.ndarray:
        """The next amount that can be loaded, or full cassettes if there is none."""
        return self.amounts[np.searchsorted(self.amounts[:-1], amount)]

    def notes(self, load: np.ndarray) -> np.ndarray:
        """Shape (loads, denominations): whole bundles that add up to each load, near the note mix."""
        loads, rows = np.unique(load, return_inverse=True)
        return self.notes_near(loads)[rows]

    def notes_near(self, load: np.ndarray, aim: np.ndarray | None = None) -> np.ndarray:
        """The same, near the bundles of `aim` where that is given."""
        rest = np.rint(load / self._unit).astype(np.int64)
        bundles = np.zeros((len(rest), len(self._worth)), dtype=np.int64)
        for k, worth in enumerate(self._worth):
            wanted = self._share(k, rest) / worth if aim is None else aim[:, k]
            bundles[:, k] = self._nearest_count(k, rest, wanted)
            rest = rest - bundles[:, k] * worth
        return bundles * self.bundle_size

    def notes_to_bring(self, notes: np.ndarray, left: np.ndarray) -> np.ndarray:
        """The notes of each load, less whole bundles worth at most the cash that is left."""
        bring = notes.copy()
        for k, denomination in enumerate(self.denominations):
            value = notes[:, k:] @ np.array(self.denominations[k:], dtype=float)
            there = notes[:, k] * np.minimum(left, value) / value.clip(min=1)
            spared = (there // self.bundle_size).astype(np.int64) * self.bundle_size
            bring[:, k] -= spared
            left = left - spared * denomination
        return bring

    def _nearest_count(self, k: int, units: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Bundles of denomination k: the count nearest `wanted` that lets smaller notes make the rest."""
        worth, later = self._worth[k], self._makes[k + 1]
        fewest = -((self._worth[k + 1 :] @ self.most_bundles[k + 1 :] - units) // worth)
        most = np.minimum(self.most_bundles[k], units // worth)
        ideal = np.clip(wanted, fewest.clip(min=0), most)
        counts = np.full(len(units), -1)
        nearest = np.rint(ideal).astype(np.int64)
        side = np.where(ideal >= nearest, 1, -1)
        for distance in range(self.most_bundles[k] + 1):
            for count in (nearest + side * distance, nearest - side * distance):
                fits = (counts < 0) & (count >= 0) & (count <= most)
                fits[fits] = later[(units - count * worth)[fits]]
                counts[fits] = count[fits]
            if (counts >= 0).all():
                return counts
        raise ValueError("A load cannot be made of whole bundles")

    def _share(self, k: int, units: np.ndarray) -> np.ndarray:
        """Denomination k's part of the units, when what a full cassette cannot take goes to the others."""
        mix, full = self._mix[k:], (self._worth * self.most_bundles)[k:]
        filled = np.minimum(np.outer(np.unique([0, *(full / mix)]), mix), full)
        return np.interp(units, filled.sum(axis=1), filled[:, 0])


@dataclass(frozen=True)
class Balanced:
    """Machines of one kind, each filled by a mix of its own. Only loads that keep to it are offered."""

    cassettes: Cassettes
    mix: np.ndarray  # (rows, denominations): shares of value
    held: np.ndarray  # likewise, the cash that a top-up starts from; NaN if it is not known

    @property
    def denominations(self) -> tuple[int, ...]:
        return self.cassettes.denominations

    def down(self, amount: np.ndarray) -> np.ndarray:
        return self._bundles(amount)[0] @ self._bundle_values

    def up(self, amount: np.ndarray) -> np.ndarray:
        bundles, following = self._bundles(amount)
        below = bundles @ self._bundle_values
        return np.where(below < amount, below + following, below)

    def notes(self, load: np.ndarray) -> np.ndarray:
        """A load that someone else has set comes as near the mix as its bundles allow."""
        return self.cassettes.notes_near(load, self._bundles(load)[0])

    def notes_to_bring(self, notes: np.ndarray, left: np.ndarray) -> np.ndarray:
        """Each cassette's notes, less the whole bundles that are in it when the machine is down to `left`."""
        known = ~np.isnan(self.held).any(axis=1, keepdims=True)
        held = np.where(known, self.held, notes * np.array(self.denominations))
        there = held - shared_out(held.sum(axis=1) - left, self.mix, held)
        spared = (there // self._bundle_values).astype(np.int64) * self.cassettes.bundle_size
        return (notes - spared).clip(min=0)

    @property
    def _bundle_values(self) -> np.ndarray:
        return np.array(self.denominations, dtype=float) * self.cassettes.bundle_size

    def _bundles(self, amount: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mix = np.expand_dims(self.mix, tuple(range(1, amount.ndim)))
        amount = np.minimum(amount, self.cassettes.most)
        return balanced_bundles(amount, mix, self._bundle_values, self.cassettes.most_bundles)


Machine = Cents | Cassettes | Balanced


@dataclass(frozen=True)
class Models:
    """Rows whose machines differ. Every array has one entry along its first axis for each row."""

    kinds: tuple[Cents | Cassettes, ...]
    kind: np.ndarray  # of each row
    denominations: tuple[int, ...]  # of all kinds, the largest first
    # (rows, denominations), as in `Balanced`. A row without a mix of its own has NaN.
    mix: np.ndarray | None = None
    held: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray) -> Self:
        if self.mix is None or self.held is None:
            return replace(self, kind=self.kind[rows])
        return replace(self, kind=self.kind[rows], mix=self.mix[rows], held=self.held[rows])

    @property
    def most(self) -> np.ndarray:
        return np.array([kind.most for kind in self.kinds])[self.kind]

    def down(self, amount: np.ndarray) -> np.ndarray:
        return self._each(lambda kind: kind.down, amount)

    def up(self, amount: np.ndarray) -> np.ndarray:
        return self._each(lambda kind: kind.up, amount)

    def _each(
        self, rounding: Callable[[Machine], Callable[[np.ndarray], np.ndarray]], amount: np.ndarray
    ) -> np.ndarray:
        rounded = np.empty(amount.shape)
        for kind, rows in by_kind(self):
            rounded[rows] = rounding(kind)(amount[rows])
        return rounded


Amounts = Cents | Cassettes | Models


def by_kind(amounts: Amounts) -> list[tuple[Machine, np.ndarray | slice]]:
    """Each kind of machine, with its rows."""
    if not isinstance(amounts, Models):
        return [(amounts, slice(None))]
    machines: list[tuple[Machine, np.ndarray | slice]] = []
    for index, kind in enumerate(amounts.kinds):
        rows = amounts.kind == index
        if isinstance(kind, Cassettes) and amounts.mix is not None and amounts.held is not None:
            own = rows & ~np.isnan(amounts.mix).any(axis=1)
            cells = np.ix_(own, np.isin(amounts.denominations, kind.denominations))
            machines.append((Balanced(kind, amounts.mix[cells], amounts.held[cells]), own))
            rows = rows & ~own
        machines.append((kind, rows))
    return machines


def with_mix(amounts: Amounts, mix: np.ndarray, held: np.ndarray) -> Models:
    """The same machines, with each row's own mix and the cash in its cassettes."""
    if not isinstance(amounts, Models):
        amounts = Models((amounts,), np.zeros(len(mix), dtype=int), amounts.denominations)
    return replace(amounts, mix=mix, held=held)


def loadable_amounts(orders: MachineSettings) -> Cents | Cassettes:
    return Cassettes(orders) if orders.denominations else Cents()


def _with_bundles(makes: np.ndarray, worth: int, most: int) -> np.ndarray:
    """Which amounts can be made once up to `most` bundles are added. Lots of 1, 2, 4… give every count."""
    makes, lot = makes.copy(), 1
    while most:
        lot = min(lot, most)
        makes[lot * worth :] |= makes[: -lot * worth].copy()
        most, lot = most - lot, lot * 2
    return makes
