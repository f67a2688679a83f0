"""The chance that a note runs out, and what a visit is worth for preventing it.

The programme follows only the total, as four cassettes would multiply its states beyond reach. An empty
cassette enters its first move alone, as a cost that the visit on offer spares.
"""

from typing import NamedTuple, Self

import numpy as np

from atm_pipeline.cash.forwards import Cash
from atm_pipeline.dispatch.situation.demand import Total
from atm_pipeline.dispatch.situation.last_known import LastKnown
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.planning.delivery import order_columns

_CALLS_FOR_A_VISIT = 0.05  # about the chance of running dry at which the total gets its visit anyway


class Empties(NamedTuple):
    """The chance of having run out by some moments, if no visit comes first."""

    notes: np.ndarray  # (ATMs, moments, notes); 0 for one whose cash is not known, or that is never loaded
    machine: np.ndarray  # (ATMs, moments)

    @classmethod
    def of(cls, situation: Situation, start: LastKnown, days: np.ndarray, until_crew: bool) -> Self:
        """From `start` to the morning of each of these days, or to the hour of its crew."""
        stock = situation.cassettes
        assert stock
        total = start.total(situation.demand, days, until_crew)
        share = stock.mix.share[:, None]
        variance = (share * total.spread[:, :, None]) ** 2 + stock.mix.variance(total.mean.clip(min=0))
        wanted = Total(share * total.mean[:, :, None], np.sqrt(variance), total.law)
        cash = np.where(start.loaded, _cash_by_note(situation, start.cash.payable[:, 0]), stock.cash)
        counts = ~np.isnan(stock.cash) & (stock.to_load > 0)
        chances = wanted.against(np.nan_to_num(cash)[:, None, :, None]).dry[..., 0] * counts[:, None]
        return cls(chances, total.against(start.cash.payable[:, :, None]).dry[..., 0])

    @property
    def only_a_note(self) -> np.ndarray:
        """That the likeliest note is gone while the machine still pays. A dry day has its own cost."""
        return (self.notes.max(axis=2) - self.machine).clip(min=0)


def cost_spared(situation: Situation, day: int, next_chance: np.ndarray, load: np.ndarray) -> np.ndarray:
    """For each ATM, the cost of empty cassettes that a visit on `day` with this load would spare.

    The programme weighs that visit against the one which the total calls for, perhaps a week later. So the
    empty days that are spared until the `next_chance` of a visit are extended, at the same rate, to that
    day. The visit then comes forward once a day's empties cost more than coming a day sooner does.
    """
    if situation.cassettes is None or not situation.rules.empty_cassette_cost:
        return np.zeros(len(load))
    days, visit_day = np.arange(day, len(situation.machines.dates))[None], np.full((len(load), 1), day)
    next_chance = next_chance[:, None]

    def empty_days(start: LastKnown) -> np.ndarray:
        evenings = Empties.of(situation, start, days + 1, until_crew=False).only_a_note * (days < next_chance)
        return evenings.sum(axis=1) + Empties.of(situation, start, next_chance, True).only_a_note[:, 0]

    unvisited = LastKnown.before(visit_day, situation.booked, situation)
    refilled = LastKnown(Cash(load[:, None]), visit_day, np.ones(visit_day.shape, dtype=bool))
    too_late = Empties.of(situation, unvisited, visit_day, until_crew=True).only_a_note[:, 0]
    spared = (empty_days(unvisited) - empty_days(refilled) - too_late).clip(min=0)
    dry = Empties.of(situation, unvisited, days + 1, until_crew=False).machine
    stretches = (dry < _CALLS_FOR_A_VISIT).sum(axis=1) / (next_chance[:, 0] - day).clip(min=1)
    return situation.rules.empty_cassette_cost * (1 - situation.miss_chance) * spared * stretches.clip(min=1)


def _cash_by_note(situation: Situation, load: np.ndarray) -> np.ndarray:
    amounts = situation.machines.amounts
    notes = order_columns(amounts.down(load), None, amounts)
    return np.column_stack([note * notes[f"notes_{note}"] for note in amounts.denominations])
