"""Past weeks and weeks to plan in one table, with the calendar and location variables."""

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.features.location_table import covariate_names
from atm_pipeline.features.month import WEEK, week_start_of
from atm_pipeline.features.tables import ENRICHED_WEEKS
from atm_pipeline.ingest.tables import KEY


def enrich_weeks(
    history: History, weeks: pd.DataFrame, status: pd.DataFrame, calendar_weeks: pd.DataFrame
) -> pd.DataFrame:
    """ENRICHED_WEEKS, sorted by ATM and week. ATMs with no history at all are not in it."""
    share = weeks["days_observed"].clip(lower=1) / weeks["days_expected"]
    past = weeks[KEY].assign(to_plan=False, demand=weeks["amount"] / share, observed_share=share)
    atms = status.loc[status["planned"] & status["last_day"].notna(), ["atm_id"]]
    future = atms.merge(pd.DataFrame({"week_start": history.weeks_to_plan}), how="cross")
    rows = pd.concat([past, future.assign(to_plan=True, observed_share=0.0)])
    atm, ids = pd.factorize(rows["atm_id"], sort=True)
    order = np.argsort(atm, kind="stable")
    rows = (
        rows.iloc[order].reset_index(drop=True).join(calendar_weeks.set_index("week_start"), on="week_start")
    )

    # A register's column may be named like one of ours; ours keeps the name.
    places = history.locations.set_index("atm_id")[["cluster", *covariate_names(history.locations)]]
    places = places.rename(
        columns={name: f"{name}_register" for name in {*rows, *ENRICHED_WEEKS.names} - {"cluster"}}
    )
    rows = pd.concat([rows, places.reindex(ids).iloc[atm[order]].reset_index(drop=True)], axis=1)

    occasions = history.calendar_days[history.calendar_days["kind"] != "holiday"]
    occasions = occasions.assign(
        week=week_start_of(occasions["date"], history.settings.calendar.first_weekday)
    )
    rows["local_event"] = False
    for (kind, cluster), days in occasions.groupby(["kind", "cluster"], dropna=False):
        concerned = True if pd.isna(cluster) else rows["cluster"] == cluster
        during = concerned & rows["week_start"].isin(days["week"])
        if kind == "event":
            rows["local_event"] |= during
        else:
            rows["special_day"] |= during
            rows["before_special_day"] |= concerned & rows["week_start"].isin(days["week"] - WEEK)
    return ENRICHED_WEEKS.conform(rows)
