"""The terms in which an ATM's days may differ from the network's: z in equation 2."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from atm_pipeline.forecast.adaptive.days.cycles import FORTNIGHT, GREGORIAN, waves
from atm_pipeline.forecast.adaptive.days.design import OCCASION_PARTS, PAY_PARTS, Design
from atm_pipeline.forecast.adaptive.days.network_days import NetworkCalendar


class _Term(NamedTuple):
    block: int  # terms whose prior sizes are learned together
    size: float  # the prior standard deviation of its coefficient, in logs
    slowness: float  # from 0 to 1: how easily noise that lasts several days passes for it


_HARMONICS = 6  # of the month; the shortest wave is five days, as one ATM cannot show finer detail
_MONTH_SIZE, _MONTH_DECAY = 0.07, 0.7  # harmonic k has the size 0.07 / k^0.7, so smooth shapes are favoured
_SLOW_HARMONICS = 3  # waves of ten days or more look like a run of good or bad days
_MONTH_BLOCKS = 4  # the higher harmonics are too faint to learn a size each, and share the last
_MONTH = [
    _Term(min(k, _MONTH_BLOCKS), _MONTH_SIZE / k**_MONTH_DECAY, 1 / (1 + (k / _SLOW_HARMONICS) ** 2))
    for k in range(1, _HARMONICS + 1)
    for _ in ("cosine", "sine")
]
# Starting points only: equation 11 learns each block's size from the ATMs.
BLOCK, SIZE, SLOWNESS = np.array(
    [
        *[_Term(0, size=0.15, slowness=0)] * 7,  # weekdays
        *_MONTH,
        *[_Term(5, size=0.01, slowness=0.7)] * 2,  # the fortnight
        _Term(6, size=0.3, slowness=0.5),  # more or less of the network's pay days
        _Term(7, size=0.25, slowness=0.7),  # of its rises around occasions
        _Term(8, size=0.25, slowness=0.5),  # of its falls
        _Term(9, size=0.1, slowness=0),  # a day off
        _Term(9, size=0.05, slowness=0),  # its eve
    ]
).T
MONTHLY = (BLOCK >= 1) & (BLOCK <= _MONTH_BLOCKS)
TERMS = len(SIZE)
_WEEKDAYS = 7  # the first terms
_PAIRS = np.triu_indices(TERMS - _WEEKDAYS)
_PAIR_OF = np.zeros((TERMS - _WEEKDAYS,) * 2, dtype=int)
_PAIR_OF[_PAIRS] = _PAIR_OF[_PAIRS[::-1]] = range(len(_PAIRS[0]))

_GREGORIAN_LEAD = 0.04  # in logs: how strong another kind of month must be to displace the usual one
_PAY_DAY_SCORE = 3.3  # standard errors; high because some 200 candidates are tried for each ATM
_KNOWN_PAY_DAY_SCORE = 2.7  # lower for the few that the network is known to have


@dataclass(frozen=True)
class Basis:
    """What the network's calendar offers each ATM. Arrays are by day."""

    common: np.ndarray  # the network's calendar factor, exp(xβ)
    shock: np.ndarray  # what else moved all ATMs on a past day
    cycle: str  # the kind of month that the network follows
    terms: np.ndarray  # shape (days, TERMS)
    pay_days: np.ndarray  # shape (candidates + 1, days); the last is none
    needed_score: np.ndarray  # of each candidate

    @classmethod
    def of(cls, network: NetworkCalendar, design: Design, shock: np.ndarray) -> Self:
        strength = {
            name: np.square(network.coefficients[design.cycle == name]).sum()
            + _GREGORIAN_LEAD**2 * (name == GREGORIAN)
            for name in design.phases
            if name != FORTNIGHT
        }
        cycle = max(strength, key=strength.__getitem__)
        pay, occasions = network.effect(design, *PAY_PARTS), network.effect(design, *OCCASION_PARTS)
        terms = [
            np.eye(7)[np.arange(len(pay)) % 7],
            waves(design.phases[cycle], _HARMONICS),
            waves(design.phases[FORTNIGHT], 1),
            pay - pay.mean(),
            occasions.clip(min=0),
            occasions.clip(max=0),
            design.holiday_terms[:, :2],
        ]
        candidates = design.part == "pay_day"
        pulses = np.ascontiguousarray(design.terms[:, candidates].T)
        return cls(
            np.exp(network.effect(design, "weekday") + pay + occasions).astype(np.float32),
            shock.astype(np.float32),
            cycle,
            np.column_stack(terms).astype(np.float32),
            np.vstack([pulses - pulses.mean(axis=1, keepdims=True), 0 * pay], dtype=np.float32),
            np.where(network.variance[candidates] > 0, _KNOWN_PAY_DAY_SCORE, _PAY_DAY_SCORE),
        )

    def gram(self, weight: np.ndarray, out: np.ndarray) -> None:
        """Z′WZ for each row of `weight` by past day, into zeros of shape (ATMs, TERMS, TERMS).

        A weekday's term is 0 on six days of seven, so only its own days are added up.
        """
        others = slice(_WEEKDAYS, TERMS)
        out[:, others, others] = (weight @ self._products).take(_PAIR_OF, axis=1)
        by_weekday = np.ascontiguousarray(weight.reshape(len(weight), -1, 7).transpose(2, 0, 1))
        terms = self.terms[: weight.shape[1]].reshape(-1, 7, TERMS).transpose(1, 0, 2)
        out[:, :_WEEKDAYS] = (by_weekday @ terms).transpose(1, 0, 2)
        out[:, others, :_WEEKDAYS] = out[:, :_WEEKDAYS, others].mT

    @cached_property
    def pulses_squared(self) -> np.ndarray:
        """Shape (past days, candidates)."""
        return self.pay_days[:-1, : len(self.shock)].T ** 2

    @cached_property
    def _products(self) -> np.ndarray:
        """Each pair of the other terms multiplied, by past day, so that one product serves every ATM."""
        past = np.ascontiguousarray(self.terms[: len(self.shock), _WEEKDAYS:].T)
        return (past[_PAIRS[0]] * past[_PAIRS[1]]).T
