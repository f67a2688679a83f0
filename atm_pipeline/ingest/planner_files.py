"""The planner's overrides, balances and past loads."""

from pathlib import Path

import pandas as pd

from atm_pipeline.ingest.tables import PLANNER_ENTRIES
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import Result


def read_planner_entries(folder: Path, settings: InputSettings) -> Result:
    files = {"override": settings.overrides, "balance": settings.balances, "past_load": settings.past_loads}
    names = {"week_start": "date", "week": "date", "load": "amount", "balance": "amount"}
    parts = [PLANNER_ENTRIES.empty()]
    for kind, name in files.items():
        if name:
            rows = pd.read_csv(folder / name, dtype={"atm_id": str, "reason": str}).rename(columns=names)
            rows = rows.assign(kind=kind, source=name, date=pd.to_datetime(rows["date"]))
            parts.append(PLANNER_ENTRIES.conform(rows))
    return Result(pd.concat(parts, ignore_index=True))
