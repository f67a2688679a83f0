"""The month's fit: each ATM's expected days, the size and persistence of its errors, and their law."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.full_days import without_full_days
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import DAY
from atm_pipeline.features.corrections import corrected
from atm_pipeline.features.dry.dry_days import dry_days
from atm_pipeline.features.history import History
from atm_pipeline.features.sites.register_history import as_registered
from atm_pipeline.features.uplift import uplift_by_day
from atm_pipeline.forecast.daily.baseline import Baseline, steadied_baseline
from atm_pipeline.forecast.daily.both_flows import error_correlation, net_laws
from atm_pipeline.forecast.daily.dry_records import believed
from atm_pipeline.forecast.daily.fitted import Fit
from atm_pipeline.forecast.daily.morning import HORIZON, days_before
from atm_pipeline.forecast.daily.persistence import FEAST_VARIES
from atm_pipeline.forecast.daily.stoppages import Circumstances
from atm_pipeline.forecast.daily.tracking import Days
from atm_pipeline.forecast.daily.trials import tested_laws, trial_errors
from atm_pipeline.forecast.method import Spread, in_process
from atm_pipeline.tables import Result


def daily_fit(
    history: History, records: CashRecords, spread: Spread = in_process, horizon: int = HORIZON
) -> Result:
    """DAILY_FIT for the month's mornings, from the history as recorded. Empty if that has no flows."""
    until, demand = history.month.end_time.normalize() + (horizon - 1) * DAY, _as_demand(history, records)
    withdrawals = _fitted(demand, until, spread)
    fit = replace(withdrawals.fit, days=_with_uplift(demand, withdrawals.fit)) if withdrawals else Fit.empty()
    if records.deposits and (deposits := _of_deposits(history, records, until, spread)):
        fit = replace(
            fit, deposits=_beside(withdrawals, deposits, demand, spread) if withdrawals else deposits.fit
        )
    return fit.stored()


class _Fitted(NamedTuple):
    """One flow's fit, and what it was made from."""

    fit: Fit
    baseline: Baseline
    errors: pd.DataFrame  # of its trials


def _fitted(
    history: History, until: pd.Timestamp, spread: Spread, circumstances: Circumstances | None = None
) -> _Fitted | None:
    """Of the one flow in `history.days`, if there was any."""
    if not (history.days["amount"] > 0).any():
        return None
    baseline = steadied_baseline(history, until, spread)
    errors = trial_errors(history, baseline.atms, spread, circumstances)
    day_law, total_law = tested_laws(errors)
    return _Fitted(
        replace(Fit.around(baseline, until, circumstances), day_law=day_law, total_law=total_law),
        baseline,
        errors,
    )


def _beside(withdrawals: _Fitted, deposits: _Fitted, demand: History, spread: Spread) -> Fit:
    """The deposits' fit, with how their errors go with the withdrawals'."""
    correlation = error_correlation(deposits.baseline, withdrawals.baseline)
    tried = deposits.errors.index.unique("atm_id").intersection(withdrawals.fit.atms)
    errors = withdrawals.errors
    if not tried.isin(errors.index.unique("atm_id")).all():  # a large network's two samples differ
        errors = trial_errors(
            replace(demand, days=demand.days[demand.days["atm_id"].isin(tried)]), tried, spread
        )
    return replace(
        deposits.fit, correlation=correlation, net_laws=net_laws(errors, deposits.errors, correlation.mean())
    )


def _of_deposits(
    history: History, records: CashRecords, until: pd.Timestamp, spread: Spread
) -> _Fitted | None:
    """Fitted like withdrawals. A day on which a full bin hid deposits is no day without any."""
    records = replace(records, entries=records.entries[records.entries["date"] < history.cutoff])
    rows, hidden = without_full_days(records, history.days, days_before(history.cutoff))
    offered = as_registered(rows[rows["date"] < history.cutoff], history.locations).days
    return _fitted(replace(history, days=offered), until, spread, Circumstances(hidden, history.days))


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
