"""Small networks with a known demand distribution, for the tests of plans and reports."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.stats import norm

from atm_pipeline.cash.cassettes.records import NO_NOTES
from atm_pipeline.features.history import History
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.tables import ACTUAL_WEEKS, CALENDAR_DAYS, WEEKLY_WITHDRAWALS
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.forecast.tables import DAY_SHARES, DEMAND_FORECAST
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.planning.backtest import backtest
from atm_pipeline.planning.checks import plan_faults
from atm_pipeline.planning.plan import replenishment_plan
from atm_pipeline_tests.stages import settings_of

MONTH = pd.Period("2024-02")
WEEKS = pd.date_range("2024-02-05", periods=4, freq="7D")
CASSETTES = {"denominations": [200, 100, 50], "note_mix": [0.5, 0.3, 0.2], "notes_per_cassette": 2000}


def normal_forecast(means, spreads=0.1, ids=None):
    """DEMAND_FORECAST with the same normal demand in each of an ATM's weeks. Spreads are relative."""
    means = np.asarray(means, dtype=float)
    mean, sigma = np.repeat(means, len(WEEKS)), np.repeat(means * spreads, len(WEEKS))
    quantiles = (mean[:, None] + sigma[:, None] * norm.ppf(LEVELS)).clip(min=0)
    frame = pd.DataFrame(quantiles, columns=QUANTILE_COLUMNS).assign(
        atm_id=np.repeat(ids or [f"A{n:02d}" for n in range(len(means))], len(WEEKS)),
        week_start=np.tile(WEEKS, len(means)),
        forecast=mean,
        level=mean,
        calendar=0.0,
        other=0.0,
        basis="model",
    )
    return DEMAND_FORECAST.conform(frame.assign(lower=frame["q025"], upper=frame["q975"]))


def entries_of(*rows):
    """PLANNER_ENTRIES from (kind, ATM, date, amount) and perhaps a reason."""
    frame = pd.DataFrame(
        [(*row, None)[:5] for row in rows], columns=["kind", "atm_id", "date", "amount", "reason"]
    )
    sources = [f"entries.csv, line {line + 2}" for line in range(len(rows))]
    return PLANNER_ENTRIES.conform(frame.assign(date=pd.to_datetime(frame["date"]), source=sources))


def shares_of(atm_id, shares):
    days = pd.date_range(WEEKS[0], periods=7 * len(WEEKS))
    frame = pd.DataFrame({"week_start": np.repeat(WEEKS, 7), "date": days, "share": shares * len(WEEKS)})
    return DAY_SHARES.conform(frame.assign(atm_id=atm_id))


def planned(forecast, entries=(), register=None, days=None, day_shares=None, by_note=NO_NOTES, **sections):
    """Plan the forecast, and hold the plan against the check that guards publishing."""
    days = days or {"atm_id": ["A00"], "date": ["2024-01-31"], "amount": [1.0]}
    history = History(
        MONTH,
        settings_of(**sections),
        RAW_WITHDRAWALS.conform(pd.DataFrame(days).assign(date=pd.to_datetime(days["date"]))),
        ATM_LOCATIONS.conform(pd.DataFrame(register)),
        CALENDAR_DAYS.empty(),
    )
    entries = entries_of(*entries)
    day_shares = DAY_SHARES.empty() if day_shares is None else day_shares
    result, vault = replenishment_plan(history, forecast, day_shares, entries, by_note=by_note)
    status = forecast[["atm_id"]].drop_duplicates().assign(planned=True)
    assert plan_faults(history, status, result.table) == []
    return SimpleNamespace(
        history=history,
        forecast=forecast,
        entries=entries,
        status=status,
        result=result,
        plan=result.table,
        first_week=result.table[result.table["week_start"] == WEEKS[0]].set_index("atm_id"),
        notices=" ".join(result.notices),
        vault=vault,
    )


def scored(run, actual, state="scored", weekly=None, **dry):
    """The backtest of a run, given each row's actual and state."""
    actuals = run.plan[["atm_id", "week_start"]].assign(actual=actual, state=state, **dry)
    actuals = ACTUAL_WEEKS.conform(
        actuals.assign(actual=actuals["actual"].where(actuals["state"] == "scored"))
    )
    weekly = WEEKLY_WITHDRAWALS.conform(pd.DataFrame(weekly))
    return backtest(run.history, run.forecast, run.plan, weekly, actuals, run.entries)
