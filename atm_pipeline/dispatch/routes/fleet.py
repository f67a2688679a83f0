"""The depots, their vans and their ATMs: all about routes that does not change from day to day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.routes.driving import Driving
from atm_pipeline.dispatch.routes.windows import stop_windows
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.opening_hours import open_spans
from atm_pipeline.ingest.wording import counted, listed
from atm_pipeline.settings.routes import RouteSettings

NO_DEPOT = -1
NEIGHBOURS = 32
FREE_DRIVING = 0.01  # when driving is free, a shift of it counts as this share of what else is at stake
_BATCH = 500  # ATMs whose neighbours are found at once, to bound memory


@dataclass(frozen=True)
class Fleet:
    """Arrays have one entry for each ATM. In `driving` the ATMs come first, and then the depots."""

    settings: RouteSettings
    atm_ids: pd.Index
    driving: Driving
    depot: np.ndarray  # its place in `settings.all_depots`, or NO_DEPOT
    out: np.ndarray  # minutes from its depot
    back: np.ndarray  # minutes to its depot
    open_spans: np.ndarray  # (weekdays, ATMs, spans, 2): when it opens and closes, as in `windows.py`

    @property
    def routed(self) -> np.ndarray:
        return self.depot != NO_DEPOT

    @cached_property
    def windows(self) -> np.ndarray:
        """Shape (weekdays, ATMs, windows, 2): when a van with no other stop can begin one at the ATM."""
        settings, stay = self.settings, self.settings.stop_minutes
        first, last = settings.starts_at + self.out, settings.ends_at - self.back - stay
        return stop_windows(self.open_spans, first, last, stay)

    @property
    def earliest(self) -> np.ndarray:
        """The first minute of any weekday at which a stop can begin, or NaN."""
        return np.fmin.reduce(self.windows[..., 0], axis=(0, 2))

    @property
    def latest(self) -> np.ndarray:
        return np.fmax.reduce(self.windows[..., 1], axis=(0, 2))

    def reachable_on(self, weekday: int) -> np.ndarray:
        """Whether a van can serve the ATM within its hours and the shift."""
        return ~np.isnan(self.windows[weekday, :, 0, 0])

    @cached_property
    def reachable(self) -> np.ndarray:
        """On some day of the week."""
        return np.any([self.reachable_on(weekday) for weekday in range(7)], axis=0)

    @property
    def van_capacity(self) -> float:
        return self.settings.van_capacity or np.inf

    @property
    def van_cost(self) -> float:
        """The most that one van's day can cost."""
        return self.settings.van_day_cost + self.settings.minute_cost * self.settings.shift_minutes

    def minutes(self, depot: int, atms: np.ndarray) -> np.ndarray:
        """Between the depot, which comes first, and these ATMs. An unknown trip goes by the depot."""
        places = np.append(len(self.atm_ids) + depot, atms)
        minutes = self.driving.minutes(places, places)
        return np.where(np.isfinite(minutes), minutes, minutes[:, :1] + minutes[:1])

    @cached_property
    def to_neighbours(self) -> np.ndarray:
        """Shape (ATMs, NEIGHBOURS): minutes to the nearest ATMs of its depot, at most those to the depot."""
        nearest = np.zeros((len(self.atm_ids), NEIGHBOURS))
        for depot in np.unique(self.depot[self.routed]):
            own = np.flatnonzero(self.depot == depot)
            for atms in np.array_split(own, 1 + len(own) // _BATCH):
                others = np.sort(self.driving.minutes(atms, own), axis=1)[:, 1 : NEIGHBOURS + 1]
                others = np.pad(others, [(0, 0), (0, NEIGHBOURS - others.shape[1])], constant_values=np.inf)
                nearest[atms] = np.minimum(others, self.back[atms, None])
        return nearest

    @property
    def notices(self) -> list[str]:
        notices = []
        if len(unrouted := self.atm_ids[~self.routed]):
            notices.append(
                f"{counted(len(unrouted), 'ATM')} with neither coordinates nor a driving time from the depot "
                f"will be ordered without a route: {listed(unrouted)}. Give latitude and longitude in the "
                "register, or rows in [input] travel_times."
            )
        if len(beyond := self.atm_ids[self.routed & ~self.reachable]):
            notices.append(
                f"No van can serve {counted(len(beyond), 'ATM')} within the shift and the opening hours: "
                f"{listed(beyond)}. Only overrides and booked visits go there. Check the coordinates and "
                "hours, and [routes] shift_start and shift_minutes."
            )
        return notices


def fleet_of(
    settings: RouteSettings, register: pd.DataFrame, travel_times: pd.DataFrame, atm_ids: pd.Index
) -> Fleet:
    columns = ["latitude", "longitude", "depot", "opens_at", "closes_at", "opening_hours"]
    sites = register.set_index("atm_id").reindex(index=atm_ids, columns=columns)
    driving = _driving(settings, sites, travel_times)
    atms, depots = np.arange(len(sites)), len(sites) + np.arange(len(settings.all_depots))
    out, back = driving.minutes(depots, atms).T, driving.minutes(atms, depots)
    depot = _depots(settings, sites["depot"], out + back)

    out, back = out[atms, depot], back[atms, depot]
    return Fleet(settings, atm_ids, driving, depot, out, back, _week(sites))


def _week(sites: pd.DataFrame) -> np.ndarray:
    days = [open_spans(sites, weekday) for weekday in range(7)]
    week = np.full((7, len(sites), max(spans.shape[1] for spans in days), 2), np.nan)
    for weekday, spans in enumerate(days):
        week[weekday, :, : spans.shape[1]] = spans
    return week


def _driving(settings: RouteSettings, sites: pd.DataFrame, travel_times: pd.DataFrame) -> Driving:
    depots = settings.all_depots
    names = pd.Index([depot.name.casefold() for depot in depots])
    # Other ids come last: a chain of trips may pass through an ATM that has since closed.
    codes, ids = pd.factorize(pd.concat([travel_times["from_id"], travel_times["to_id"]]))
    place, as_depot = sites.index.get_indexer(ids), names.get_indexer([text.casefold() for text in ids])
    place = np.where(as_depot >= 0, len(sites) + as_depot, place)
    others = int((place < 0).sum())
    place[place < 0] = len(sites) + len(depots) + np.arange(others)
    start, end = place[codes].reshape(2, -1)

    located = [depot.location or (np.nan, np.nan) for depot in depots] + [(np.nan, np.nan)] * others
    coordinates = np.vstack([sites[["latitude", "longitude"]].to_numpy(float), located])
    trips = pd.DataFrame({"start": start, "end": end, "minutes": travel_times["minutes"].to_numpy()})
    driving = Driving(coordinates, trips, settings)
    for depot, timed in zip(depots, driving.timed[len(sites) :], strict=False):
        if depot.location is None and not timed:
            key = "location" if settings.depots else "depot"
            raise UserError(
                f'[routes] in atm.toml: nothing says where "{depot.name}" is. Add {key} = [latitude, '
                f'longitude], or give trips from "{depot.name}" in the file named by [input] travel_times.'
            )
    return driving


def _depots(settings: RouteSettings, named: pd.Series, round_trips: np.ndarray) -> np.ndarray:
    """The depot that the register names, else the nearest. With one depot, the register's are not read."""
    depot = round_trips.argmin(axis=1)
    if settings.depots:
        names = pd.Index([depot.name.casefold() for depot in settings.depots])
        given = named.notna().to_numpy()
        depot[given] = found = names.get_indexer([name.casefold() for name in named[given]])
        if (found < 0).any():
            unknown = named[given][found < 0]
            raise UserError(
                f"The register's depot column names {listed(unknown.unique())} (for ATM {unknown.index[0]}), "
                f"but [routes] depots has {listed(depot.name for depot in settings.depots)}. Add the depot "
                "to atm.toml, or correct the register."
            )
    return np.where(np.isfinite(round_trips[np.arange(len(depot)), depot]), depot, NO_DEPOT)
