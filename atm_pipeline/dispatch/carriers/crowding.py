"""Looking ahead: days that would be overbooked carry a premium, which moves visits to earlier days.

Each round raises the premium of every day with an excess, and lowers that of days with room. A crowded
stretch thus rises as a whole, and sheds visits to the quiet days before it. Pricing each day by its own
use would only send the same visits back and forth between neighbours.
"""

import numpy as np

from atm_pipeline.dispatch.carriers.backlog import without_backlog
from atm_pipeline.dispatch.carriers.carrier import Offer, Programme
from atm_pipeline.dispatch.carriers.limits import Limits, excess_of

DAYS_AHEAD = 14  # later days are too uncertain for their crowding to move a visit today
BEYOND = 0.5  # they carry this share of the usual premium, or visits would only be put off to them
ROUNDS = 10
# The rounds end when every day with a premium is between these excesses, as shares of the limit. The band
# leans towards room, since a van sent early costs a little interest and one too few costs dry days.
TOO_ROOMY, TOO_FULL = -0.3, 0.05
LARGE_EXCESS = 0.3  # one that earns a whole step
FIRST_STEP = 0.1  # as a share of what the visits that fill the limit cost
GROWTH = 1.5  # of a day's step while its excess lasts: the premium needed may be a trifle or a dry day
FALL = 0.5  # the share of its premium that a day loses for being empty


def uncrowded(
    programme: Programme, limits: Limits, visit_price: np.ndarray, cash_price: np.ndarray | float = 0.0
) -> Offer:
    """The offer at these prices, of shape (ATMs, 1), and at premiums that keep coming days in the limits."""
    if programme.takes_deposits:
        return without_backlog(programme, limits, visit_price, cash_price)
    offer, day = programme.solve(visit_price, cash_price), np.arange(len(programme.dates))
    ahead = (day >= offer.day.max(initial=0)) & (day < DAYS_AHEAD)
    premium = np.zeros((len(limits.full_cost), len(day)))
    step, served = np.ones(premium.shape), np.zeros(len(day), dtype=bool)
    for _ in range(ROUNDS):
        served |= ahead & offer.visits.any(axis=0)  # a day shows that it has service by drawing a visit
        excess = np.zeros(premium.shape)
        excess[:, served] = excess_of(limits.used_by(offer)[:, served])
        if not ((excess > TOO_FULL) | (excess < TOO_ROOMY) & (premium > 0)).any():
            break
        premium *= 1 + FALL * excess.clip(max=0)
        premium += FIRST_STEP * limits.full_cost[:, None] * step * (excess / LARGE_EXCESS).clip(0, 1)
        premium[:, DAYS_AHEAD:] = BEYOND * np.median(premium[:, served], axis=1, keepdims=True)
        step = np.where(excess > TOO_FULL, step * GROWTH, 1)
        offer = programme.solve(
            visit_price + limits.per_visit.T @ premium, cash_price + limits.per_cash.T @ premium
        )
    return offer


def decided_together(working: np.ndarray, servable: np.ndarray, lead: int) -> np.ndarray:
    """`servable`, less the days that an ATM's order would reach after others have shared them out.

    Both have shape (ATMs, days). The lead time counts each ATM's own working days, so one that also works
    on Saturdays orders for Monday a morning later than the rest, when Monday's vans or cap may be full.
    """
    ordered_on = np.full(working.shape, -1)  # for a morning before the first day
    atm, day = np.nonzero(working)
    later = np.arange(lead, len(day))
    reached = later[atm[later] == atm[later - lead]]
    ordered_on[atm[reached], day[reached]] = day[reached - lead]
    return servable & (ordered_on == ordered_on.min(axis=0, where=servable, initial=working.shape[1]))
