"""The distribution of an error over its expected size: what trials show, shrunk to a heavy-tailed prior."""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

LEVELS = 1 / (1 + np.exp(-np.linspace(-9, 9, 73)))  # from about 1 in 8,000 to as near certainty
# Errors out of sample are a little larger than the fit expects, and have the tails of Student's t.
_FREEDOM, _SCALE = 5, 0.93
_PRIOR_ERRORS = 400  # the prior's weight for the overall size, in independent errors
_TAIL_ERRORS = 15  # and for a quantile, in errors beyond it
_REACH, _CELLS = 16.0, 4096  # of the look-up tables, either side of 0
PARTS = 8  # of a difference's variance. It has a law for each number of them that its second flow brings


@dataclass(frozen=True)
class Law:
    """Of z = (demand − forecast) / its standard deviation."""

    quantiles: np.ndarray  # at LEVELS

    @classmethod
    def of(cls, errors: np.ndarray, evidence: float) -> Self:
        """`evidence` is how many independent errors these are worth."""
        prior = _SCALE * scipy.special.stdtrit(_FREEDOM, LEVELS)
        if not len(errors):
            return cls(prior)
        seen = np.quantile(errors, LEVELS)
        # The upper side sizes the prior, as the lower one is mostly outages.
        upper = (LEVELS > 0.6) & (LEVELS < 0.97)
        size = max((seen[upper] - np.median(errors)).sum() / prior[upper].sum(), 0)
        prior *= (evidence * size + _PRIOR_ERRORS) / (evidence + _PRIOR_ERRORS)
        beyond = evidence * np.minimum(LEVELS, 1 - LEVELS).clip(max=_TAIL_ERRORS / _PRIOR_ERRORS)
        blend = (beyond * seen + _TAIL_ERRORS * prior) / (beyond + _TAIL_ERRORS)
        return cls(np.sort(blend).clip(1 - _REACH, _REACH - 1))

    def to_json(self) -> str:
        return json.dumps(self.quantiles.tolist())

    @classmethod
    def from_json(cls, text: object) -> Self:
        return cls(np.array(json.loads(str(text))))

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        return np.interp(level, LEVELS, self.quantiles)

    def beyond(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """P(Z > z) and E(Z − z)₊."""
        return _looked_up(self._tables, z, 0)

    @cached_property
    def mean(self) -> float:
        return float(self._tables[1][0])

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell of z: P(Z > z), and E(Z − z)₊ + z·P(Z > z). Both are constant within it."""
        width = 2 * _REACH / _CELLS
        middles = -_REACH + width * (np.arange(_CELLS + 1) + 0.5)
        chance = 1 - np.interp(middles, self.quantiles, LEVELS, left=0, right=1)
        return chance, width * chance[::-1].cumsum()[::-1] + chance * (middles - width / 2)


@dataclass(frozen=True)
class Laws:
    """One of a few laws for each ATM. Its methods are those of a `Law`, on arrays with a row for each ATM."""

    choices: tuple[Law, ...]
    chosen: np.ndarray

    def __getitem__(self, atms: np.ndarray) -> "Laws":
        return Laws(self.choices, self.chosen[atms])

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        """For levels of shape (ATMs or 1, any)."""
        levels = np.broadcast_to(level, (len(self.chosen), np.atleast_2d(level).shape[1]))
        quantiles = np.empty(levels.shape)
        for number, law in enumerate(self.choices):
            quantiles[self.chosen == number] = law.quantile(levels[self.chosen == number])
        return quantiles

    def beyond(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _looked_up(self._tables, z, (_CELLS + 1) * self.chosen[:, None, None])

    @cached_property
    def mean(self) -> np.ndarray:
        return np.array([law.mean for law in self.choices], dtype=np.float32)[self.chosen, None, None]

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray]:
        chance, excess = np.concatenate([law._tables for law in self.choices], axis=1)
        return chance, excess


def _looked_up(
    tables: tuple[np.ndarray, np.ndarray], z: np.ndarray, first_cell: np.ndarray | int
) -> tuple[np.ndarray, np.ndarray]:
    chance, excess = (table.astype(z.dtype, copy=False) for table in tables)
    cell = (z * (_CELLS / (2 * _REACH)) + _CELLS / 2).clip(0, _CELLS).astype(np.intp)
    if np.any(first_cell):
        cell += first_cell
    above = chance.take(cell, mode="clip")
    return above, excess.take(cell, mode="clip") - above * z


@cache
def prior_law() -> Law:
    return Law.of(np.empty(0), 0)


class NetLaws(NamedTuple):
    """Of the difference of two flows over several days, for each of PARTS."""

    outflow: tuple[Law, ...] = ()  # withdrawals less deposits
    inflow: tuple[Law, ...] = ()  # deposits less withdrawals

    def to_json(self) -> str:
        return json.dumps([[law.quantiles.tolist() for law in laws] for laws in self])

    @classmethod
    def from_json(cls, text: object) -> Self:
        return cls(*(tuple(map(Law, np.array(laws))) for laws in json.loads(str(text))))
