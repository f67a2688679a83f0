"""The routes as shapes for an SVG drawing, which needs no map server."""

from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.features.sites.location import EARTH_RADIUS_M
from atm_pipeline.report.daily.contents import OrdersContents

WIDTH, HEIGHTS, MARGIN = 1176, (300, 680), 44  # in pixels
MOST_NUMBERED = 120  # more stops than this are dots
_PLACE = ["latitude", "longitude"]


def route_map(contents: OrdersContents, stops: pd.DataFrame) -> dict[str, Any] | None:
    """None if no stop has coordinates."""
    stops = stops.dropna(subset=_PLACE)
    if stops.empty or contents.settings.routes is None:
        return None
    depots = {depot.name: depot.location for depot in contents.settings.routes.all_depots if depot.location}
    shown = np.vstack([stops[_PLACE].to_numpy(), *depots.values()])

    def kilometres(places: np.ndarray) -> np.ndarray:
        """East and south of the first stop, on a plane that touches the earth there."""
        north, east = np.radians((places - shown[0] + 180) % 360 - 180).T
        return np.column_stack([east * np.cos(np.radians(shown[0, 0])), -north]) * EARTH_RADIUS_M / 1000

    least, most = kilometres(shown).min(axis=0), kilometres(shown).max(axis=0)
    span = (most - least).clip(min=1)
    scale = min((np.array([WIDTH, HEIGHTS[1]]) - 2 * MARGIN) / span)
    size = np.array([WIDTH, max(HEIGHTS[0], round(span[1] * scale) + 2 * MARGIN)])

    def pixels(places: Any) -> list[list[float]]:
        offset = kilometres(np.array(places, dtype=float).reshape(-1, 2)) - (least + most) / 2
        return (offset * scale + size / 2).round(1).tolist()

    vans = []
    for (_, van), own in stops.groupby(["date", "van"]):
        points, depot = pixels(own[_PLACE]), own["depot"].iloc[0]
        home = pixels(depots[depot]) if depot in depots else []
        marks = list(zip(points, own.to_dict("records"), strict=True))
        vans.append({"van": van, "line": home + points, "return": points[-1:] + home, "stops": marks})
    others = np.array(pixels(contents.table("atm_locations")[_PLACE].dropna()))
    bar = 10.0 ** np.floor(np.log10(WIDTH / 4 / scale))
    return {
        "size": size.tolist(),
        "vans": vans,
        "numbered": len(stops) <= MOST_NUMBERED,
        "depots": [(name, *pixels(place)[0]) for name, place in depots.items()],
        "others": others[((others > 0) & (others < size)).all(axis=1)].round().astype(int).tolist(),
        "bar": (f"{bar:g} km", round(bar * scale, 1)),
    }
