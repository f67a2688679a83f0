"""Points of interest."""

from pathlib import Path

import pandas as pd

from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import Result


def read_places(folder: Path, settings: InputSettings) -> Result | None:
    return Result(pd.read_csv(folder / settings.pois)) if settings.pois else None
