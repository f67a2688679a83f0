"""Past weeks and weeks to plan in one table, with the calendar and location variables."""

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK, days_after
from atm_pipeline.features.atm_rows import runs_of, span_of
from atm_pipeline.features.history import History
from atm_pipeline.features.month import week_start_of
from atm_pipeline.features.sites.location_table import covariate_names
from atm_pipeline.features.tables import ENRICHED_WEEKS
from atm_pipeline.matrices import places_in
from atm_pipeline.tables import coded


def enrich_weeks(
    history: History, weeks: pd.DataFrame, status: pd.DataFrame, calendar_weeks: pd.DataFrame
) -> pd.DataFrame:
    """ENRICHED_WEEKS, sorted by ATM and week. ATMs with no history at all are not in it."""
    rows, atm, ids = _rows(history, weeks, status)
    calendar = calendar_weeks.set_index("week_start")
    start, end = span_of(rows["week_start"])
    week = days_after(start, rows["week_start"]) // 7
    starts = pd.date_range(start, end, freq=WEEK)
    rows |= _taken(calendar.reindex(starts), week)

    # A register's column may be named like one of ours; ours keeps the name.
    places = history.locations.set_index("atm_id")[["cluster", *covariate_names(history.locations)]]
    places = places.rename(
        columns={name: f"{name}_register" for name in {*rows, *ENRICHED_WEEKS.names} - {"cluster"}}
    )
    # As categories, since each value stands in every week of its ATM.
    places = places.reindex(ids).astype("category")
    table = pd.DataFrame(rows | _taken(places, atm), copy=False)
    return ENRICHED_WEEKS.conform(_with_occasions(table, history, starts, week))


def _rows(history: History, weeks: pd.DataFrame, status: pd.DataFrame) -> tuple[dict, np.ndarray, pd.Index]:
    """The first columns, with each ATM's weeks to plan after its past ones; each row's ATM; and their ids."""
    bounds, ids = runs_of(weeks["atm_id"])
    planned = places_in(status["atm_id"][status["planned"] & status["last_day"].notna()], ids) >= 0
    ahead = planned * len(history.weeks_to_plan)
    atm, ends = np.repeat(np.arange(len(ids)), np.diff(bounds) + ahead), np.repeat(bounds[1:], ahead)
    share = weeks["days_observed"].to_numpy().clip(min=1) / weeks["days_expected"].to_numpy()
    rows = {
        "atm_id": coded(ids).repeat(np.diff(bounds) + ahead),
        "week_start": np.insert(
            weeks["week_start"].to_numpy(), ends, np.tile(history.weeks_to_plan, planned.sum())
        ),
        "to_plan": np.insert(np.zeros(len(weeks), dtype=bool), ends, True),
        "demand": np.insert(weeks["amount"].to_numpy() / share, ends, np.nan),
        "observed_share": np.insert(share, ends, 0),
    }
    return rows, atm, ids


def _taken(table: pd.DataFrame, rows: np.ndarray) -> dict:
    """Column by column, as a whole frame would be copied again when it is joined."""
    return {name: column.array.take(rows) for name, column in table.items()}


def _with_occasions(
    rows: pd.DataFrame, history: History, starts: pd.DatetimeIndex, week: np.ndarray
) -> pd.DataFrame:
    """With local events, and some clusters' own special days. `week` is each row's place in `starts`."""
    occasions = history.calendar_days[history.calendar_days["kind"] != "holiday"]
    occasions = occasions.assign(
        week=week_start_of(occasions["date"], history.settings.calendar.first_weekday)
    )
    rows["local_event"] = False
    for (kind, cluster), days in occasions.groupby(["kind", "cluster"], dropna=False):
        concerned = True if pd.isna(cluster) else rows["cluster"] == cluster
        during = concerned & starts.isin(days["week"])[week]
        if kind == "event":
            rows["local_event"] |= during
        else:
            rows["special_day"] |= during
            rows["before_special_day"] |= concerned & starts.isin(days["week"] - WEEK)[week]
    return rows
