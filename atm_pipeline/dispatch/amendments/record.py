"""The record of what the desk has changed, and how it bears on the bank's own list of visits."""

import pandas as pd

from atm_pipeline.cash.records import CALLED_OFF
from atm_pipeline.dispatch.wording import day_names
from atm_pipeline.forecast.daily.tables import DATE_COLUMN
from atm_pipeline.ingest.tables import ATM_ID, PLANNER_ENTRIES
from atm_pipeline.tables import Column, Table

VISIT = ["atm_id", "date"]  # what tells one visit from another
DESK = "The desk's amendment"  # as the source of an entry

AMENDMENTS = Table(
    "amendments",
    "One row for each ATM-day that the desk has changed. A move has two: the day left, and the day taken.",
    (
        ATM_ID,
        DATE_COLUMN,
        Column("change", "text", "cancelled, moved, resized or added"),
        Column("previous_load", "float", "The load of that day's visit before", optional=True),
        Column("load", "float", "Its load from now on; empty for no visit", optional=True),
        Column("reason", "text", "Why, in the desk's words", optional=True),
        Column("ordered_on", "date", "The morning whose orders hold the change"),
        Column("number", "int", "The change's place among all the desk's changes, from 1"),
    ),
)


def in_force(amendments: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """The last word on each ATM-day. A visit that the bank's list has since called off has no load."""
    last = amendments.sort_values("number", kind="stable").drop_duplicates(VISIT, keep="last")
    return last.assign(load=last["load"].mask(is_among(last, called_off_in(entries))))


def with_amendments(entries: pd.DataFrame, amendments: pd.DataFrame) -> pd.DataFrame:
    """PLANNER_ENTRIES in which the desk's word on days to come replaces the visits that are only booked."""
    if amendments.empty:
        return entries
    last = in_force(amendments, entries)
    outdated = (entries["kind"] == "visit") & (entries["status"] != "done") & is_among(entries, last)
    called_off = last.loc[last["load"].isna(), VISIT].assign(
        kind="no_load", status="cancelled", amount=float("nan"), source=DESK
    )
    return pd.concat([entries[~outdated], PLANNER_ENTRIES.conform(called_off)], ignore_index=True)


def called_off_in(entries: pd.DataFrame) -> pd.DataFrame:
    return entries[(entries["kind"] == "no_load") & entries["status"].isin(CALLED_OFF)]


def is_among(visits: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    """For each of the visits, whether the others have its ATM and date."""
    found = pd.MultiIndex.from_frame(visits[VISIT]).isin(pd.MultiIndex.from_frame(others[VISIT]))
    return pd.Series(found, visits.index)


def in_words(amendments: pd.DataFrame) -> list[str]:
    """A sentence for each change."""
    sentences = []
    for _, rows in amendments.groupby("number"):
        days, last = day_names(rows["date"]), rows.iloc[-1]
        what = {
            "cancelled": f"cancelled the visit to ATM {last.atm_id} on {days[0]}",
            "moved": f"moved the visit to ATM {last.atm_id} from {days[0]} to {days[-1]}",
            "resized": f"changed the load of ATM {last.atm_id} on {days[0]} from {last.previous_load:,.0f} "
            f"to {last.load:,.0f}",
            "added": f"added a visit to ATM {last.atm_id} on {days[0]}, with a load of {last.load:,.0f}",
        }[last.change]
        why = "" if pd.isna(last.reason) else f": {last.reason.rstrip('.')}"
        sentences.append(f"The desk {what}{why}.")
    return sentences
