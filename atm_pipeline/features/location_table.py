"""The table of ATMs and what is known of their surroundings."""

import pandas as pd

from atm_pipeline.ingest.tables import ATM_ID
from atm_pipeline.tables import Column, Table

# The numeric location variables of the paper's Table 4, each with its letter.
COVARIATES = (
    Column("poi_500m", "float", "J: points of interest within 500 m", optional=True),
    Column("poi_1000m", "float", "K: points of interest within 1,000 m", optional=True),
    Column("atms_nearby", "float", "L: other ATMs close by", optional=True),
    Column("social_places", "float", "M: restaurants, shops and cafés close by", optional=True),
    Column("work_places", "float", "N: offices, public buildings and schools close by", optional=True),
    Column("transport_places", "float", "O: stations, ports and terminals close by", optional=True),
    Column("places_nearby", "float", "P: all points of interest close by", optional=True),
    Column("population", "float", "Q: people living close by", optional=True),
    Column("graduates", "float", "R: university graduates living close by", optional=True),
    Column("age_15_19", "float", "S: people aged 15–19 living close by", optional=True),
    Column("age_20_44", "float", "T: people aged 20–44 living close by", optional=True),
    Column("age_45_54", "float", "U: people aged 45–54 living close by", optional=True),
    Column("age_55_plus", "float", "V: people aged 55 and over living close by", optional=True),
)
_DESCRIPTIVE = (
    ATM_ID,
    Column("cluster", "text", "A: the location cluster", optional=True),
    Column("latitude", "float", "Degrees north", optional=True),
    Column("longitude", "float", "Degrees east", optional=True),
    Column("capacity", "float", "The most cash the machine holds", optional=True),
    Column("insurance_limit", "float", "The most cash it is insured for", optional=True),
    Column("opening_date", "date", "Its first day in service", optional=True),
    Column("closing_date", "date", "Its last day in service", optional=True),
)

ATM_LOCATIONS = Table(
    "atm_locations",
    "One row for each ATM in the register, with its cluster and surroundings. Empty without a register.",
    _DESCRIPTIVE + COVARIATES,
    further="the register's other numeric columns",
)


def covariate_names(locations: pd.DataFrame) -> list[str]:
    """The numeric location variables that have a value for at least one ATM."""
    descriptive = {column.name for column in _DESCRIPTIVE}
    return [name for name in locations if name not in descriptive and locations[name].notna().any()]
