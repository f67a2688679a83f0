"""Joining the weeks already planned to those planned again from a day inside the month."""

from collections.abc import Callable

import pandas as pd

from atm_pipeline.forecast.tables import DAY_SHARES, DEMAND_FORECAST
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.planning.plan import plan_facts, vault_totals
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN, VAULT_TOTALS
from atm_pipeline.tables import Result, Table

Reader = Callable[[Table], Result]


def whole_month(table: Table, earlier: Reader, later: Reader, day: pd.Timestamp) -> Result:
    """The table with `earlier`'s weeks before the day. Tables of the past are simply `later`'s."""
    if table == VAULT_TOTALS:
        return vault_totals(whole_month(REPLENISHMENT_PLAN, earlier, later, day).table)
    new = later(table)
    if table not in (DAY_SHARES, DEMAND_FORECAST, REPLENISHMENT_PLAN):
        return new
    old = earlier(table).table
    rows = pd.concat([old[old["week_start"] < day], new.table]).sort_values(KEY, kind="stable")
    # With other cassettes than before, each part has none of the other's notes.
    notes = [name for name in rows if name.startswith(("notes_", "bring_"))]
    rows = table.conform(rows.fillna(dict.fromkeys(notes, 0)).astype(dict.fromkeys(notes, int)))
    facts = plan_facts(rows) | {"replanned_from": f"{day:%Y-%m-%d}"} if table == REPLENISHMENT_PLAN else {}
    return Result(rows, new.facts | facts, new.notices)


def weeks_begun(plan: pd.DataFrame, day: pd.Timestamp, last_record: pd.Period) -> tuple[str, ...]:
    """A notice, if weeks that were planned again from the day are over or under way."""
    weeks = plan["week_start"].drop_duplicates().sort_values()
    begun = weeks[weeks.between(day, last_record.start_time)]
    if begun.empty:
        return ()
    return (
        f"Weeks that are over or under way were planned again, as the withdrawals run to {last_record}: "
        f"those of {', '.join(begun.dt.strftime('%Y-%m-%d'))}. If any is loaded already, the load that was "
        "made is in the earlier version, not in this one.",
    )


def load_changes(before: pd.DataFrame, after: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The rows whose load differs. One that only one of the two has is empty in the other."""
    old = before[[*key, "load"]].rename(columns={"load": "previous_load"})
    both = old.merge(after[[*key, "load"]], how="outer", on=key)
    both["change"] = (both["load"].fillna(0) - both["previous_load"].fillna(0)).round(2)
    return both[both["load"] != both["previous_load"]].reset_index(drop=True)
