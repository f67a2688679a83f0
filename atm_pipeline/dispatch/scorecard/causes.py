"""Why each dry day was dry, by what befell the machine since it was last filled."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.day_grid import latest
from atm_pipeline.dispatch.scorecard.days import RecordedDays
from atm_pipeline.dispatch.scorecard.tables import DRY_CAUSES
from atm_pipeline.planning.limits import amounts_for, atm_limits

_CODES = {cause: code for code, cause in enumerate(DRY_CAUSES)}


def dry_causes(days: RecordedDays, at_risk: pd.DataFrame) -> np.ndarray:
    """Each dry day's place in DRY_CAUSES, and -1 on other days. Of several causes, the first below counts.

    `at_risk` are the mornings' MACHINES_AT_RISK. With no other cause, demand outran what was planned for.
    """
    filled_on, visits = _filled_on(days), days.visits
    atm = np.arange(len(days.atms))[:, None]

    def since_filled(marked: np.ndarray) -> np.ndarray:
        return latest(marked) > filled_on

    def when_filled(marked: np.ndarray) -> np.ndarray:
        return marked[atm, filled_on] & (filled_on >= 0)

    def due(outcome: str) -> np.ndarray:
        return days.marked(visits[visits["outcome"] == outcome], "due_on")

    no_room = days.marked(at_risk[at_risk["cause"].isin(["no_room", "out_of_reach"])], "dry_on")
    causes = {
        "missed_visit": since_filled(due("missed")),
        "late_visit": since_filled(due("late")),
        "fault": since_filled(_faults(days)),
        "short_load": when_filled(days.marked(visits[visits["short"] > 0], "made_on")),
        "limit": when_filled(_filled_to_the_limit(days)) | since_filled(no_room),
    }
    first_cause = np.select(list(causes.values()), [_CODES[cause] for cause in causes], _CODES["forecast"])
    return np.where(days.dry, first_cause, -1)


def _filled_on(days: RecordedDays) -> np.ndarray:
    """For each day, that of the visit whose cash it lived on, or -1.

    On a visit's own day that is the visit before, unless the new load ran out too.
    """
    last_visit = latest(days.reconciled.made)
    visit_before = np.pad(last_visit[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    return np.where(days.cash <= days.grid.running_low, last_visit, visit_before)


def _faults(days: RecordedDays) -> np.ndarray:
    """The machine stopped, its balance stuck or was impossible, or more cash was lacking than a miscount."""
    readings, lacking = days.reconciled.readings, -days.reconciled.doubts > days.grid.running_low
    return days.out_of_order | readings.frozen | readings.impossible | lacking


def _filled_to_the_limit(days: RecordedDays) -> np.ndarray:
    orders = days.settings.orders
    limit, _ = atm_limits(orders, days.locations, days.atms)
    largest_load = amounts_for(orders, days.locations, days.atms).down(limit)
    return days.crews.left >= largest_load[:, None] - days.grid.last_notes
