"""How each ATM's days differ from the network's: a ridge regression for each, all solved at once.

An ATM has its own weekdays, its own shape of the month, its own response to the network's pay days and
holidays, and up to two pay days of its own. How far ATMs may differ is learned from how far they do.
"""

from collections.abc import Iterator

import numpy as np

from atm_pipeline.features.atm_rows import by_week
from atm_pipeline.forecast.adaptive.days.basis import BLOCK, MONTHLY, SIZE, SLOWNESS, TERMS, Basis
from atm_pipeline.forecast.adaptive.grid import fading
from atm_pipeline.forecast.adaptive.shrinkage import SD_PER_MISS, shrunk

_HALF_LIFE = 500  # days: habits change, but a holiday needs last year's to count
_MOST_TIMES_TYPICAL = 25  # a larger day is a slip in the records, and would drag the first level up
_LARGEST_EFFECT = 3  # in logs: a guard, so that no day of an ATM is more than 20 times off the network's

_LEVEL_WEEKS = 4.0  # the kernel's width: too slow to follow a monthly cycle
_TAIL_HEIGHT, _TAIL_WEEKS = 1e-3, 20  # a faint long tail, so that the level is defined across long gaps

_PRIOR_NOISE = 0.3  # a day's relative error, worth one day: it only keeps a new ATM's noise above 0
_LARGEST_MISS = 1.5  # relative; a wilder day says no more about the usual noise
_HUBER = 2.5  # times the noise: beyond it a day pulls less, and beyond twice that it cannot lift the level
_CUT_SHORT_BELOW = 0.3  # of what was expected: so low a day is more often a fault than demand
_CUT_SHORT_TRUST = 0.2  # not 0, as some such days are real

# A week's squared miss over its days' is 1 for independent days. The fitted level absorbs some of it.
_LASTING_BOOST, _MOST_LASTING = 1.2, 3
_FIRMNESS = 4.0  # well-measured coefficients that a starting size counts for, which steadies small networks
_OWN_PAY_DAYS = 2  # wages are seldom paid more than twice a month
_PAY_DAY_SIZE = 0.35  # in logs: one employer can dominate a machine, so more than for a network


