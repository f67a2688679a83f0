"""The ATM register."""

from pathlib import Path

import pandas as pd

from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import Result


def read_register(folder: Path, settings: InputSettings) -> Result:
    if not settings.atms:
        return Result(pd.DataFrame())
    table = pd.read_csv(folder / settings.atms, dtype={"atm_id": str, "cluster": str})
    for name in {"opening_date", "closing_date"} & set(table):
        table[name] = pd.to_datetime(table[name])
    return Result(table)
