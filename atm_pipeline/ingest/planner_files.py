"""The planner's overrides, cash balances, past loads and visits."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.fields import Rank, spelt
from atm_pipeline.ingest.side_table import Frames, SideTable, open_table
from atm_pipeline.ingest.tables import PLANNER_ENTRIES
from atm_pipeline.ingest.wording import NoRows, counted
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import TEXT, Fact, Result

_KINDS = {"overrides": "override", "balances": "balance", "past_loads": "past_load", "visits": "visit"}
# The same categories for all files, so that they stay coded when joined.
_KIND = pd.CategoricalDtype(pd.Index(sorted(_KINDS.values()), TEXT))
_DECISIONS = ("override", "visit")  # the other kinds are records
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
    "visit": {
        "date": spelt("date visitdate visitday day", known.DATE),
        "amount": spelt("load loaded loadamount amount", known.MONEY | _LOAD),
    },
}


def read_planner_entries(folder: Path, settings: InputSettings, frames: Frames | None = None) -> Result:
    """PLANNER_ENTRIES, in the order of the files' lines. It is empty if there are no such files."""
    parts = []
    notices: list[str] = []
    facts: dict[str, Fact] = {}
    for key, kind in _KINDS.items():
        fields = {"atm_id": known.id_rank} | _FIELDS[kind]
        try:
            table = open_table(folder, settings, key, fields, ["atm_id", "date", "amount"], frames)
        except NoRows as error:  # it is usual to have no overrides, or no visits yet
            notices += [str(error)] * (kind not in _DECISIONS)
            facts[key] = 0
            continue
        if table is None:
            continue
        parts.append(PLANNER_ENTRIES.conform(_entries(table, kind)))
        facts[key] = len(parts[-1])
        notices += table.notices
    return Result(pd.concat(parts or [PLANNER_ENTRIES.empty()], ignore_index=True), facts, tuple(notices))


def _entries(table: SideTable, kind: str) -> pd.DataFrame:
    atms = table.ids("atm_id")
    # One machine's faulty counter must not stop the whole network's orders.
    dates, amounts = table.dates("date"), table.numbers("amount", signed=kind == "balance")
    rows = pd.DataFrame({"atm_id": atms.series(), "date": dates, "amount": amounts}, copy=False)
    if len(below := np.flatnonzero(amounts < 0)):
        table.grid.notices.append(
            f"{counted(len(below), 'balance')} below zero cannot be right, and will not be used. "
            f"The first is on {table.grid.unit} {table.grid.lines.to_numpy()[below[0]]}."
        )
    # A blank balance or load is one that was not recorded. A blank decision is a mistake.
    recorded = rows["amount"].notna().to_numpy() | (kind in _DECISIONS)
    for field, what in (("atm_id", "ATM"), ("date", "date"), ("amount", "amount")):
        table.refuse(
            recorded & rows[field].isna().to_numpy(), f"the {what} is missing. Add it, or remove the row."
        )
    if not recorded.all():
        table.grid.notices.append(f"Left out {counted(np.count_nonzero(~recorded), 'row')} with no amount.")

    kept = recorded
    # Daily balances are millions of rows, and sorting shows quickly that none repeats.
    keys = np.sort((atms.codes.astype(np.int64) << 40) + rows["date"].to_numpy().view(np.int64))
    if (keys[1:] == keys[:-1]).any():
        kept = recorded & ~_superseded(table, rows.assign(atm_id=atms.codes), recorded, kind)
    if "reason" in table.columns:
        cells = table.grid.cells(table.columns["reason"])
        rows["reason"] = np.array([text or None for text in cells.values.to_pylist()], object)[cells.codes]
    start, nothing = (
        pa.scalar(text, pa.large_string()) for text in (f"{table.grid.label}, {table.grid.unit} ", "")
    )
    lines = pa.array(table.grid.lines.to_numpy()).cast(pa.large_string())
    rows["source"] = pd.array(pc.binary_join_element_wise(start, lines, nothing), TEXT)
    rows["kind"] = pd.Categorical([kind], dtype=_KIND).repeat(len(rows))
    return rows if kept.all() else rows[kept]


def _superseded(table: SideTable, rows: pd.DataFrame, recorded: np.ndarray, kind: str) -> np.ndarray:
    repeats = table.repeats(rows, recorded)
    if kind not in _DECISIONS:
        return repeats
    conflicts = rows.duplicated(["atm_id", "date"]).to_numpy() & ~repeats
    if kind == "override":
        table.refuse(conflicts, "has another override for this week on an earlier line. Keep one.", "atm_id")
        return repeats
    if changed := np.count_nonzero(conflicts):
        table.grid.notices.append(
            f"{counted(changed, 'visit')} had a later row with another load, which counts."
        )
    return rows.duplicated(["atm_id", "date"], keep="last").to_numpy()
