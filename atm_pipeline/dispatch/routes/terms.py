"""The programme's offer in the terms of the search: what a stop is worth, and the room that it takes."""

import numpy as np
import scipy

from atm_pipeline.cash.day_shape import DayShape
from atm_pipeline.dispatch.carriers.carrier import DELAY_SHARES, Offer
from atm_pipeline.dispatch.routes.fleet import Fleet

# A visit that the longest gap or the least availability calls for is worth this many van-days more. It
# then comes before others, but unlike an override it does not call out a van that the bank does not have.
PROMISE_VAN_DAYS = 30
MOST_RESERVE = 0.25  # of a van's cash, so that a very uncertain ATM can still be served
TRIFLE = 0.01  # of a stop's cost: with less than this at stake, its hour does not matter


def delay_by_hour(delay_cost: np.ndarray, day: DayShape, stop_cost: float) -> np.ndarray:
    """The offer's `delay_cost` at each full hour, and 0 for ATMs with no more than a trifle at stake.

    A dry day costs the same however long it lasts, which would leave an empty machine until last. So the
    cost is counted once more, in proportion to the day's customers who come while the machine is dry.
    """
    while_dry = scipy.integrate.cumulative_trapezoid(delay_cost, DELAY_SHARES, initial=0)
    cost = scipy.interpolate.make_interp_spline(DELAY_SHARES, delay_cost + while_dry, k=1, axis=1)
    by_hour = cost(day.before_hour)
    return by_hour * (np.ptp(by_hour, axis=1, keepdims=True) > TRIFLE * stop_cost)


def promised_worth(offer: Offer, fleet: Fleet, visit_cost: float) -> float:
    """What a required visit is worth on top: more than its own loss, and than the stops that it displaces."""
    finite, required = np.isfinite(offer.worth), offer.required[:, None]
    own_loss = np.abs(offer.worth).max(where=finite & required, initial=0)
    best_other = offer.worth.max(where=finite & ~required, initial=0)
    longest_trip = (fleet.out + fleet.back).max(where=offer.required & fleet.reachable, initial=0)
    displaced = 1 + longest_trip / max(fleet.settings.stop_minutes, 1)
    return PROMISE_VAN_DAYS * (fleet.van_cost + visit_cost or 1) + own_loss + displaced * best_other


def room_in_search(offer: Offer, at_latest: np.ndarray) -> np.ndarray:
    """The cash that the search counts for each load, before it knows the hour.

    A later top-up needs more, and loads are fitted to their hours once those are known. That always
    succeeds, as each stop keeps room for its smallest load at the latest hour.
    """
    smallest = at_latest.min(axis=1, where=np.isfinite(offer.worth), initial=np.inf, keepdims=True)
    return np.maximum(offer.carried, np.where(np.isinf(smallest), 0, smallest))


def room_per_unit(offer: Offer, capacity: float) -> np.ndarray:
    """The room in a van that each unit of an ATM's cash takes.

    A top-up ordered days ahead may turn out to need more than was brought. A stop keeps free the share of
    its reserve that it fills of the van: all of it when alone, and little where others' luck evens it out.
    """
    return 1 / (1 - (~offer.fixed * offer.reserve / capacity).clip(max=MOST_RESERVE))
