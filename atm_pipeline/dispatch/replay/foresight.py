"""The cheapest visits for someone who knows every withdrawal in advance: Wagner and Whitin's recursion.

F(t) is the least cost from morning t on with an empty machine. It stays empty that day, or is loaded with
just what lasts to the end of some day, or is filled to its limit and runs dry. Bundles, the longest gap and
the most visits a day are ignored, so without routes no policy can cost less.
"""

import numpy as np

from atm_pipeline.dispatch.situation.machines import Rates

_LONGEST = 183  # days that one load may last


def foresight(
    demand: np.ndarray,
    servable: np.ndarray,
    opening: np.ndarray,
    limit: np.ndarray,
    fee: np.ndarray,
    rates: Rates,
) -> np.ndarray:
    """Loads in the shape of `demand`, which is (ATMs, days), with NaN where there is no visit."""
    atms, days = demand.shape
    atm = np.arange(atms)
    # With a visit on morning t, and with or without one. Both end at 0.
    visiting, empty = np.zeros((2, atms, days + 1))
    load, ends, filled = (np.zeros((atms, days), dtype=kind) for kind in (float, int, bool))
    most = np.where(np.isinf(limit), 0, limit)

    def run_down(cash: np.ndarray, first: int, reach: int) -> np.ndarray:
        """The cost if this cash is used until the visit after each day, or to the end."""
        wanted = demand[:, first : first + reach]
        balance = cash[:, None] - wanted.cumsum(axis=1)
        unpaid = np.minimum(-balance, wanted).clip(min=0)
        daily = rates.interest * balance.clip(min=0) + rates.of_shortage(unpaid)
        return daily.cumsum(axis=1) + visiting[:, first + 1 : first + 1 + reach]

    for day in range(days - 1, -1, -1):
        wanted = demand[:, day : day + _LONGEST]
        reach, exact = wanted.shape[1], wanted.cumsum(axis=1)
        lasting = (
            rates.interest * (wanted * np.arange(reach)).cumsum(axis=1) + empty[:, day + 1 : day + 1 + reach]
        )
        full = run_down(most, day, reach)
        costs = np.hstack([np.where(exact <= limit[:, None], lasting, np.inf), full])
        best = costs.argmin(axis=1)
        visiting[:, day] = np.where(servable[:, day], fee + costs[atm, best], np.inf)
        filled[:, day], ends[:, day] = best >= reach, day + 1 + best % reach
        load[:, day] = np.where(filled[:, day], most, exact[atm, best % reach].round(2))
        idle = rates.of_shortage(wanted[:, 0]) + empty[:, day + 1]
        empty[:, day] = np.minimum(visiting[:, day], idle)

    first = np.column_stack([visiting[:, 0], run_down(opening, 0, days)]).argmin(axis=1)
    loads, free_from, must = np.full(demand.shape, np.nan), first, np.ones(atms, dtype=bool)
    for day in range(days):
        visit = (free_from <= day) & (must | (visiting[:, day] <= empty[:, day]))
        loads[visit, day] = load[visit, day]
        free_from = np.where(visit, ends[:, day], free_from)
        must = np.where(visit, filled[:, day], must)
    return loads
