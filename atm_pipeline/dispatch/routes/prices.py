"""What a later visit will cost in vans and driving, which the programme must know to plan today's.

A visit to ATM i takes this share of a van's shift T, with s the stop, ℓ_i the usual drive to the next stop
and r_i the trip from the depot and back:

    u_i = (s + ℓ_i) / (T − r_i + ℓ_i)

It pays for ℓ_i, and for u_i of the van and of r_i. Where vans fill with cash sooner than with stops,
the cash pays for the van instead.
"""

from dataclasses import dataclass

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import Offer, Programme
from atm_pipeline.dispatch.carriers.crowding import uncrowded
from atm_pipeline.dispatch.carriers.limits import Limits
from atm_pipeline.dispatch.routes.fleet import NEIGHBOURS, Fleet

FIRST_GUESS = 0.25  # the share of ATMs visited on a day, until the programme has said
IDLE_VAN = 0.1  # the part of a depot's last van that goes unused on an average day, which visits pay for too


@dataclass(frozen=True)
class Shares:
    """Arrays have one entry for each ATM, which is 0 for those that no van serves."""

    shift: np.ndarray  # u
    visit_price: np.ndarray
    cash_price: np.ndarray


def priced_offer(
    programme: Programme, fleet: Fleet, visit_cost: float, most_visits: int | None
) -> tuple[Offer, Shares]:
    """The programme's offer once later visits pay their share, and no coming day is overbooked."""
    guess = usual_shares(fleet, np.full(len(fleet.atm_ids), FIRST_GUESS), np.zeros(len(fleet.atm_ids)))
    first = programme.solve(guess.visit_price[:, None])
    days = max(first.visits.any(axis=0).sum(), 1)
    shares = usual_shares(fleet, first.visits.sum(axis=1) / days, first.cash.sum(axis=1) / days)
    limits = _limits(fleet, shares, visit_cost, most_visits)
    return uncrowded(programme, limits, shares.visit_price[:, None], shares.cash_price[:, None]), shares


def usual_shares(fleet: Fleet, visits: np.ndarray, cash: np.ndarray) -> Shares:
    """From each ATM's visits and the cash carried to it, on an average service day."""
    settings, served, members = fleet.settings, fleet.reachable, _members(fleet)
    visited = max(visits @ served / max(served.sum(), 1), 1 / NEIGHBOURS)
    leg, approach = _usual_drives(fleet, visited)
    at_stops = (settings.shift_minutes - approach).clip(min=1)
    shift = served * ((settings.stop_minutes + leg) / at_stops).clip(max=1)

    for_time, for_cash = members @ (visits * shift), members @ cash / fleet.van_capacity  # vans a day
    idle = IDLE_VAN / np.maximum(for_time, for_cash).clip(min=IDLE_VAN / 2)
    van = (1 + idle) @ members * (settings.van_day_cost + settings.minute_cost * approach)
    by_cash = (for_cash > for_time) @ members
    visit_price = settings.minute_cost * leg + (1 - by_cash) * van * shift
    return Shares(shift, visit_price, by_cash * van / fleet.van_capacity)


def usual_minutes_out(fleet: Fleet) -> np.ndarray:
    """For each ATM, about how long its depot's work of one day would take one van, without the way back."""
    leg, _ = _usual_drives(fleet, FIRST_GUESS)
    members = _members(fleet)
    return fleet.out + FIRST_GUESS * (members @ (fleet.settings.stop_minutes + leg)) @ members


def _usual_drives(fleet: Fleet, visited: float) -> tuple[np.ndarray, np.ndarray]:
    """ℓ and r − ℓ, on a day when this share of the ATMs is visited."""
    # A tour through a share p of the ATMs has legs about as long as the way to the (1 / p)th nearest.
    leg = fleet.reachable * fleet.to_neighbours[:, round(1 / visited) - 1]
    return leg, np.where(fleet.reachable, fleet.out + fleet.back - leg, 0).clip(min=0)


def _limits(fleet: Fleet, shares: Shares, visit_cost: float, most_visits: int | None) -> Limits:
    """Each depot's time, its room for cash to deliver and to collect, and the cap on visits."""
    members = _members(fleet)
    vans = np.array([depot.vans for depot in fleet.settings.all_depots])
    of_fleet, none, capped = members / vans[:, None], 0 * members, np.ones((1, members.shape[1]))
    stops = vans * members.sum(axis=1) / (members @ shares.shift).clip(min=1e-3)
    return Limits(
        per_visit=np.vstack([of_fleet * shares.shift, none, none, capped / (most_visits or np.inf)]),
        per_cash=np.vstack([none, of_fleet / fleet.van_capacity, none, 0 * capped]),
        per_collected=np.vstack([none, none, of_fleet / fleet.van_capacity, 0 * capped]),
        full_cost=np.hstack([stops, stops, stops, most_visits or 0])
        * (visit_cost + shares.visit_price.mean() or 1),
    )


def _members(fleet: Fleet) -> np.ndarray:
    """Shape (depots, ATMs): 1 where the depot's vans serve the ATM."""
    return 1.0 * (np.arange(len(fleet.settings.all_depots))[:, None] == fleet.depot) * fleet.reachable
