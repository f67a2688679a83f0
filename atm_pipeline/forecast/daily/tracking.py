"""Following each ATM's departure from its expected days: one Kalman filter for each, and one for the network.

With m the expected demand, an ATM's demand on day t has the mean m·exp(network + own). Each of the two is

    level_t + slow_t + fast_t + weekday_t + noise_t,

where the level is a random walk, and the others are autoregressions that fade in weeks, in days, and (from
one week's day to the next week's) in months.
"""

from dataclasses import dataclass

import numpy as np

FADING = np.array([0.5, 0.92, 1.0])  # what a day leaves of the fast part, the slow part and the level
WEEKDAY_FADING = 0.9  # what a week leaves of a weekday's own part
_KEPT = np.append(FADING, np.full(7, WEEKDAY_FADING ** (1 / 7)))
_PARTS = np.arange(len(_KEPT))
_HUBER_BELOW, _HUBER_ABOVE = 1.5, 3.5  # standard deviations; a low day is more often a fault than a high one
_BESIDE_OUTAGE = 0.3  # the weight of a low day after one without withdrawals, as it began late
_UNREST_FADING = 0.95  # of the record of how large recent errors were
_CALM_DAYS = 8.0  # the usual size of errors counts for this many recent days
_LARGEST_SQUARE = 12.0
_RUN_FADING = 0.8  # of the record of errors on one side
_RISE, _FALL = 1.75, 3.0  # standard deviations; a fall must be clearer, as a fault can end overnight
_RUN_DOUBT = 0.02  # of a day's variance, which each one beyond those adds to the level's
_FEAST_LASTS = 0.4  # the share of the doubt about a day's calendar that carries into the next days
_COMMON_LEVEL_DOUBT = 0.05  # in logs
_MOST_SURPRISE = 1.5
_MOST_DEPARTURE = 4.0  # in logs


@dataclass(frozen=True)
class Days:
    """What the filter is told of each day. Shape (ATMs, days)."""

    expected: np.ndarray
    noise: np.ndarray  # standard deviation, as a share of `expected`
    doubt: np.ndarray  # the same, of the calendar's effect

    def __getitem__(self, cells: np.ndarray | tuple[slice, slice]) -> "Days":
        return Days(self.expected[cells], self.noise[cells], self.doubt[cells])


@dataclass(frozen=True)
class Ahead:
    """The days to come. An error of e on day i moves day j by e·mean_j·Σ lasting_i·FADING^(j−i)."""

    mean: np.ndarray  # (ATMs, days)
    surprise: np.ndarray  # (ATMs, days): the standard deviation of e, which is relative to the mean
    lasting: np.ndarray  # (ATMs, days, 3)

    def __getitem__(self, atms: np.ndarray | slice) -> "Ahead":
        return Ahead(self.mean[atms], self.surprise[atms], self.lasting[atms])

    @classmethod
    def of_nothing(cls, atms: int, days: int) -> "Ahead":
        return cls(np.zeros((atms, days)), np.zeros((atms, days)), np.zeros((atms, days, len(FADING))))

    def among(self, wanted: np.ndarray) -> "Ahead":
        """With nothing for the ATMs that the mask leaves out, and these rows for the others."""
        whole = Ahead.of_nothing(len(wanted), self.mean.shape[1])
        whole.mean[wanted], whole.surprise[wanted], whole.lasting[wanted] = (
            self.mean,
            self.surprise,
            self.lasting,
        )
        return whole

    def variances(self) -> np.ndarray:
        """Shape (ATMs, i, j): of the total from day i to day j, as seen on the morning of day i."""
        return np.square(self.moves().cumsum(axis=2))[:, ::-1].cumsum(axis=1)[:, ::-1]

    def day_variances(self) -> np.ndarray:
        """Shape (ATMs, days): of each day's demand, as seen today."""
        return np.square(self.moves()).sum(axis=1)

    def moves(self) -> np.ndarray:
        """Shape (ATMs, i, j): how far an error of the usual size on day i moves day j."""
        days = self.mean.shape[1]
        apart = np.arange(days) - np.arange(days)[:, None]
        fading = np.where(apart[:, None] > 0, FADING[:, None] ** apart.clip(min=0)[:, None], 0)
        moves = (np.ascontiguousarray(self.lasting.swapaxes(0, 1)) @ fading).swapaxes(0, 1) + np.eye(days)
        return moves * self.surprise[:, :, None] * self.mean[:, None, :]


