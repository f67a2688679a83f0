"""The order of one van's stops, once it counts that a machine may run dry while it waits for the van.

    minimise   minute_cost × minutes driven  +  Σ delay_cost_i(the hour at which stop i begins)

PyVRP has no cost that grows with the hour. So its route is the start, and the stops whose wait costs most
are brought forward for as long as that pays.
"""

from collections.abc import Iterator

import numpy as np

from atm_pipeline.dispatch.routes.fleet import FREE_DRIVING
from atm_pipeline.dispatch.routes.offers import cost_at, on_board
from atm_pipeline.dispatch.routes.timetable import Round

MOVERS = 8  # the stops tried in each pass, which bounds the work in a van with very many


def urgent_first(
    van: Round, delay_cost: np.ndarray, carried: np.ndarray, collected: np.ndarray
) -> np.ndarray:
    """The stops in their new order. The arrays have a row for each, as in `Offers`."""
    order, settings = np.arange(len(delay_cost)), van.settings
    at_stake = np.ptp(delay_cost, axis=1).sum()
    minute_cost = settings.minute_cost or FREE_DRIVING * at_stake / settings.shift_minutes
    while True:
        arrives = van.arrivals(order[None])[0]
        lost = cost_at(delay_cost, order, arrives) - delay_cost[order, 0]
        movers = [place for place in np.argsort(-lost)[:MOVERS] if lost[place] > 0]
        orders = np.array([order, *(moved for place in movers for moved in _brought_forward(order, place))])
        arrivals = van.arrivals(orders)
        costs = minute_cost * van.driving(orders) + cost_at(delay_cost, orders, arrivals).sum(axis=1)
        too_full = on_board(carried[orders], collected[orders]).max(axis=1) > (
            settings.van_capacity or np.inf
        )
        costs[too_full | np.isinf(arrivals[:, -1])] = np.inf
        if (best := costs.argmin()) == 0:
            return order
        order = orders[best]


def _brought_forward(order: np.ndarray, place: int) -> Iterator[np.ndarray]:
    """Orders in which the stop at this place comes sooner."""
    stop, after = order[place : place + 1], order[place + 1 :]
    for sooner in range(place):
        before, between = order[:sooner], order[sooner:place]
        yield np.concatenate([before, stop, between, after])
        yield np.concatenate([before, stop, between[::-1], after])
        yield np.concatenate([before, stop, after, between])
        yield np.concatenate([before, after[::-1], stop, between[::-1]])
