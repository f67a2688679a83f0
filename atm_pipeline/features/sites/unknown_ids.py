"""The planner's entries for ATMs and clusters that nothing else knows."""

import pandas as pd

from atm_pipeline.features.atm_rows import runs_of
from atm_pipeline.ingest.wording import listed
from atm_pipeline.matrices import places_in
from atm_pipeline.settings.calendar import CalendarSettings

_FILES = {"override": "overrides", "balance": "balances", "past_load": "past_loads", "visit": "visits"}


def unknown_ids(entries: pd.DataFrame, days: pd.DataFrame, locations: pd.DataFrame) -> tuple[str, ...]:
    """A notice for each kind of PLANNER_ENTRIES that names ATMs with no withdrawals and no register row."""
    strangers = entries[places_in(locations["atm_id"], entries["atm_id"]) < 0]
    if len(strangers):
        strangers = strangers[places_in(runs_of(days["atm_id"])[1], strangers["atm_id"]) < 0]
    return tuple(
        f"Rows of [input] {_FILES[kind]} that are not used, as neither the withdrawals nor the register has "
        f"their ATM: {len(rows):,}, for {listed(rows['atm_id'].unique())}. "
        f"The first is {rows['source'].iloc[0]}."
        for kind, rows in strangers.groupby("kind")
    )


def unknown_clusters(calendar: CalendarSettings, locations: pd.DataFrame) -> tuple[str, ...]:
    """A notice for each special day or event that names clusters which no ATM is in."""
    known = sorted(locations["cluster"].dropna().unique())
    hint = f"The clusters are {listed(known)}." if known else "Give ATMs a cluster in [input] atms."
    return tuple(
        f'[calendar] sets "{occasion.name}" for clusters that no ATM is in, so it has no effect there: '
        f"{listed(strangers)}. {hint}"
        for occasion in (*calendar.special_days, *calendar.events)
        if (strangers := [cluster for cluster in occasion.clusters if cluster not in known])
    )
