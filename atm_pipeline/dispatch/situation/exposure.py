"""Each day's chance of running dry or filling up under given visits, any of which may be missed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atm_pipeline.cash.forwards import Cash
from atm_pipeline.dispatch.situation.demand import DailyDemand, Outcome
from atm_pipeline.dispatch.situation.deposits import Hazard
from atm_pipeline.dispatch.situation.situation import Situation


@dataclass(frozen=True)
class Exposure:
    """Arrays have shape (ATMs, days, cases). What is turned away adds up since the last visit made."""

    comes: np.ndarray  # the chance that a crew comes that day
    by_crew: Outcome  # at the hour at which it would come
    unvisited: Outcome  # at the day's end, if none comes
    visited: Outcome  # at the day's end, of the load that it leaves

    @classmethod
    def of(cls, situation: Situation, hazard: Hazard, cash: Cash, loads: np.ndarray, first: int = 0) -> Self:
        """From `cash` of shape (ATMs, cases) on the morning `first`, and the loads from that day on."""
        demand, days = hazard.flow, first + np.arange(loads.shape[1])[None]
        comes = ~np.isnan(loads) * (1 - situation.miss_chance[:, None, None].astype(np.float32))
        unvisited_today, loads = np.isnan(loads[:, 0]), np.nan_to_num(loads)
        if (overdue := situation.overdue) and first == 0:
            late = unvisited_today & ~np.isnan(overdue.load[:, None])
            comes[:, 0] = np.where(late, overdue.chance[:, None], comes[:, 0])
            loads[:, 0] = np.where(late, overdue.load[:, None], loads[:, 0])
        room = hazard.room(Cash(loads))
        by_crew, unvisited = np.zeros((2, len(Outcome._fields), *loads.shape), dtype=np.float32)

        def add(amount: np.ndarray, chance: np.ndarray | float, since: int, after_crew: bool) -> None:
            """The days that live on this amount, by the chance that no later visit has replaced it."""
            later = np.s_[since + after_crew :]
            none_came = np.cumprod(1 - comes[:, later][:, :-1], axis=1)
            weight = chance * np.concatenate([np.ones_like(comes[:, :1]), none_came], axis=1)
            stretch = days[:, [since]], days[:, later], amount[:, None], after_crew, np.float32
            by_crew[:, :, later] += weight * np.array(demand.by_crew(*stretch))
            unvisited[:, :, later] += weight * np.array(demand.by_evening(*stretch))

        add(hazard.room(cash), 1.0, 0, after_crew=False)
        if not demand.at_dawn:
            Outcome(*by_crew).dry[:, 0] *= _never_negative(demand, days[:, :1])
        for day in np.flatnonzero(comes[:, :-1].any(axis=(0, 2))).tolist():
            add(room[:, day], comes[:, [day]], day, after_crew=True)
        visited = demand.by_evening(days, days, room, after_crew=True, precision=np.float32)
        return cls(comes, Outcome(*by_crew), Outcome(*unvisited), visited)

    @property
    def chance(self) -> np.ndarray:
        """A day counts once. A busy day is short both before the crew and after, so the likelier holds."""
        with_visit = np.maximum(self.by_crew.dry, self.visited.dry)
        return self.comes * with_visit + (1 - self.comes) * self.unvisited.dry


def _never_negative(flow: DailyDemand, day: np.ndarray) -> np.ndarray:
    """Shape (ATMs, 1): the factor on the chance of turning a customer away before this morning's crew.

    The doubt about the crew's hour spreads the flow until then both ways, and so some of it below 0. But a
    machine with no room left fails before the crew whenever it has customers that day, whatever the hour.
    """
    no_room = np.zeros((1, 1, 1))
    all_day, by_crew = (part(day, day, no_room).dry[:, 0] for part in (flow.by_evening, flow.by_crew))
    return np.divide(
        all_day, by_crew, out=np.ones(by_crew.shape), where=~flow.may_turn[:, None] & (by_crew > 0)
    )
