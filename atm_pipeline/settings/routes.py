"""The bank's own vans."""

import datetime as dt
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from atm_pipeline.settings.inputs import TimeOfDay
from atm_pipeline.settings.section import Section

ONLY_DEPOT = "depot"  # the name of the depot that `depot` and `vans` describe


def _on_earth(place: tuple[float, float]) -> tuple[float, float]:
    if abs(place[0]) > 90 or abs(place[1]) > 180:
        raise ValueError(f"{list(place)} is not on the map. Give [latitude, longitude], such as [41.0, 29.1]")
    return place


Place = Annotated[tuple[float, float], AfterValidator(_on_earth)]


class DepotSettings(Section):
    """One of several depots."""

    name: str = Field(min_length=1)
    """Its name in the register's `depot` column and in `travel_times`."""
    location: Place | None = None
    """Its latitude and longitude. Not needed with `travel_times`."""
    vans: int = Field(default=1, ge=1)
    """Its vans."""


class RouteSettings(Section):
    """Van routes, chosen together with the visits. Needs `[visits]` and the `routes` extra."""

    depot: Place | None = None
    """The depot's latitude and longitude. Not needed with `travel_times`."""
    vans: int = Field(default=1, ge=1)
    """Vans at the depot."""
    depots: tuple[DepotSettings, ...] = ()
    """Instead of `depot` and `vans`, a list: `[{ name = "North", location = [41.1, 29.0], vans = 2 }]`.
    An ATM belongs to the one that the register names, else to the nearest."""
    van_capacity: float | None = Field(default=None, gt=0)
    """The most cash on board at any time: what is still to be delivered, and what has been collected."""
    shift_start: TimeOfDay = dt.time(8)
    """When the shift starts, such as `"07:30"`. A van leaves later if it would only wait."""
    shift_minutes: float = Field(default=480, gt=0, le=1440)
    """The length of the shift. Every van is back by its end."""
    stop_minutes: float = Field(default=15, ge=0)
    """Time spent at each ATM."""
    van_day_cost: float = Field(default=0, ge=0)
    """The cost of sending a van out for a day."""
    minute_cost: float = Field(default=0, ge=0)
    """The cost of a minute's driving."""
    speed_kmh: float = Field(default=30, gt=0)
    """A van's mean speed on the road, for trips that `travel_times` does not give."""
    detour: float = Field(default=1.3, ge=1)
    """The length of such a trip by road, as a multiple of the straight line."""

    @property
    def all_depots(self) -> tuple[DepotSettings, ...]:
        return self.depots or (DepotSettings(name=ONLY_DEPOT, location=self.depot, vans=self.vans),)

    @property
    def starts_at(self) -> int:
        """The shift's start in minutes after midnight."""
        return 60 * self.shift_start.hour + self.shift_start.minute

    @property
    def ends_at(self) -> float:
        return self.starts_at + self.shift_minutes

    @model_validator(mode="after")
    def _describes_one_fleet(self) -> Self:
        if self.depots and (self.depot or self.vans != 1):
            raise ValueError("give either depot and vans, or depots, each with its own location and vans")
        names = [depot.name.casefold() for depot in self.depots]
        if len(set(names)) < len(names):
            raise ValueError("two depots have the same name. Give each its own")
        if self.stop_minutes >= self.shift_minutes:
            raise ValueError("stop_minutes must be less than shift_minutes, or no van can serve an ATM")
        return self
