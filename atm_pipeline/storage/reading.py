"""Stored tables for a notebook."""

from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.periods import day_of, month_of
from atm_pipeline.pipeline.order import STAGES
from atm_pipeline.storage.columns import PERIOD_COLUMNS
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.stages import publication, sending, source_files
from atm_pipeline.storage.store import Store
from atm_pipeline.tables import plain

_STORED = {
    table.name: (table, made.per)
    for made in (*STAGES, source_files, publication, sending)
    for table in made.makes
}


def read_table(data: str | Path, name: str, month: str | pd.Period | None = None) -> pd.DataFrame:
    """The table that the asset `name` last stored in the data folder: all months, or one.

    A monthly table ends in a `planning_month` column and a daily one in `morning`. For a daily table,
    `month` may also be one day.
    """
    if name not in _STORED:
        nearest = get_close_matches(name, _STORED, n=1, cutoff=0)[0]
        raise UserError(f'There is no table "{name}". Did you mean "{nearest}"?')
    (table, per), store = _STORED[name], Store(DataFolder.at(data).store)
    periods: list[pd.Period | None] = [*store.periods(table)] if per else [None]
    if per and month is not None:
        wanted = day_of(month) if per == "D" and len(str(month)) > len("YYYY-MM") else month_of(month)
        periods = [period for period in periods if str(period).startswith(str(wanted))]
    parts = [
        plain(store.read(table, period)[1].table).assign(
            **({PERIOD_COLUMNS[per]: str(period)} if per else {})
        )
        for period in periods
        if store.header(table, period)
    ]
    if not parts:
        raise UserError(
            f"{store.root} holds no {name}{f' for {month}' if per and month else ''}. Check the folder, "
            f"or run `atm-pipeline {'orders' if per == 'D' else 'plan'}` first."
        )
    rows = pd.concat(parts, ignore_index=True)
    return rows.assign(**{PERIOD_COLUMNS[per]: rows.pop(PERIOD_COLUMNS[per])}) if per else rows
