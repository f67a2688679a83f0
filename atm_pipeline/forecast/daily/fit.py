"""The month's fit: each ATM's expected days, the size and persistence of its errors, and their law."""

from dataclasses import replace

import numpy as np

from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY
from atm_pipeline.features.corrections import corrected
from atm_pipeline.features.dry.dry_days import dry_days
from atm_pipeline.features.history import History
from atm_pipeline.features.uplift import uplift_by_day
from atm_pipeline.forecast.daily.baseline import steadied_baseline
from atm_pipeline.forecast.daily.dry_records import believed
from atm_pipeline.forecast.daily.fitted import Fit
from atm_pipeline.forecast.daily.morning import HORIZON, days_before
from atm_pipeline.forecast.daily.persistence import FEAST_VARIES
from atm_pipeline.forecast.daily.tracking import Days
from atm_pipeline.forecast.daily.trials import tested_laws
from atm_pipeline.forecast.method import Spread, in_process
from atm_pipeline.tables import Result


def daily_fit(
    history: History, records: CashRecords, spread: Spread = in_process, horizon: int = HORIZON
) -> Result:
    """DAILY_FIT for the month's mornings, from the history as recorded. Empty if that has no withdrawals."""
    history = _as_demand(history, records)
    if not (history.days["amount"] > 0).any():
        return Fit.empty().stored()
    until = history.month.end_time.normalize() + (horizon - 1) * DAY
    fit = Fit.around(steadied_baseline(history, until, spread), until)
    day_law, total_law = tested_laws(history, fit.atms, spread)
    return replace(fit, days=_with_uplift(history, fit), day_law=day_law, total_law=total_law).stored()


def _as_demand(history: History, records: CashRecords) -> History:
    entries = records.entries[records.entries["date"] < history.cutoff]
    records = believed(replace(records, entries=entries), history.days, days_before(history.cutoff))
    dry = dry_days(history.days, records, history.locations, history.settings.calendar.first_weekday)
    return corrected(history, dry.table)[0]


def _with_uplift(history: History, fit: Fit) -> Days:
    """With the changes that the planner expects, which are as much in doubt as a feast's."""
    clusters, days = history.locations.set_index("atm_id")["cluster"].reindex(fit.atms), fit.days
    uplift = uplift_by_day(history.settings.calendar, clusters, fit.dates) ** (fit.dates >= history.cutoff)
    return Days(days.expected * uplift, days.noise, np.hypot(days.doubt, FEAST_VARIES * np.log(uplift)))
