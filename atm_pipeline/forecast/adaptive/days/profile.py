"""From days to weeks: each week's calendar factor, and its demand once outages are allowed for.

    E y_it = level_i,w(t) · opening_it · exp(x_t·β + z_it·γ_i)    (2)

for ATM i on day t. β is the network's calendar and γ the ATM's departure from it. They are fitted in turn.
"""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np

from atm_pipeline.features.atm_rows import by_week
from atm_pipeline.forecast.adaptive.breaks import jumps_in
from atm_pipeline.forecast.adaptive.days.atm_days import AtmDays
from atm_pipeline.forecast.adaptive.days.attendance import Attendance
from atm_pipeline.forecast.adaptive.days.basis import Basis
from atm_pipeline.forecast.adaptive.days.cycles import last_true, waves
from atm_pipeline.forecast.adaptive.days.design import OCCASION_PARTS, PAY_PARTS, Design
from atm_pipeline.forecast.adaptive.days.network_days import NetworkCalendar, fit_network_calendar
from atm_pipeline.forecast.adaptive.days.steps import Step, find_step
from atm_pipeline.forecast.adaptive.drift import steady_drift

_ROUNDS, _STEPS = 2, 2  # fits of the network, and of the ATMs after each: a first, and one without outliers
_BREAK_WEEKS, _LEAST_BREAK = 5, 0.65  # longer and larger than a pay cycle could be
_OCCASION_VARIES = 0.25  # of a holiday's effect, from one year to the next
_UNSETTLING_JUMP = 0.15  # in logs: beside a break of this size, a week counts for half
_LEVEL_WEEKS = 8  # about as many recent weeks decide the weekly model's level
_MONTH_HARMONICS = 3  # higher ones all but cancel within a week
_PLANNED_WEEKS = 5  # at most


@dataclass(frozen=True)
class WeekTerms:
    """What the weekly model needs to know of the daily one. Each has a row for each week."""

    month: np.ndarray  # harmonics of the network's kind of month
    holidays: np.ndarray
    doubt: np.ndarray  # the variance of the log calendar factor

    def to_json(self) -> str:
        return json.dumps([self.month.tolist(), self.holidays.tolist(), self.doubt.tolist()])

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(*map(np.array, json.loads(text)))


@dataclass(frozen=True)
class Network:
    calendar: NetworkCalendar
    basis: Basis
    variance: np.ndarray  # how far ATMs differ in each term of the basis
    step: Step | None  # a recent one in the network's level, without which the calendars are fitted

    def week_terms(self, design: Design) -> WeekTerms:
        """With x a week's mean terms, x₀ those of recent weeks, and h its mean absolute effect of occasions:

        doubt = (x − x₀)′Σ(x − x₀) + (_OCCASION_VARIES · h)²    (13)
        """
        common, seen = self.basis.common.astype(float), len(self.basis.shock) // 7
        terms = (by_week(design.terms.T * common) / by_week(common)).T
        # The level is measured on recent weeks, so only what differs from them is in doubt.
        doubt = self.calendar.variance_of(terms - terms[max(0, seen - _LEVEL_WEEKS) : seen].mean(axis=0))
        occasions = by_week(abs(self.calendar.effect(design, *OCCASION_PARTS))) / 7
        return WeekTerms(
            by_week(waves(design.phases[self.basis.cycle], _MONTH_HARMONICS).T).T / 7,
            by_week(design.holiday_terms.T).T / 7,
            doubt + (_OCCASION_VARIES * occasions) ** 2,
        )


@dataclass(frozen=True)
class Weeks:
    """Some ATMs' weeks. Each array has a row for each ATM."""

    profile: np.ndarray  # all weeks: the calendar factor, 1 on average over the last year
    demand: np.ndarray  # past weeks; 0 if nothing was observed
    observed_share: np.ndarray  # past weeks
    day_shares: np.ndarray  # shape (ATMs, the last `share_weeks` weeks, 7)
    quiet: np.ndarray  # whether its empty days are days without demand


def read_network(
    amounts: np.ndarray, design: Design, share_weeks: int = _PLANNED_WEEKS
) -> tuple[Network, Weeks]:
    """Fit the network's calendar and each ATM's in turn. `amounts` has shape (ATMs, past days)."""
    attendance, fit = _start(amounts, len(design.terms))
    atms, past = amounts.shape
    calendar, common = None, np.ones(past, dtype=np.float32)
    demand, drift, weight = _network_demand(fit, common)
    if step := find_step(demand * drift, weight, design):
        attendance, fit = _start(amounts, len(design.terms), step)
    for _ in range(_ROUNDS):
        if step or calendar:  # else the fit is still the one just measured
            demand, drift, weight = _network_demand(fit, common[:past])
        calendar = fit_network_calendar(demand * drift, weight, design, calendar)
        explained = np.exp(calendar.effect(design, "weekday", *PAY_PARTS, *OCCASION_PARTS)[:past])
        # With few ATMs, what they seem to share on a day is mostly their own noise.
        shock = (demand / explained) ** ((1 - atms**-0.5) * (weight > 0))
        basis = Basis.of(calendar, design, shock)
        for _ in range(_STEPS):
            fit.refine(basis)
        common = basis.common
    assert calendar is not None
    return Network(calendar, basis, fit.variance, step), _weeks(amounts, attendance, fit, basis, share_weeks)