class Tracker:
    """The last row of each array is the network's."""

    def __init__(self, days: Days, own: np.ndarray, common: np.ndarray, level_doubt: np.ndarray) -> None:
        """Each ATM has the variances of its fast and slow part, its level's daily step, and a weekday.

        The network has that of its noise, and then those four.
        """
        self.days, self.today = days, 0
        self._told, self._demand = (own, common, level_doubt), np.empty((len(own), 0))
        variances, self._common_noise = np.vstack([own, common[1:]]), common[0]
        self._spread = variances[:, [0, 1, 2, *[3] * 7]]
        self._steps = self._spread * np.where(_KEPT < 1, 1 - _KEPT**2, 1)
        self._state = np.zeros(self._spread.shape)
        self._covariance = self._spread[:, :, None] * np.eye(len(_KEPT))
        self._covariance[:, 2, 2] = np.append(level_doubt, _COMMON_LEVEL_DOUBT) ** 2
        self._squares, self._count, self._run = np.zeros((3, len(variances)))
        self._was_out = np.zeros(len(variances) - 1, dtype=bool)

    def follow(self, demand: np.ndarray, earlier: "Tracker | None" = None) -> "Tracker":
        """The tracker that has observed this demand, by ATM and day.

        If an `earlier` one has followed the first of these very days, it goes on from there.
        """
        tracker = earlier if earlier and earlier._has_begun(self, demand) else self
        tracker.days, tracker._demand = self.days, demand
        for amounts in demand[:, tracker.today :].T:
            tracker.observe(amounts)
        return tracker

    def _has_begun(self, fresh: "Tracker", demand: np.ndarray) -> bool:
        past = np.s_[:, : self.today]
        ours = *self._told, *vars(self.days[past]).values(), self._demand
        theirs = *fresh._told, *vars(fresh.days[past]).values(), demand[past]
        return all(np.array_equal(*pair, equal_nan=True) for pair in zip(ours, theirs, strict=True))

    def observe(self, amounts: np.ndarray) -> None:
        """Take in today's demand, which is NaN where it is not known, and move on to tomorrow."""
        day = self.today
        predicted = self._mean(self._state, day)
        seen = ~np.isnan(amounts) & (predicted > 0)
        error = np.divide(amounts, predicted, out=np.ones(len(seen)), where=seen) - 1
        link, variance = self._prepare(self._covariance, day)

        size = np.sqrt((variance * self._unrest())[:-1] + variance[-1])
        trust = seen * np.where(self._was_out & (error < 0), _BESIDE_OUTAGE, 1)
        tamed = error.clip(-_HUBER_BELOW * size, _HUBER_ABOVE * size)
        weight = trust / variance[:-1]
        # A mean of few ATMs is mostly their own noise, so it is shrunk.
        common = weight @ tamed / (weight.sum() + 1 / variance[-1])
        known = weight.sum() / (weight.sum() + 1 / variance[-1])
        innovation, trust = np.append(trust * (tamed - common), common), np.append(trust, known)

        self._state = _KEPT * (self._state + link * (innovation / variance)[:, None])
        self._covariance = self._advance(self._covariance, link, trust / variance)
        # A run of errors on one side is a change of level that the usual drift cannot explain.
        scores = (innovation / np.sqrt(variance)).clip(-_HUBER_ABOVE, _HUBER_ABOVE)
        self._run = _RUN_FADING * self._run + np.sqrt(1 - _RUN_FADING**2) * scores
        beyond = np.maximum(self._run - _RISE, -self._run - _FALL).clip(min=0)
        self._covariance[:, 2, 2] += _RUN_DOUBT * variance * beyond
        squares = np.append(trust[:-1] * (error - common) ** 2, common**2) / variance
        self._squares = _UNREST_FADING * self._squares + squares.clip(max=_LARGEST_SQUARE)
        self._count = _UNREST_FADING * self._count + trust
        self._was_out, self.today = ~seen & (predicted > 0), day + 1

    def ahead(self, count: int) -> Ahead:
        state, covariance, unrest = self._state, self._covariance.copy(), self._unrest()
        means, variances, links = [], [], []
        for day in range(self.today, self.today + count):
            link, variance = self._prepare(covariance, day)
            means.append(self._mean(state, day))
            variances.append(unrest * variance)
            links.append(unrest[:, None] * link[:, :3])
            state, covariance = _KEPT * state, self._advance(covariance, link, 1 / variance)
        variance, link = (both[:-1] + both[-1] for both in (np.stack(variances, 1), np.stack(links, 1)))
        return Ahead(
            np.stack(means, 1), np.sqrt(variance).clip(max=_MOST_SURPRISE), link / variance[..., None]
        )

    def _mean(self, state: np.ndarray, day: int) -> np.ndarray:
        departure = state[:, :3].sum(axis=1) + state[:, 3 + day % 7]
        return self.days.expected[:, day] * np.exp(
            (departure[:-1] + departure[-1]).clip(-_MOST_DEPARTURE, _MOST_DEPARTURE)
        )

    def _prepare(self, covariance: np.ndarray, day: int) -> tuple[np.ndarray, np.ndarray]:
        """Each part's covariance with the day's error, and that error's variance. Adds the day's doubt."""
        doubt = self.days.doubt[:, day] ** 2
        shared = doubt.min() if len(doubt) else 0.0
        doubt = np.append(doubt - shared, shared)
        covariance[:, 0, 0] += _FEAST_LASTS * doubt
        weekday = 3 + day % 7
        link = covariance[:, 0] + covariance[:, 1] + covariance[:, 2] + covariance[:, weekday]
        noise = np.append(self.days.noise[:, day] ** 2, self._common_noise) + (1 - _FEAST_LASTS) * doubt
        return link, link[:, :3].sum(axis=1) + link[:, weekday] + noise

    def _advance(self, covariance: np.ndarray, link: np.ndarray, precision: np.ndarray) -> np.ndarray:
        covariance = (covariance - link[:, :, None] * (link * precision[:, None])[:, None]) * np.outer(
            _KEPT, _KEPT
        )
        covariance[:, _PARTS, _PARTS] += self._steps
        return covariance

    def _unrest(self) -> np.ndarray:
        """Recent squared errors over their usual size."""
        return (self._squares + _CALM_DAYS) / (self._count + _CALM_DAYS)
