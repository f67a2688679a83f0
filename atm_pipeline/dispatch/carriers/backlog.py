"""Looking ahead for a bank that collects deposits: enough visits today that no backlog builds up.

A bin is about as cheap to empty on one day as on the next. With a premium of its own for each day, all the
machines would jump together to whichever day was cheapest. So a premium here is level, and there are two:

1. If the coming weeks do not fit on average, every day carries one, and machines are visited less often.
2. If what does not fit on some days then falls on today, those days carry another, until today takes it.
"""

from collections.abc import Callable

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import Offer, Programme
from atm_pipeline.dispatch.carriers.limits import FULL, Limits, excess_of

DOUBLINGS = 6  # of each premium, at most
LEAST_RELIEF = 0.03  # if a doubling spares a smaller share of the work, bins and gaps allow no fewer visits
FIRST_PULL = 0.125  # the second premium's start, as a share of what the visits that fill the limit cost
MOST_PULLED = 1.5  # of a limit: enough to fill the day, and to leave the routes a choice

Solve = Callable[[np.ndarray], Offer]  # at premiums of shape (limits, days)


def without_backlog(
    programme: Programme, limits: Limits, visit_price: np.ndarray, cash_price: np.ndarray | float = 0.0
) -> Offer:
    """The offer at these prices, of shape (ATMs, 1), and at the two premiums."""
    offer = programme.solve(visit_price, cash_price)
    days = np.flatnonzero(programme.service_days)
    days = days[days >= offer.day.max()]
    if (offer.day < 0).all() or len(days) < 2:
        return offer
    # The programme has no price for cash collected. So an ATM's visits pay for what today's would collect,
    # which has the fullest machines emptied first.
    per_visit = limits.per_visit + limits.per_collected * offer.collected

    def solve(premium: np.ndarray) -> Offer:
        return programme.solve(visit_price + per_visit.T @ premium, cash_price + limits.per_cash.T @ premium)

    offer, premium = _thinned_out(offer, solve, limits, days)
    return _pulled_forward(offer, solve, limits, days, premium)


def _thinned_out(offer: Offer, solve: Solve, limits: Limits, days: np.ndarray) -> tuple[Offer, np.ndarray]:
    """The offer at the first premium, and that premium. Each round doubles what a visit costs in all."""
    premium = np.zeros((len(limits.full_cost), offer.visits.shape[1]))
    used = limits.used_by(offer)[:, days].mean(axis=1)
    rising = used > FULL
    for _ in range(DOUBLINGS):
        if not rising.any():
            break
        premium[rising] = 2 * premium[rising] + limits.full_cost[rising, None]
        offer, used_before = solve(premium), used
        used = limits.used_by(offer)[:, days].mean(axis=1)
        rising &= (used > FULL) & (used < (1 - LEAST_RELIEF) * used_before)
    return offer, premium


def _pulled_forward(
    offer: Offer, solve: Solve, limits: Limits, days: np.ndarray, standing: np.ndarray
) -> Offer:
    """The offer at the second premium, on top of the `standing` one. `days` begin with the day on offer."""
    today, excess = days[0], excess_of(limits.used_by(offer)[:, days])
    crowded = np.zeros(standing.shape, dtype=bool)
    crowded[:, days[1:]] = np.logical_and.accumulate(excess[:, 1:] > 0, axis=1)
    needed = np.where(crowded.any(axis=1), (FULL + excess[:, 0]).clip(max=MOST_PULLED), 0)
    first_pull, pull = FIRST_PULL * (limits.full_cost + standing[:, today]), np.zeros(len(needed))
    for _ in range(DOUBLINGS):
        short = limits.used_by(offer)[:, today] < needed
        if not short.any():
            break
        pull[short] = np.maximum(2 * pull, first_pull)[short]
        offer = solve(standing + crowded * pull[:, None])
    return offer
