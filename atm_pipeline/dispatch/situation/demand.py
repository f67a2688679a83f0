"""What the days to come do to a given amount of cash."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.forecast.daily.law import Law, Laws
from atm_pipeline.forecast.daily.tracking import Ahead

BOTTOMLESS = 1e30  # stands for no limit, where infinity would not do in sums
_CERTAIN = 1e-6  # a standard deviation that stands for none
_ENOUGH = 1e-4  # so that cash that just meets a certain demand is enough


class Outcome(NamedTuple):
    dry: np.ndarray  # P(D > cash)
    left: np.ndarray  # E(cash − D)₊
    unpaid: np.ndarray  # E(D − cash)₊


@dataclass(frozen=True)
class Total:
    """The demand D of some days: mean + spread × Z, with Z from the law."""

    mean: np.ndarray
    spread: np.ndarray
    law: Law | Laws
    floor: np.ndarray | float = 0.0  # the least that it can be

    def quantile(self, level: np.ndarray | float) -> np.ndarray:
        return (self.mean + self.spread * self.law.quantile(level)).clip(min=self.floor)

    def against(self, cash: np.ndarray, precision: type = np.float64) -> Outcome:
        """`cash` has one more axis than the mean, for the amounts to try."""
        spread: np.ndarray = (self.spread[..., None] + _CERTAIN).astype(precision)
        spare: np.ndarray = cash.astype(precision) - self.mean[..., None].astype(precision)
        dry, excess = self.law.beyond((spare + _ENOUGH) / spread)
        unpaid = spread * excess
        return Outcome(dry, spare - spread * self.law.mean + unpaid, unpaid)


class Errors(NamedTuple):
    """The forecast's errors as seen on the morning of day i. Shape (ATMs, i, j), up to the horizon."""

    total: np.ndarray  # the variance of the demand from day i to the eve of day j
    day: np.ndarray  # the variance of day j's demand
    with_first: np.ndarray  # the covariance of that total with day i's demand

    @classmethod
    def of(cls, *causes: np.ndarray) -> Self:
        """From independent causes, each given as `Ahead.moves` gives it."""
        atms, days = causes[0].shape[:2]
        total, day, with_first = np.zeros((3, atms, days + 1, days + 1), dtype=np.float32)
        for cause in causes:
            moves = np.pad(cause.astype(np.float32), ((0, 0), (0, 1), (0, 1)))
            moved_total = moves.cumsum(axis=2) - moves
            total += moved_total**2
            day += moves**2
            with_first += moves.diagonal(axis1=1, axis2=2)[:, :, None] * moved_total

        def from_day_on(squares: np.ndarray) -> np.ndarray:
            return squares[:, ::-1].cumsum(axis=1)[:, ::-1]

        return cls(from_day_on(total), from_day_on(day), with_first.copy())


