"""The bank's own vans as the carrier of its daily orders."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Choice, Offer, Programme
from atm_pipeline.dispatch.routes.bill import bill
from atm_pipeline.dispatch.routes.day import NO_VISIT, route_day, route_facts
from atm_pipeline.dispatch.routes.fleet import Fleet, fleet_of
from atm_pipeline.dispatch.routes.offers import Offers
from atm_pipeline.dispatch.routes.prices import priced_offer, usual_minutes_out
from atm_pipeline.dispatch.routes.tables import VAN_ROUTES
from atm_pipeline.dispatch.routes.terms import delay_by_hour, promised_worth, room_in_search, room_per_unit
from atm_pipeline.errors import UserError
from atm_pipeline.ingest.wording import listed
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Result


class OwnVans:
    def __init__(self, settings: Settings, register: pd.DataFrame, travel_times: pd.DataFrame) -> None:
        assert settings.routes and settings.visits
        self._routes, self._visits = settings.routes, settings.visits
        self._swapped = settings.orders.delivery == "swap"
        self._register, self._travel_times = register, travel_times
        self._fleet: Fleet | None = None

    def fleet(self, atms: pd.Index) -> Fleet:
        """Made again only when ATMs open or close."""
        if self._fleet is None or not self._fleet.atm_ids.equals(atms):
            self._fleet = fleet_of(self._routes, self._register, self._travel_times, atms)
        return self._fleet

    def most_load(self, atms: pd.Index) -> np.ndarray:
        fleet = self.fleet(atms)
        return np.where(fleet.routed & self._swapped, fleet.van_capacity, np.inf)

    def hours(self, atms: pd.Index) -> np.ndarray:
        """From the first moment at which a van can be there, until the vans have usually finished."""
        fleet = self.fleet(atms)
        finished = self._routes.starts_at + usual_minutes_out(fleet)
        return np.column_stack([fleet.earliest, finished.clip(fleet.earliest, fleet.latest)])

    def choose(self, programme: Programme) -> tuple[Offer, Choice]:
        fleet = self.fleet(programme.atms)
        offer, shares = priced_offer(programme, fleet, self._visits.cost, self._visits.max_visits_per_day)
        worthwhile = ~np.isnan(offer.best_load(shares.visit_price, shares.cash_price))
        return offer, self.route(programme, offer, worthwhile)

    def route(self, programme: Programme, offer: Offer, worthwhile: np.ndarray) -> Choice:
        """`worthwhile` marks the visits that would pay their usual share of a van."""
        fleet, most_visits = self.fleet(programme.atms), self._visits.max_visits_per_day
        worth = offer.worth + promised_worth(offer, fleet, self._visits.cost) * offer.required[:, None]
        margin = room_per_unit(offer, fleet.van_capacity)
        room = room_in_search(offer, programme.carried_at(fleet.latest)) * margin[:, None]

        def room_at(atms: np.ndarray, minutes: np.ndarray) -> np.ndarray:
            of_all = np.full(len(margin), np.nan)
            of_all[atms] = minutes
            return (programme.carried_at(of_all) * margin[:, None])[atms]

        stop_cost = self._visits.cost + 60 * self._routes.minute_cost  # with an hour's driving
        delay_cost = delay_by_hour(offer.delay_cost, programme.day_shape, stop_cost)

        load, van, stop, arrives_at = np.full((4, len(fleet.atm_ids)), np.nan)
        crowded_out, days = np.zeros(len(load), dtype=bool), []
        reachable = ~fleet.routed
        for day in np.unique(offer.day[offer.day >= 0]):
            atms = np.flatnonzero(offer.day == day)
            reachable[atms] |= fleet.reachable_on(programme.dates[day].day_of_week)[atms]
            offers = Offers(
                atms,
                offer.loads[atms],
                room[atms],
                offer.collected[atms],
                worth[atms],
                offer.fixed[atms],
                delay_cost[atms],
            )
            found = route_day(fleet, programme.dates[day], offers, most_visits, partial(room_at, atms))
            load[atms] = np.where(found.column == NO_VISIT, np.nan, offer.loads[atms, found.column])
            van[atms], stop[atms], crowded_out[atms] = found.van, found.stop, found.crowded_out
            arrives_at[atms] = found.arrives_at
            # The table has the room that each stop takes, and must give the cash itself.
            carried = pd.Series(programme.carried_at(arrives_at)[atms, found.column], fleet.atm_ids[atms])
            stops = found.routes.table
            days.append(
                replace(found.routes, table=stops.assign(carried=carried[stops["atm_id"]].to_numpy()))
            )

        table = pd.concat([day.table for day in days], ignore_index=True) if days else VAN_ROUTES.empty()
        notices = (*(notice for day in days for notice in day.notices), *fleet.notices, *self._split_days())
        routes = Result(table, route_facts(table, self._routes), notices)
        left_out = crowded_out & worthwhile
        return Choice(load, van, stop, routes, left_out & reachable, left_out & ~reachable, arrives_at)

    def _split_days(self) -> list[str]:
        """An ATM's lead time counts its own working days, so some are routed before it could order."""
        usual = set(self._visits.service_days)
        own = self._register.set_index("atm_id")["service_days"].dropna()
        days = {atm: set(text.split(",")) for atm, text in own.items()} if self._visits.notice_days else {}
        if not (split := [atm for atm, served in days.items() if served - usual and served & usual]):
            return []
        return [
            f"ATMs with service days beyond those of [visits]: {listed(split)}. Their lead time counts "
            "those days too, and they get no order for a day that an earlier morning has routed, such as "
            "the Monday after a Saturday. To serve them then, add their days to [visits] service_days, and "
            "limit the other ATMs in the register."
        ]

    def bill(self, visits: pd.DataFrame) -> pd.DataFrame:
        atms = pd.Index(visits["atm_id"].unique())
        return bill(fleet_of(self._routes, self._register, self._travel_times, atms), visits)


def own_vans(settings: Settings, register: pd.DataFrame, travel_times: pd.DataFrame) -> OwnVans | None:
    """None without [routes]."""
    if settings.routes is None:
        return None
    if find_spec("pyvrp") is None:
        raise UserError(
            "[routes] in atm.toml needs the `routes` extra, which is not installed. Run "
            "`pip install 'atm-pipeline[routes]'`, or remove [routes] to order visits without routes."
        )
    return OwnVans(settings, register, travel_times)
