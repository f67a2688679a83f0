"""Ids and clusters that one input names and the others do not know."""

from functools import reduce

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.features.atm_rows import runs_of
from atm_pipeline.ingest.wording import counted, listed
from atm_pipeline.settings.calendar import CalendarSettings
from atm_pipeline.tables import TEXT


def atms_in(*tables: pd.DataFrame) -> pd.Index:
    """Of tables that are sorted by ATM."""
    return reduce(pd.Index.union, (pd.Index(runs_of(table["atm_id"])[1], TEXT) for table in tables))


def check_ids(key: str, ids: pd.Index, known: pd.Index) -> list[str]:
    """A notice of the ids in the file of this [input] key that are not known. If none is, it stops."""
    unknown = ids.difference(known)
    if unknown.empty:
        return []
    if len(unknown) == len(ids):
        raise _none_matches(key, unknown, known)
    return [
        f"[input] {key} has {counted(len(unknown), 'id')} that neither the exports nor the register has, "
        f"whose rows are not used: {listed(unknown)}.{_spelling_hint(unknown, known)}"
    ]


def check_register(locations: pd.DataFrame, in_use: pd.Index, first_day: pd.Timestamp) -> list[str]:
    """A register may list only some ATMs, such as the new ones, but its ids must be of the same kind."""
    ids = pd.Index(locations["atm_id"])
    are_new = (locations["opening_date"] > first_day) | locations["predecessor_id"].isin(in_use)
    unknown = ids[~are_new].difference(in_use)
    if unknown.empty:
        return []
    if not ids.isin(in_use).any():
        raise _none_matches("atms", unknown, in_use)
    return [
        f"[input] atms has ATMs with no transactions: {listed(unknown)}.{_spelling_hint(unknown, in_use)}"
    ]


def _none_matches(key: str, unknown: pd.Index, known: pd.Index) -> UserError:
    return UserError(
        f"No id in [input] {key} is that of a known ATM. It has {listed(unknown, 4)}, and the ATMs are "
        f"{listed(known, 4)}.{_spelling_hint(unknown, known)} Correct the ids, or name their column under "
        f"[input.reading.{key}]."
    )


def _spelling_hint(unknown: pd.Index, known: pd.Index) -> str:
    def simplified(ids: pd.Index) -> pd.Index:
        return ids.str.casefold().str.replace(r"[\W_]", "", regex=True).str.lstrip("0")

    are_alike = simplified(unknown).isin(simplified(known)).any()
    return " Some differ only in case, punctuation or leading zeros." * bool(are_alike)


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