@dataclass(frozen=True)
class DailyDemand:
    """The demand on a machine's cash, or on its room for deposits.

    Days are counted from this morning. Those given as arrays have shape (1 or ATMs, any).
    """

    mean: np.ndarray  # (ATMs, days)
    errors: Errors
    law: Law | Laws
    hours: VisitHours
    has_customers: np.ndarray  # (ATMs, days): whether anyone would be turned away
    floor: np.ndarray  # (ATMs,): 0, or -inf for a net flow, which can turn

    @classmethod
    def of(cls, ahead: Ahead, law: Law, hours: VisitHours) -> Self:
        return cls(
            ahead.mean, Errors.of(ahead.moves()), law, hours, ahead.mean > 0, np.zeros(len(ahead.mean))
        )

    def __getitem__(self, atms: np.ndarray) -> "DailyDemand":
        errors = Errors(*(table[atms] for table in self.errors))
        law = self.law[atms] if isinstance(self.law, Laws) else self.law
        return DailyDemand(
            self.mean[atms], errors, law, self.hours[atms], self.has_customers[atms], self.floor[atms]
        )

    @cached_property
    def before(self) -> np.ndarray:
        """Shape (ATMs, days + 1): the mean demand before each day."""
        return np.pad(self.mean.cumsum(axis=1), ((0, 0), (1, 0)))

    @cached_property
    def before_crew(self) -> np.ndarray:
        """The same until each day's crew."""
        return self.before + np.pad(self.hours.share * self.mean, ((0, 0), (0, 1)))

    @property
    def may_turn(self) -> np.ndarray:
        return self.floor < 0

    @cached_property
    def at_dawn(self) -> bool:
        """Whether every crew comes before the first customer."""
        return not self.hours.share.any()

    def total(
        self,
        first: np.ndarray,
        end: np.ndarray,
        *,
        after_crew: np.ndarray | bool = False,
        until_crew: bool = False,
    ) -> Total:
        """From the morning of `first` to that of `end`, as seen on the former.

        Either end may be moved to the hour of that day's crew.
        """
        atm = np.arange(len(self.mean))[:, None]
        start = np.where(after_crew, self.before_crew[atm, first], self.before[atm, first])
        finish = (self.before_crew if until_crew else self.before)[atm, end]
        variance = self._variance(first, end, after_crew, until_crew)
        floor = self.floor[:, None]
        return Total((finish - start).clip(min=floor), np.sqrt(variance.clip(min=0)), self.law, floor)

    def revealed(self, first: np.ndarray, end: np.ndarray, covered: np.ndarray, after_crew: bool) -> Total:
        """The total until `end`, with the spread of all that it reveals of the days until `covered`."""
        in_doubt, still_in_doubt = self.total(first, covered, after_crew=after_crew), self.total(end, covered)
        spread = np.sqrt((in_doubt.spread**2 - still_in_doubt.spread**2).clip(min=0))
        return replace(self.total(first, end, after_crew=after_crew), spread=spread)

    def _variance(
        self, first: np.ndarray, end: np.ndarray, after_crew: np.ndarray | bool, until_crew: bool
    ) -> np.ndarray:
        """Of C + b·D_end − a·D_first, where C is the total of the whole days, and a and b are crews' shares.

            Var(C + b·D) = (1 − b)·Var C + b·Var(C + D) − b·(1 − b)·Var D
            Var(X − a·D) = Var X − 2a·Cov(X, D) + a²·Var D

        An uncertain share adds its own variance, times the mean square of its day's demand.
        """
        errors, atm = self.errors, np.arange(len(self.mean))[:, None]
        variance = errors.total[atm, first, end].astype(float)
        if self.at_dawn:
            return variance
        mean, share, spread = self._to_horizon
        with_first = errors.with_first[atm, first, end]
        if until_crew:
            b, of_day = share[atm, end], errors.day[atm, first, end]
            with_day = atm, first, np.minimum(end + 1, self.mean.shape[1])
            variance = (1 - b) * variance + b * errors.total[with_day] - b * (1 - b) * of_day
            variance += spread[atm, end] ** 2 * (mean[atm, end] ** 2 + of_day)
            with_first = (1 - b) * with_first + b * errors.with_first[with_day]
        if np.any(after_crew):
            a, of_day = share[atm, first], errors.day[atm, first, first]
            of_hour = spread[atm, first] ** 2 * (mean[atm, first] ** 2 + of_day)
            variance += after_crew * (a**2 * of_day - 2 * a * with_first + of_hour)
        return variance

    @cached_property
    def _to_horizon(self) -> np.ndarray:
        """The mean, the share and its spread, each with a day of nothing at the end."""
        return np.pad([self.mean, self.hours.share, self.hours.spread], ((0, 0), (0, 0), (0, 1)))

    def by_crew(
        self,
        first: np.ndarray,
        day: np.ndarray,
        cash: np.ndarray,
        after_crew: np.ndarray | bool = False,
        precision: type = np.float64,
    ) -> Outcome:
        """What becomes of the cash on `first` by the hour of the crew on `day`.

        `dry` is the chance that a customer is turned away on that day, so it is 0 if none comes.
        """
        atm = np.arange(len(self.mean))[:, None]
        outcome = self.total(first, day, after_crew=after_crew, until_crew=True).against(cash, precision)
        outcome.dry[~self.has_customers[atm, day] | (self.hours.share[atm, day] == 0)] = 0
        return outcome

    def by_evening(
        self,
        first: np.ndarray,
        day: np.ndarray,
        cash: np.ndarray,
        after_crew: np.ndarray | bool = False,
        precision: type = np.float64,
    ) -> Outcome:
        """The same by the end of `day`, with no visit after `first`."""
        atm = np.arange(len(self.mean))[:, None]
        outcome = self.total(first, day + 1, after_crew=after_crew).against(cash, precision)
        outcome.dry[
            ~self.has_customers[atm, day] | after_crew & (day == first) & (self.hours.share[atm, day] == 1)
        ] = 0
        return outcome
