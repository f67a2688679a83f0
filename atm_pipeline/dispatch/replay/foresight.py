"""The cheapest visits for someone who knows every withdrawal in advance: Wagner and Whitin's recursion.

A visit loads just what lasts to the end of some day, or until some later crew, or it fills the machine to
its limit and lets it run down. Bundles, the longest gap and the most visits a day are ignored, so without
routes no policy can cost less.
"""

import numpy as np

from atm_pipeline.cash.forwards import CENT
from atm_pipeline.dispatch.situation.machines import Rates

_LONGEST = 183  # days that one load may last


def foresight(
    demand: np.ndarray,
    shares: np.ndarray,
    servable: np.ndarray,
    opening: np.ndarray,
    limit: np.ndarray,
    fee: np.ndarray,
    rates: Rates,
) -> np.ndarray:
    """Loads in the shape of `demand`, which is (ATMs, days), with NaN where there is no visit.

    `shares` of each day's demand come before the crew.
    """
    atms, days = demand.shape
    atm, most = np.arange(atms), np.where(np.isinf(limit), 0, limit)
    early = np.pad(demand * shares, ((0, 0), (0, 1)))
    # Where a full machine cannot pay the rest of a day, that day is dry whatever happens before the crew.
    dry_anyway = np.pad(demand, ((0, 0), (0, 1))) - early > limit[:, None] + CENT
    # The least cost from a visit's hour on each day, and from each morning with an empty machine.
    visiting, empty = np.zeros((2, atms, days + 1))
    load, lasts_to = np.zeros((atms, days)), np.zeros((atms, days), dtype=int)
    visit_follows, visited_if_empty = np.zeros((2, atms, days), dtype=bool)

    def with_visit(cash: np.ndarray, mornings: slice) -> np.ndarray:
        """The cost from each of these mornings on, with this cash then and a visit that day."""
        unpaid = (early[:, mornings] - cash).clip(min=0)
        shortage = np.where(dry_anyway[:, mornings], rates.unpaid * unpaid, rates.of_shortage(unpaid))
        return shortage + visiting[:, mornings]

    def run_down(cash: np.ndarray, wanted: np.ndarray, next_mornings: slice) -> np.ndarray:
        """The cost if this cash meets the demand of some days, for a visit on the day after each."""
        balance = cash[:, None] - wanted.cumsum(axis=1)
        left, unpaid = balance.clip(min=0), np.minimum(-balance, wanted).clip(min=0)
        return (rates.interest * left + rates.of_shortage(unpaid)).cumsum(axis=1) + with_visit(
            left, next_mornings
        )

    for day in reversed(range(days)):
        wanted = demand[:, day : day + _LONGEST].copy()
        wanted[:, 0] -= early[:, day]
        nights = np.arange(wanted.shape[1])
        after = slice(day + 1, day + 1 + len(nights))
        to_evening, interest = wanted.cumsum(axis=1), rates.interest * (wanted * nights).cumsum(axis=1)
        to_crew, further_interest = (
            to_evening + early[:, after],
            rates.interest * early[:, after] * (nights + 1),
        )
        amounts = np.hstack([to_evening, to_crew, np.broadcast_to(most[:, None], wanted.shape)])
        costs = np.hstack(
            [
                interest + empty[:, after],
                interest + further_interest + visiting[:, after],
                run_down(most, wanted, after),
            ]
        )
        costs[amounts > limit[:, None] + CENT] = np.inf
        best = costs.argmin(axis=1)
        visiting[:, day] = np.where(servable[:, day], fee + costs[atm, best], np.inf)
        load[:, day] = np.ceil(100 * amounts[atm, best] - 1e-6) / 100
        lasts_to[:, day], visit_follows[:, day] = day + 1 + best % len(nights), best >= len(nights)

        refilled = with_visit(np.zeros((atms, 1)), slice(day, day + 1))[:, 0]
        left_empty = rates.of_shortage(demand[:, day]) + empty[:, day + 1]
        empty[:, day], visited_if_empty[:, day] = np.minimum(refilled, left_empty), refilled <= left_empty

    at_once, later = with_visit(opening[:, None], slice(0, 1)), run_down(opening, demand, slice(1, None))
    free_from, due = np.hstack([at_once, later]).argmin(axis=1), np.ones(atms, dtype=bool)
    loads = np.full(demand.shape, np.nan)
    for day in range(days):
        visit = (free_from <= day) & (due | visited_if_empty[:, day])
        loads[visit, day] = load[visit, day]
        free_from = np.where(visit, lasts_to[:, day], free_from)
        due = np.where(visit, visit_follows[:, day], due)
    return loads
