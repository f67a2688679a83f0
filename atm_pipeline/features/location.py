"""Each ATM's cluster and surroundings."""

from atm_pipeline.features.location_table import ATM_LOCATIONS
from atm_pipeline.settings.inputs import LocationSettings
from atm_pipeline.tables import Result


def atm_locations(register: Result, places: Result | None, settings: LocationSettings) -> Result:
    return Result(ATM_LOCATIONS.conform(register.table), {}, register.notices)