def read_atms(batch: tuple[np.ndarray, Network], share_weeks: int = _PLANNED_WEEKS) -> Weeks:
    """Fit each ATM's calendar, given the network's."""
    amounts, network = batch
    attendance, fit = _start(amounts, len(network.basis.common), network.step)
    fit.variance = network.variance
    for _ in range(_ROUNDS * _STEPS - 1):
        fit.refine(network.basis)
    return _weeks(amounts, attendance, fit, network.basis, share_weeks)


def _start(amounts: np.ndarray, days: int, step: Step | None = None) -> tuple[Attendance, AtmDays]:
    """A fit on amounts in units of the ATM's typical day, with breaks and the network's `step` taken out."""
    paid = amounts > 0
    attendance = Attendance.of(amounts, days // 7)
    paid_days = by_week(paid.astype(float))
    live = paid_days > 0
    logs = by_week(np.log(amounts, out=np.zeros(amounts.shape), where=paid)) / paid_days.clip(min=1)
    logs = np.take_along_axis(logs, np.maximum(last_true(live), live.argmax(axis=1)[:, None]), axis=1)
    jumps = jumps_in(logs, _BREAK_WEEKS, _LEAST_BREAK)
    shift = jumps.cumsum(axis=1)
    typical = np.exp(shift + np.average(logs - shift, axis=1, weights=paid_days, keepdims=True))
    relative = (amounts / typical.repeat(7, axis=1)).clip(max=1e6).astype(np.float32)
    if step:
        relative /= step.factor(relative, attendance.trust)
    # The day of a break is not known, so the weeks on both sides of it tell little of the calendar.
    turmoil = abs(jumps) + np.pad(abs(jumps[:, 1:]), ((0, 0), (0, 1)))
    calm = (1 / (1 + (turmoil / _UNSETTLING_JUMP) ** 2)).astype(np.float32)
    return attendance, AtmDays(relative, attendance.trust * calm.repeat(7, axis=1), attendance.quiet, days)


def _network_demand(fit: AtmDays, common: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each past day: demand over the ATMs' levels, the drift of those levels, and the day's weight.

    d_t = drift_w(t) · mean_i y_it / (level_i,w(t) · exp(z_it·γ_i)), weighted by trust / noise    (3)
    """
    own = fit.factor[:, : len(common)]
    level, weight = fit.level(own * common), fit.trust / fit.noise
    total = weight.sum(axis=0, dtype=float)
    demand = ((weight * fit.tamed / (own * level.repeat(7, axis=1))).sum(axis=0) + 1e-9) / (total + 1e-9)
    drift = chained_mean(np.log(level), (by_week(fit.trust) > 0) / fit.noise)
    # The calendar's level returns to its mean, so it would put steady growth down to holidays.
    drift -= steady_drift(drift[None], np.ones((1, len(drift)), dtype=bool), len(drift))[0]
    return demand, np.exp(drift - drift.mean()).repeat(7), (total / np.median(total[total > 0])).clip(max=1)


def chained_mean(series: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The rows' mean steps, added up, so that an ATM that opens or closes does not move the mean."""
    both = np.minimum(weight[:, 1:], weight[:, :-1])
    steps = np.diff(series)
    steps *= both
    return np.append(0, (steps.sum(axis=0) / (both.sum(axis=0) + 1e-9)).cumsum())


def _weeks(
    amounts: np.ndarray, attendance: Attendance, fit: AtmDays, basis: Basis, share_weeks: int
) -> Weeks:
    """With f the daily factor of equation 2, c the trust in a day, and sums over a week's days:

    profile ∝ Σ f,    observed share = Σ c·f / Σ f,    demand = Σ c·y / observed share    (12)
    """
    past = amounts.shape[1]
    expected = fit.factor * basis.common * attendance.opening.clip(1e-9, 1)
    counted = np.maximum(attendance.shut, attendance.trust * fit.wholeness)
    profile = by_week(expected).astype(float)
    share = by_week(counted * expected[:, :past]) / profile[:, : past // 7]
    demand = np.divide(by_week(counted * amounts), share, out=np.zeros(share.shape), where=share > 0)
    shown = slice(-7 * share_weeks, None)
    last = (
        (expected[:, shown] * (attendance.opening[:, shown] > 0)).astype(float).reshape(len(amounts), -1, 7)
    )
    return Weeks(
        profile / profile[:, -52:].mean(axis=1, keepdims=True),
        demand,
        share.clip(max=1),
        last / last.sum(axis=2, keepdims=True),
        attendance.quiet,
    )