class AtmDays:
    """A fit in progress. Each `refine` is one robust Newton step for every ATM."""

    def __init__(self, amounts: np.ndarray, trust: np.ndarray, quiet: np.ndarray, days: int) -> None:
        """`amounts` are in units of each ATM's typical day. `days` counts the future too."""
        atms, past = amounts.shape
        self._busy = ~quiet[:, None]  # only then is a low day a fault, and a few high ones a pay day
        self._amounts = self.tamed = amounts.clip(max=_MOST_TIMES_TYPICAL)
        self._full_trust = self.trust = trust
        self.wholeness = np.ones_like(trust)  # less than 1 on a day that was cut short
        self.factor = np.ones((atms, days), dtype=np.float32)  # against the network's calendar
        self.noise = np.ones((atms, 1), dtype=np.float32)
        self.variance = SIZE**2  # of each term's prior
        self._monthly_scale = np.ones((atms, 1))  # a few ATMs have far stronger cycles than the rest
        self._slopes: np.ndarray = np.zeros((atms, TERMS + _OWN_PAY_DAYS))
        self._pay_days = np.full((atms, _OWN_PAY_DAYS), -1)
        self._steps = 0
        self._fading = fading(past, _HALF_LIFE).astype(np.float32)
        self._recent_trust, self._week_trust = trust * self._fading, by_week(trust) + 1e-9
        apart = abs(np.arange(past // 7)[:, None] - np.arange(past // 7))
        kernel = np.exp(-0.5 * (apart / _LEVEL_WEEKS) ** 2) + _TAIL_HEIGHT * np.exp(-apart / _TAIL_WEEKS)
        self._kernel = kernel.astype(np.float32)

    def level(self, factor: np.ndarray) -> np.ndarray:
        """Shape (ATMs, past weeks): a moving average of demand over `factor`, with trust c and kernel K.

        ℓ_w = Σ_t K(w − w(t))·c_t·y_t / Σ_t K(w − w(t))·c_t·factor_t    (8)
        """
        paid, expected = (by_week(self.trust * daily) @ self._kernel for daily in (self.tamed, factor))
        return (paid + 1e-12) / (expected + 1e-12)

    def refine(self, basis: Basis) -> None:
        past = len(basis.shock)
        calendar = self.factor[:, :past] * basis.common[:past]
        miss = self._excess(calendar * basis.shock)
        # Busy days count for more, as they do in the week's total.
        weight = np.sqrt(calendar, out=calendar)
        weight *= 1 / (weight.mean(axis=1, keepdims=True) * self.noise**2)
        weight *= self._recent_trust
        weight *= self.wholeness
        miss *= weight
        # Noise that lasts several days would pass for a monthly cycle.
        one_day = self.noise**-4
        weekly, daily = (np.vecdot(each, each)[:, None] + one_day for each in (by_week(miss), miss))
        lasting = (_LASTING_BOOST * weekly / daily).clip(1, _MOST_LASTING)

        if self._steps < _OWN_PAY_DAYS:  # each of the first steps may add the candidate with the best score
            pulses = basis.pay_days[:-1, :past].T
            margin = (
                miss @ pulses / np.sqrt((weight @ basis.pulses_squared + 1) * lasting) - basis.needed_score
            )
            found = (margin * self._busy).max(axis=1) > 0
            self._pay_days[:, self._steps] = np.where(found, margin.argmax(axis=1), -1)
        self._solve(basis, weight, miss, 1 + (lasting - 1) * SLOWNESS)

        slopes = self._slopes.astype(np.float32)
        effect = slopes[:, :TERMS] @ basis.terms.T
        for term, atms, pulses in self._own_pay_days(basis):
            effect[atms] += slopes[atms, term, None] * pulses
        self.factor = np.exp(effect.clip(-_LARGEST_EFFECT, _LARGEST_EFFECT, out=effect), out=effect)
        self._steps += 1

    def _own_pay_days(self, basis: Basis) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """For a first own pay day and a second: its place among the slopes, who has one, and their terms."""
        for term, candidates in enumerate(self._pay_days.T, start=TERMS):
            atms = np.flatnonzero(candidates >= 0)
            yield term, atms, basis.pay_days[candidates[atms]]

    def _excess(self, factor: np.ndarray) -> np.ndarray:
        """Each day's relative error e, with outliers tamed. Updates the noise and the trust in each day.

        With r = y / expected and k = _HUBER · noise:  e = clip(r − 1, ±k) + ½·log max(r − k, 1)    (9)
        """
        expected = self.level(factor).repeat(7, axis=1)
        expected *= factor
        ratio = self._amounts / expected
        miss = ratio - 1
        misses = np.vecdot(self._recent_trust, np.minimum(size := abs(miss), _LARGEST_MISS))
        self.noise = shrunk(SD_PER_MISS * misses, self._recent_trust.sum(axis=1), _PRIOR_NOISE, 1)[:, None]
        # A day far below both the level and the rest of its week was probably cut short by a fault.
        week = by_week(self._full_trust * ratio) / self._week_trust
        low = np.flatnonzero(ratio < _CUT_SHORT_BELOW * self._busy.astype(np.float32))
        cut_short = low[ratio.take(low) < _CUT_SHORT_BELOW * week.take(low // 7)]
        self.wholeness = np.ones(ratio.shape, dtype=np.float32)
        self.wholeness.put(cut_short, _CUT_SHORT_TRUST)
        self.trust = self._full_trust * self.wholeness
        if not self._steps:  # a pay day not yet fitted would be tamed as an outlier
            return np.log(ratio.clip(1, np.inf)) + miss.clip(-1, 0)

        limit = _HUBER * self.noise
        wild = np.flatnonzero(size > limit)
        r, k = ratio.take(wild), limit.take(wild // ratio.shape[1])
        self.tamed = self._amounts.copy()
        self.tamed.put(wild, expected.take(wild) * np.minimum(r, 1 + 2 * k))
        miss.put(wild, np.copysign(k, r - 1) + np.log(np.maximum(r - k, 1)) / 2)
        return miss

    def _solve(self, basis: Basis, weight: np.ndarray, miss: np.ndarray, inflation: np.ndarray) -> None:
        """New slopes γ for the terms Z, with weights W and prior variances v inflated by κ.

        γ ← (Z′WZ + diag(κ / v))⁻¹ · Z′W(e + Zγ)    (10)
        """
        past = weight.shape[1]
        terms, moment = basis.terms[:past], np.zeros(self._slopes.shape)
        gram = np.zeros((len(weight), TERMS + _OWN_PAY_DAYS, TERMS + _OWN_PAY_DAYS))
        basis.gram(weight, out=gram[:, :TERMS, :TERMS])
        moment[:, :TERMS] = miss @ terms
        for term, atms, pulses in self._own_pay_days(basis):
            weighted = weight[atms] * pulses[:, :past]
            with_own = np.vecdot(weighted[:, None], basis.pay_days[self._pay_days[atms], :past])
            gram[atms, term] = gram[atms, :, term] = np.hstack([weighted @ terms, with_own])
            moment[atms, term] = np.vecdot(miss[atms], pulses[:, :past])
        moment += np.matvec(gram, self._slopes)

        scale = np.where(MONTHLY, self._monthly_scale, 1)
        diagonal = np.einsum("nii->ni", gram)
        signal = diagonal[:, :TERMS] * self.variance * scale / inflation
        diagonal[:, :TERMS] += inflation / (self.variance * scale)
        diagonal[:, TERMS:] += _PAY_DAY_SIZE**-2
        self._slopes = np.linalg.solve(gram, moment[:, :, None])[:, :, 0]
        self._learn_sizes(signal / (1 + signal), scale)

    def _learn_sizes(self, measured: np.ndarray, scale: np.ndarray) -> None:
        """Each block's prior variance over all ATMs, then each ATM's scale λ over its monthly terms.

        v = a²·shrunk(Σ γ²/(λa²), Σ g; 1, ν)   and   λ = shrunk(Σ γ²/v, Σ g; 1, ν)    (11)

        a is a term's starting size, and g, `measured`, the share of its coefficient that the data decides.
        """
        squares, block = self._slopes[:, :TERMS] ** 2, BLOCK.astype(int)
        found = np.bincount(block, (squares / scale).sum(axis=0) / SIZE**2)
        self.variance = SIZE**2 * shrunk(found, np.bincount(block, measured.sum(axis=0)), 1, _FIRMNESS)[block]
        found = (squares / self.variance) @ MONTHLY
        self._monthly_scale = shrunk(found, measured @ MONTHLY, 1, _FIRMNESS)[:, None]
