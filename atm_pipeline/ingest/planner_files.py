"""The planner's overrides, cash balances and past loads."""

from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.side_table import Rank, SideTable, spelt
from atm_pipeline.ingest.sources import configured_file
from atm_pipeline.ingest.tables import PLANNER_ENTRIES
from atm_pipeline.ingest.wording import NoRows, counted
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import Fact, Result

_KINDS = {"overrides": "override", "balances": "balance", "past_loads": "past_load"}
_WEEK = spelt("week_start weekstarting weekof date week hafta", known.DATE | {"week"})
_DAY = spelt("date balancedate asof day", known.DATE)
_LOAD = known.terms("load loaded loads override yükleme")
_FIELDS: dict[str, dict[str, Rank]] = {
    "override": {
        "date": _WEEK,
        "reason": spelt(
            "reason comment comments note notes remark why açıklama neden", frozenset({"reason"})
        ),
        "amount": spelt("override overrideamount newload amount load", known.MONEY | _LOAD),
    },
    "balance": {
        "date": _DAY,
        "amount": spelt(
            "balance closingbalance endbalance cashbalance bakiye saldo остаток amount",
            known.MONEY | {"balance", "remaining"},
        ),
    },
    "past_load": {"date": _WEEK, "amount": spelt("load loaded pastload amount", known.MONEY | _LOAD)},
}


def read_planner_entries(folder: Path, settings: InputSettings) -> Result:
    """PLANNER_ENTRIES, in the order of the files' lines. It is empty if there are no such files."""
    parts = [PLANNER_ENTRIES.empty()]
    notices: list[str] = []
    facts: dict[str, Fact] = {}
    for key, kind in _KINDS.items():
        path = configured_file(folder, settings, key)
        if path is None:
            continue
        fields = {"atm_id": known.id_rank} | _FIELDS[kind]
        try:
            table = SideTable(path, folder, settings, fields, ["atm_id", "date", "amount"])
        except NoRows as error:  # a month without overrides is the usual case
            notices += [str(error)] * (kind != "override")
            facts[key] = 0
            continue
        parts.append(PLANNER_ENTRIES.conform(_entries(table, kind)))
        facts[key] = len(parts[-1])
        notices += table.notices
    return Result(pd.concat(parts, ignore_index=True), facts, tuple(notices))


def _entries(table: SideTable, kind: str) -> pd.DataFrame:
    rows = pd.DataFrame({"atm_id": table.texts("atm_id"), "date": table.dates("date")})
    rows["amount"] = table.numbers("amount")
    # A blank balance or load is one that was not recorded. A blank override is a mistake.
    recorded = rows["amount"].notna().to_numpy() | (kind == "override")
    for field, what in (("atm_id", "ATM"), ("date", "date"), ("amount", "amount")):
        table.refuse(
            recorded & rows[field].isna().to_numpy(), f"the {what} is missing. Add it, or remove the row."
        )
    if not recorded.all():
        table.grid.notices.append(f"Left out {counted(np.count_nonzero(~recorded), 'row')} with no amount.")

    repeats = rows.duplicated().to_numpy() & recorded
    if kind == "override":
        conflicts = rows.duplicated(["atm_id", "date"]).to_numpy() & ~repeats
        table.refuse(conflicts, "has another override for this week on an earlier line. Keep one.", "atm_id")
    if repeats.any():
        table.grid.notices.append(f"{counted(repeats.sum(), 'repeated row')} counted once.")
    if "reason" in table.columns:
        cells = table.grid.cells(table.columns["reason"])
        rows["reason"] = np.array([text or None for text in cells.values.to_pylist()], object)[cells.codes]
    rows["source"] = f"{table.grid.label}, line " + pd.Series(table.grid.lines).astype(str)
    return rows[recorded & ~repeats].assign(kind=kind)
