"""The table of ATMs and what is known of their surroundings."""

import pandas as pd

from atm_pipeline.ingest.tables import COVARIATES, DESCRIPTIVE, REGISTER
from atm_pipeline.tables import Table

__all__ = ["ATM_LOCATIONS", "COVARIATES", "covariate_names"]

ATM_LOCATIONS = Table(
    "atm_locations",
    "One row for each ATM in the register, with its cluster and surroundings. Empty without a register.",
    REGISTER.columns,
    further=REGISTER.further,
)


def covariate_names(locations: pd.DataFrame) -> list[str]:
    """The numeric location variables that have a value for at least one ATM."""
    descriptive = {column.name for column in DESCRIPTIVE}
    return [name for name in locations if name not in descriptive and locations[name].notna().any()]
