"""Each ATM's cluster and surroundings: the paper's variables A and J–P, where the register lacks them."""

from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.features.sites.location_table import ATM_LOCATIONS, covariate_names
from atm_pipeline.settings.inputs import LocationSettings
from atm_pipeline.tables import Fact, Result
from atm_pipeline.threads import cores

EARTH_RADIUS_M = 6_371_008.8
SAME_MACHINE_M = 20  # an ATM on the map this close to one in the register is that ATM
_KM_PER_DEGREE = np.radians(EARTH_RADIUS_M) / 1000


def atm_locations(register: Result, places: Result | None, settings: LocationSettings) -> Result:
    """ATM_LOCATIONS. What the register gives is kept, and only its blanks are derived."""
    atms = ATM_LOCATIONS.conform(register.table)
    notices = [*register.notices, *(places.notices if places else ())]
    located = atms[atms["latitude"].notna() & atms["longitude"].notna()]
    if len(located):
        points = _points(located)
        derived = _surroundings(points, places.table if places else None, settings.nearby_metres)
        derived["cluster"] = _clusters(located, points, settings.cluster_km)
        atms = atms.assign(
            **{name: atms[name].fillna(pd.Series(values, located.index)) for name, values in derived.items()}
        )
        if unplaced := len(atms) - len(located):
            notices.append(
                f"ATMs without coordinates, for which nothing is derived: {unplaced:,} of {len(atms):,}."
            )
        if places and (remote := np.count_nonzero(derived["poi_1000m"] == 0)):
            notices.append(
                f"ATMs with no place within 1,000 m: {remote:,}. Check that [input] pois covers them."
            )
    elif places:
        notices.append("[input] pois was not used, as no register gives the ATMs' latitude and longitude.")
    facts: dict[str, Fact] = {
        "atms": len(atms),
        "with_coordinates": len(located),
        "clusters": atms["cluster"].nunique(),
        "location_variables": len(covariate_names(atms)),
    }
    return Result(ATM_LOCATIONS.conform(atms), facts, tuple(notices))


def metres_between(starts: pd.DataFrame, ends: pd.DataFrame) -> np.ndarray:
    """The great-circle distance from each row of `starts` to the same row of `ends`."""
    chords = np.linalg.norm(_points(starts) - _points(ends), axis=1)
    return 2 * EARTH_RADIUS_M * np.arcsin(np.minimum(chords / 2, 1))


def _surroundings(points: np.ndarray, places: pd.DataFrame | None, nearby: float) -> dict[str, np.ndarray]:
    ours = _index(points)
    counts = {"atms_nearby": _within(nearby, points, ours) - 1}
    if places is None:
        return counts
    spots = _points(places)
    all_spots = _index(spots)
    for name, metres in (("poi_500m", 500), ("poi_1000m", 1000), ("places_nearby", nearby)):
        counts[name] = _within(metres, points, all_spots)
    if places["kind"].notna().any():
        for kind in ("social", "work", "transport"):
            counts[f"{kind}_places"] = _within(
                nearby, points, _index(spots[(places["kind"] == kind).to_numpy()])
            )
        machines = spots[(places["kind"] == "atm").to_numpy()]
        others = machines[_within(SAME_MACHINE_M, machines, ours) == 0]
        counts["atms_nearby"] += _within(nearby, points, _index(others))
    return counts


def _clusters(atms: pd.DataFrame, points: np.ndarray, side_km: float) -> np.ndarray:
    """The cluster of the nearest ATM that has one, if that is near; else the ATM's square on the map.

    The squares are fixed, so unlike k-means no ATM changes cluster when others come or go.
    """
    height = side_km / _KM_PER_DEGREE
    north = np.clip((np.floor(atms["latitude"] / height) + 0.5) * height, -89.9, 89.9)
    width = height / np.cos(np.radians(north))
    east = (np.floor(atms["longitude"] / width) + 0.5) * width
    clusters = (_degrees(north, "N", "S") + " " + _degrees(east, "E", "W")).to_numpy(object, copy=True)
    given = atms["cluster"].notna().to_numpy()
    if given.any():
        distances, nearest = _index(points[given]).query(points)
        near = distances <= _chord(1000 * side_km)
        clusters[near] = atms["cluster"].to_numpy(object)[given][nearest[near]]
    return clusters


def _degrees(angles: pd.Series, positive: str, negative: str) -> pd.Series:
    return angles.abs().map("{:.2f}".format) + np.where(angles < 0, negative, positive)


def _points(table: pd.DataFrame) -> np.ndarray:
    """Positions on the unit sphere, where a straight distance grows with the one along the ground."""
    north, east = np.radians(table["latitude"].to_numpy()), np.radians(table["longitude"].to_numpy())
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _chord(metres: float) -> float:
    return 2 * np.sin(metres / EARTH_RADIUS_M / 2)


def _index(points: np.ndarray) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=32, balanced_tree=False)  # quicker to build, and each is seldom asked


def _within(metres: float, centres: np.ndarray, index: Any) -> np.ndarray:
    """How many of the points in an `_index` lie within a great-circle distance of each centre."""
    return index.query_ball_point(centres, _chord(metres), return_length=True, workers=cores())
