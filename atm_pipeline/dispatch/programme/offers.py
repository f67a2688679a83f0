"""The programme for a whole network, solved in batches of ATMs of one kind that share their working days."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import Cash
from atm_pipeline.dispatch.carriers.carrier import Offer
from atm_pipeline.dispatch.programme.bins import bins_of
from atm_pipeline.dispatch.programme.opening import Opening
from atm_pipeline.dispatch.programme.paths import Courses, Paths, as_forecast, follow, sampled
from atm_pipeline.dispatch.programme.prospects import Prospects, prospects_of
from atm_pipeline.dispatch.programme.recursion import Policy, solve
from atm_pipeline.dispatch.programme.steps import Steps
from atm_pipeline.dispatch.situation.deposits import Hazard
from atm_pipeline.dispatch.situation.exposure import Exposure
from atm_pipeline.dispatch.situation.situation import Situation

# By kind of machine. A dispensers' batch stays in the processor's cache. The others' do not in any case, or
# have few levels, and gain more from fewer calls.
_BATCH_ATMS = (128, 256, 512)
_VISIT_COURSES, _RISK_COURSES = 32, 16  # of demand, from which later visits and later risks are counted
_DEARER = 1.5  # once prices raise a visit's cost by this factor, lots outgrow the cash levels

Shelf = dict[int, Prospects]  # each batch's tables, kept for the next time that it is solved


class MorningProgramme:
    """The programme for all ATMs, which a carrier may solve again at other prices."""

    def __init__(
        self,
        situation: Situation,
        latest: np.ndarray | float = np.nan,
        look_ahead: bool = True,
        shelf: Shelf | None = None,
    ) -> None:
        """`latest` is the last minute at which the carrier may come to each ATM, where it has said.

        Without `look_ahead`, offers leave out what only a carrier with limits needs, which saves time.
        Programmes for the same machines and demand may share a `shelf`.
        """
        self.atms: pd.Index = situation.machines.atms
        self.dates: pd.DatetimeIndex = situation.machines.dates
        self.day_shape = situation.day_shape
        self.service_days = np.asarray(situation.machines.servable.any(axis=0))
        self.takes_deposits = bool(situation.deposits)
        self._look_ahead = look_ahead
        # The tables are large, so they are kept only for a carrier that looks ahead, and so solves again.
        self._shelf = {} if shelf is None and look_ahead else shelf
        kinds = situation.kinds()
        self._rows = [
            rows[first : first + size]
            for calendar in situation.machines.calendars()
            for kind, size in enumerate(_BATCH_ATMS)
            for rows in [calendar[kinds[calendar] == kind]]
            for first in range(0, len(rows), size)
        ]
        latest = np.broadcast_to(latest, len(self.atms))
        self._batches = [_Batch(_part(situation, rows), latest[rows]) for rows in self._rows]
        self._order = np.concatenate(self._rows).argsort()

    def solve(self, visit_price: np.ndarray | float = 0.0, cash_price: np.ndarray | float = 0.0) -> Offer:
        shape = len(self.atms), len(self.dates)
        visit_price, cash_price = np.broadcast_to(visit_price, shape), np.broadcast_to(cash_price, shape)
        offers = []
        for number, (rows, batch) in enumerate(self._each()):
            batch.prepare(visit_price[rows])
            prospects = prospects_of(batch.steps, self._shelf.get(number) if self._shelf else None)
            if self._shelf is not None:
                self._shelf[number] = prospects
            offers.append(batch.solve(prospects, visit_price[rows], cash_price[rows], self._look_ahead))
        return Offer(
            *(self._joined([getattr(offer, field.name) for offer in offers]) for field in fields(Offer))
        )

    def carried_at(self, minutes: np.ndarray) -> np.ndarray:
        return self._joined([batch.opening.carried_at(minutes[rows]) for rows, batch in self._each()])

    def expected_loads(self, chosen: np.ndarray) -> np.ndarray:
        """Shape (ATMs, days): after these loads, the visits to come if demand is as forecast."""
        return self._joined([batch.expected_loads(chosen[rows]) for rows, batch in self._each()])

    def loads_for_today(self) -> np.ndarray:
        """Each ATM's best load, if a crew could be sent today."""
        return self._joined(
            [batch.opening.rounded(batch.policy.best[0][:, None])[:, 0] for batch in self._batches]
        )

    def chances(self, routed: Situation, chosen: np.ndarray, days: int) -> tuple[np.ndarray, np.ndarray]:
        """Shape (ATMs, days): the chances of a dry day and of a full one, given later mornings' orders.

        `routed` is the situation with the hours of the chosen visits.
        """
        dry, full = zip(
            *(batch.chances(_part(routed, rows), chosen[rows], days) for rows, batch in self._each()),
            strict=True,
        )
        return self._joined(list(dry)), self._joined(list(full))

    def _each(self) -> list[tuple[np.ndarray, "_Batch"]]:
        return list(zip(self._rows, self._batches, strict=True))

    def _joined(self, parts: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(parts)[self._order]


def _part(situation: Situation, rows: np.ndarray) -> Situation:
    """Of ATMs of one kind. Dispensers are solved as at a bank that has no deposits."""
    part = situation if len(rows) == len(situation.cash) else situation[rows]
    return part if part.kinds().any() else replace(part, deposits=None)


class _Batch:
    steps: Steps
    opening: Opening
    policy: Policy

    def __init__(self, situation: Situation, latest: np.ndarray) -> None:
        self.situation, self._latest = situation, latest
        self._fee: np.ndarray | None = None

    def prepare(self, visit_price: np.ndarray) -> None:
        """Lay out steps whose cash levels suit these prices."""
        fee = self.situation.machines.visit_cost + np.median(visit_price, axis=1)
        if self._fee is None or fee.sum() > _DEARER * self._fee.sum():
            self._fee, self.steps = fee, Steps.of(self.situation, fee)
            self.opening = Opening(self.steps, self._latest)

    def solve(
        self, prospects: Prospects, visit_price: np.ndarray, cash_price: np.ndarray, look_ahead: bool
    ) -> Offer:
        days = self.steps.days[:-1]
        later = np.arange(len(days))[:, None] > self.steps.lead
        self.policy = solve(
            self.steps,
            prospects,
            bins_of(self.steps),
            visit_price[:, days].T * later,
            cash_price[:, days].T * later,
        )
        offer = self.opening.offer(self.policy)
        if not look_ahead:
            return offer
        today = offer.day.max()
        paths = self._follow(
            sampled(self.steps, _VISIT_COURSES), offer.best_load(visit_price[:, today], cash_price[:, today])
        )
        carried = (paths.loads - paths.found * self.situation.top_up).clip(min=0)
        offer.visits[:, days] = (~np.isnan(paths.loads)).mean(axis=2).T
        offer.cash[:, days] = np.nan_to_num(carried).mean(axis=2).T
        if self.situation.deposits:
            stays = np.minimum(paths.found, paths.loads) * self.situation.top_up  # NaN without a visit
            offer.pick_ups[:, days] = np.nan_to_num(paths.found + paths.in_bin - stays).mean(axis=2).T
        collected = self.opening.collected(offer.loads[np.arange(len(offer.day)), offer.worth.argmax(axis=1)])
        return replace(offer, delay_cost=self.opening.delay_cost, collected=collected)

    def expected_loads(self, chosen: np.ndarray) -> np.ndarray:
        return self._by_day(self._follow(as_forecast(self.steps), chosen))[:, :, 0]

    def chances(self, routed: Situation, chosen: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        paths = self._follow(sampled(self.steps, _RISK_COURSES), chosen)
        dry, *full = (self._chances(routed, each, paths, horizon) for each in routed.hazards)
        return dry, np.max([0 * dry, *full], axis=0)

    def _chances(self, routed: Situation, hazard: Hazard, paths: Paths, horizon: int) -> np.ndarray:
        """A step's visits are all ordered a lead time before it, so that morning's cash sets its risk.

        Only that cash is sampled, and for the steps up to the one on offer not even that. The risk before a
        step's crew is settled one morning sooner, and is taken from there, as few courses reach its tail.
        """
        steps, loads = self.steps, self._by_day(paths)
        chances = np.zeros((len(loads), horizon + 1))
        stated = 0  # days
        for morning, first in enumerate(steps.days[:-1]):
            end = min(steps.days[min(morning + steps.lead + 1, steps.count)], horizon)
            if end > stated:
                exposure = Exposure.of(
                    routed,
                    hazard,
                    Cash(paths.opening[morning], paths.in_bin[morning]),
                    loads[:, first : end + 1],
                    first,
                )
                before_crew = exposure.by_crew.dry.mean(axis=2)
                chances[:, stated:end] += exposure.chance[:, stated - first : -1].mean(axis=2)
                if stated:
                    chances[:, stated] -= before_crew[:, stated - first]
                chances[:, end], stated = before_crew[:, -1], end
        return chances[:, :horizon].clip(0, 1)

    def _follow(self, courses: Courses, chosen: np.ndarray) -> Paths:
        return follow(self.steps, self.policy, courses, chosen)

    def _by_day(self, paths: Paths) -> np.ndarray:
        """Shape (ATMs, days, courses): the loads on each path, with the booked ones on their own days."""
        booked, lead = self.situation.booked[:, :, None], self.steps.lead
        loads = np.full((*booked.shape[:2], paths.loads.shape[2]), np.nan)
        loads[:, self.steps.days[lead:-1]] = paths.loads[lead:].swapaxes(0, 1)
        return np.where(np.isnan(booked), loads, booked)
