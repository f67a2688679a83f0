"""Points of interest, from a table or an OpenStreetMap extract."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.ingest.columns import Columns
from atm_pipeline.ingest.declaration import COORDINATES, Declaration, spelt
from atm_pipeline.ingest.maps import ENDINGS, read_map
from atm_pipeline.ingest.place_kinds import kind_of_category
from atm_pipeline.ingest.reader import InputTable, read_input
from atm_pipeline.ingest.sources import configured_file, label_of
from atm_pipeline.ingest.tables import PLACES
from atm_pipeline.ingest.values.coordinates import parse_coordinates
from atm_pipeline.ingest.wording import counted, listed
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import Result

_CATEGORY = spelt("category poicategory kind type poitype placetype class fclass amenity kategori tür")
POIS = Declaration("pois", "the places", COORDINATES, labels={"category": _CATEGORY})


def read_places(folder: Path, settings: InputSettings) -> Result | None:
    """PLACES, or None if no such file is configured."""
    path = configured_file(folder, settings, "pois")
    if path and path.name.lower().endswith(ENDINGS):
        places: Result | None = read_map(path, label_of(path, folder))
    else:
        places = read_input(folder, settings, POIS, _from_table)
    return places and replace(places, table=PLACES.conform(places.table), facts={"places": len(places.table)})


def _from_table(table: InputTable) -> pd.DataFrame:
    columns = Columns(table)
    grid = columns.grid
    north, east = parse_coordinates(grid, columns.found["latitude"], columns.found["longitude"])
    places = pd.DataFrame({"latitude": north, "longitude": east, "kind": None})
    if "category" in columns.found:
        categories = columns.ids("category")
        kinds = [kind_of_category(name) for name in categories.names]
        places["kind"] = np.array([*kinds, "other"], object)[categories.codes]
        if others := [
            name for name, kind in zip(categories.names, kinds, strict=True) if kind == "other" != name
        ]:
            grid.notices.append(f"Counted as places, but not as social, work or transport: {listed(others)}.")
    else:
        grid.notices.append('There is no column "category", so places are counted but not told apart.')
    if unplaced := np.count_nonzero(np.isnan(north)):
        grid.notices.append(f"Left out {counted(unplaced, 'place')} without coordinates.")
    return places[~np.isnan(north)]
