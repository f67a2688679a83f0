"""Driving minutes between places: the bank's own times first, and estimates where it gives none."""

import numpy as np
import pandas as pd
import scipy

from atm_pipeline.features.sites.location import EARTH_RADIUS_M
from atm_pipeline.settings.routes import RouteSettings

_PRESENT = 1e-9  # added to each given time, so that a sparse table tells a trip of no minutes from none


class Driving:
    """Places are numbered as the rows of `coordinates`, which holds latitude and longitude or NaN.

    A trip takes the first of these that exists: the bank's time; its time for the way back; the straight
    line times the detour, at the stated speed; the quickest chain of the bank's trips. Otherwise it is inf.
    """

    def __init__(self, coordinates: np.ndarray, trips: pd.DataFrame, settings: RouteSettings) -> None:
        """`trips` has the columns start, end and minutes."""
        self.coordinates = coordinates
        self._minutes_per_metre = settings.detour * 60 / (1000 * settings.speed_kmh)
        trips = trips.drop_duplicates(["start", "end"], keep="last")
        ends, size = (trips["start"].to_numpy(), trips["end"].to_numpy()), len(coordinates)
        given = scipy.sparse.csr_array(
            (trips["minutes"].to_numpy(float) + _PRESENT, ends), shape=(size, size)
        )
        self._given = scipy.sparse.csr_array(given + (given.T - given.T * given.astype(bool)))

    @property
    def timed(self) -> np.ndarray:
        """Whether the bank gives any trip for each place."""
        return np.diff(self._given.indptr) > 0

    def minutes(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Shape (starts, ends)."""
        given = self._given[starts][:, ends].toarray()
        minutes = np.where(given > 0, given, self._estimated(starts, ends))
        minutes[starts[:, None] == ends] = 0
        unknown = np.isnan(minutes)
        rows = np.flatnonzero((unknown & self.timed[ends]).any(axis=1) & self.timed[starts])
        if len(rows):
            chained = scipy.sparse.csgraph.dijkstra(self._given, indices=starts[rows])[:, ends]
            minutes[rows] = np.where(unknown[rows], chained, minutes[rows])
        return np.where(np.isnan(minutes), np.inf, minutes).round(6)

    def _estimated(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """By the haversine formula."""
        north, east = np.radians(self.coordinates[starts]).T[:, :, None]
        to_north, to_east = np.radians(self.coordinates[ends]).T
        across = np.cos(north) * np.cos(to_north) * np.sin((to_east - east) / 2) ** 2
        angle = 2 * np.arcsin(np.sqrt((np.sin((to_north - north) / 2) ** 2 + across).clip(max=1)))
        return angle * EARTH_RADIUS_M * self._minutes_per_metre
