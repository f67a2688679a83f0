"""The planner's own loads: finding their rows, and fitting them to limits and bundles out loud."""

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.features.month import week_start_of
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.matrices import places_in
from atm_pipeline.planning.cassettes import Amounts

_LISTED = 10  # the plan's own columns hold the rest


def weekly_entries(history: History, entries: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The month's PLANNER_ENTRIES of one kind, in file order, each with its `week_start`."""
    given = entries[entries["kind"] == kind]
    given = given.assign(week_start=week_start_of(given["date"], history.settings.calendar.first_weekday))
    return given[given["week_start"].isin(history.weeks_to_plan)]


def overrides_for(
    history: History, entries: pd.DataFrame, forecast: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """`amount`, `reason` and `source` for each row of the forecast, and a notice for each one not used."""
    if entries.empty:
        return entries.reindex(range(len(forecast))), []
    given = weekly_entries(history, entries, "override")
    # Only a week out of service has no demand at all.
    idle = pd.MultiIndex.from_frame(forecast.loc[forecast["upper"] == 0, KEY])
    shut = pd.MultiIndex.from_frame(given[KEY]).isin(idle)
    planned = (places_in(forecast["atm_id"], given["atm_id"]) >= 0) & ~shut
    used = given[planned].drop_duplicates(KEY, keep="last")
    replaced = given[planned].merge(used, on=KEY, suffixes=("", "_later"))
    early = entries["date"].between(history.cutoff, history.weeks_to_plan[0], inclusive="left")
    notices = [
        f"{row.source}: the override of {row.amount:,.2f} for {_place(row)} is not in the plan, because "
        "that ATM is unknown or gets no plan this month. Check the id and left_out.csv."
        for row in given[~planned & ~shut].itertuples()
    ]
    notices += [
        f"{row.source}: the override of {row.amount:,.2f} for {_place(row)} is not in the plan, because "
        "the register has that ATM closed all week. Remove the override, or correct the register's dates."
        for row in given[shut].itertuples()
    ]
    notices += [
        f"{row.source}: the override of {row.amount:,.2f} for {_place(row)} gives way to the later one "
        f"of {row.amount_later:,.2f}."
        for row in replaced[replaced["amount"] != replaced["amount_later"]].itertuples()
    ]
    notices += [
        f"{row.source}: {row.date:%Y-%m-%d} lies in the last week of {history.month - 1}, so this override "
        f"for ATM {row.atm_id} belongs to that month's plan."
        for row in entries[early & (entries["kind"] == "override")].itertuples()
    ]
    return forecast[KEY].merge(used, how="left", on=KEY), notices


def fit_overrides(
    overrides: pd.DataFrame, limit: np.ndarray, amounts: Amounts
) -> tuple[np.ndarray, list[str]]:
    """The nearest load that keeps the limit and the bundles (NaN without an override), and what changed."""
    asked = overrides["amount"].to_numpy(dtype=float).round(2)
    allowed = np.minimum(np.nan_to_num(asked), amounts.down(limit))
    down, up = amounts.down(allowed), amounts.up(allowed)
    loads = np.where(np.isnan(asked), np.nan, np.where(up - allowed <= allowed - down, up, down))
    changed = overrides.assign(load=loads, limit=limit)[np.abs(loads - asked) > 0]
    notices = [
        f"{row.source}: the override of {row.amount:,.2f} for {_place(row)} is loaded as {row.load:,.2f}, "
        + (f"as its limit is {row.limit:,.2f}." if row.amount > row.limit else "to make whole bundles.")
        for row in changed.head(_LISTED).itertuples()
    ]
    if len(changed) > _LISTED:
        notices.append(
            f"More overrides changed to keep a limit or make whole bundles: {len(changed) - _LISTED:,}. "
            "Compare the plan's columns override and load."
        )
    return loads, notices


def _place(row: pd.Series) -> str:
    return f"ATM {row.atm_id} in the week of {row.week_start:%Y-%m-%d}"
