"""The month's loads by note: each ATM's own mix, and where other cassettes would save visits."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import reconcile
from atm_pipeline.cash.cassettes.following import follow_cassettes
from atm_pipeline.cash.cassettes.records import Fittings, NoteRecords, speaks_of_notes
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.features.dry.weekly_loads import weekly_loads
from atm_pipeline.features.history import History
from atm_pipeline.planning.cassettes import Amounts, with_mix
from atm_pipeline.planning.note_assignment import assignment_notices, better_assignments

LEARNED_FROM = 18 * WEEK  # of records; older ones would count for under a twentieth


class OwnMixes(NamedTuple):
    """For the rows of a forecast."""

    amounts: Amounts
    columns: dict[str, pd.Series]  # for the plan
    notices: list[str]


def own_mixes(
    history: History, forecast: pd.DataFrame, amounts: Amounts, records: CashRecords, by_note: NoteRecords
) -> OwnMixes:
    """Changes nothing for a bank that gives neither records by denomination nor a mix for any ATM."""
    orders, start = history.settings.orders, history.weeks_to_plan[0]
    if not speaks_of_notes(orders, history.locations, by_note):
        return OwnMixes(amounts, {}, [])
    atm, atms = pd.factorize(forecast["atm_id"])
    grid = DayGrid.of(history.days, atms, start - LEARNED_FROM, history.cutoff - DAY)
    loads = weekly_loads(records, start.day_of_week, top_up=orders.delivery == "top_up")
    machines = reconcile(Events.of(grid, records, loads, records.readings))
    followed = follow_cassettes(machines, records, by_note, Fittings.of(orders, history.locations, atms))

    weekly = forecast["forecast"].groupby(atm).mean().to_numpy()
    better = better_assignments(followed.fittings, followed.to_load, weekly / 7, lot=weekly)
    first_week = (forecast["week_start"] == start).to_numpy()
    held = np.where(first_week[:, None], followed.last_cash[atm], np.nan)
    advice = forecast[["atm_id"]].merge(better, how="left")
    return OwnMixes(
        with_mix(amounts, followed.to_load[atm], held),
        {"better_cassettes": advice["cassettes"], "visits_saved": advice["visits_saved"]},
        [*followed.notices, *assignment_notices(better)],
    )
