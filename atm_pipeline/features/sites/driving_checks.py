"""The bank's driving times, held against its ATMs and their coordinates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.features.sites.location import metres_between
from atm_pipeline.features.sites.unknown_ids import check_ids
from atm_pipeline.ingest.tables import DEPOT
from atm_pipeline.ingest.values.ids import likeness
from atm_pipeline.ingest.wording import counted, quoted
from atm_pipeline.settings.routes import RouteSettings
from atm_pipeline.tables import Result

# Speeds along the straight line, in km/h. Seconds that are read as minutes give about a sixtieth of a van's.
_SLOWEST, _FASTEST = 3, 150
_SHORTEST_KM = 1  # nearer than this, parking and rounding say more than the distance
_LONGEST_USUAL_MINUTES = 300  # a fleet whose typical trip took longer could not serve a round in a shift


def checked_trips(
    trips: Result, unit_is_given: bool, atms: pd.Index, locations: pd.DataFrame, routes: RouteSettings | None
) -> Result:
    """TRAVEL_TIMES in minutes, without the trips that no van could make."""
    legs, notices = trips.table, list(trips.notices)
    if legs.empty:
        return trips
    depots = (
        {likeness(depot.name): depot.location for depot in routes.all_depots} if routes else {DEPOT: None}
    )
    ends = pd.Index(pd.concat([legs["from_id"], legs["to_id"]]).unique())
    is_depot = ends.map(likeness).isin(list(depots))
    notices += check_ids("travel_times", ends[~is_depot], atms)

    places = locations.set_index("atm_id")[["latitude", "longitude"]].reindex(ends)
    for name in ends[is_depot]:
        places.loc[name] = depots[likeness(name)] or np.nan
    km = metres_between(places.loc[legs["from_id"]], places.loc[legs["to_id"]]) / 1000
    far, minutes = km >= _SHORTEST_KM, legs["minutes"].to_numpy()
    if far.any():
        too_slow = np.median(minutes[far] / km[far]) > 60 / _SLOWEST
        sign = f"a van would be slower than {_SLOWEST} km/h"
    else:
        too_slow = np.median(minutes) > _LONGEST_USUAL_MINUTES
        sign = f"most trips would take over {_LONGEST_USUAL_MINUTES / 60:g} hours"
    if too_slow:
        keys = 'Say which with seconds = "COLUMN" or minutes = "COLUMN" under [input.reading.travel_times].'
        outcome = "may be in another unit" if unit_is_given else "were read as seconds"
        notices.append(f"The times in [input] travel_times {outcome}: in minutes, {sign}. {keys}")
        minutes = minutes if unit_is_given else (minutes / 60).round(6)

    too_fast = far & (60 * km > _FASTEST * minutes)
    if too_fast.any():
        first = int(np.argmax(too_fast))
        notices.append(
            f"{counted(too_fast.sum(), 'trip')} in [input] travel_times contradict the coordinates, and are "
            f"estimated from those. The first is {minutes[first]:g} minutes for the {km[first]:.1f} km "
            f"from {quoted(legs['from_id'].iloc[first])} to {quoted(legs['to_id'].iloc[first])}."
        )
    legs = legs.assign(minutes=minutes)[~too_fast].reset_index(drop=True)
    return replace(trips, table=legs, facts={"trips": len(legs)}, notices=tuple(notices))
