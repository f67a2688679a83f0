"""One file, sheet or query result, read to its ATM-days."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.daily import NO_DAYS, AtmDays, daily_amounts
from atm_pipeline.ingest.exports.date_checks import check_dates
from atm_pipeline.ingest.exports.entries import Entries, read_entries
from atm_pipeline.ingest.exports.layout import Layout, find_layout
from atm_pipeline.ingest.exports.names import atm_of_sheet, without_periods
from atm_pipeline.ingest.exports.screening import set_aside_faults, set_aside_frame
from atm_pipeline.ingest.files.cells import tally
from atm_pipeline.ingest.files.formats import read_grids
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.workbooks import ALL_SHEETS
from atm_pipeline.ingest.header import with_header
from atm_pipeline.ingest.merged import filled_down
from atm_pipeline.ingest.tables import HOURLY_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.ingest.values.dates import as_datetimes
from atm_pipeline.ingest.wording import NoRows, NoTable, listed, setting
from atm_pipeline.settings.inputs import InputSettings

SHOWN_FAULTS = 5
NOTHING_ASIDE = REJECTED_ROWS.empty()
_SHAPES = {"atms_across": "wide, a column for each ATM", "days_across": "wide, a column for each day"}


@dataclass
class Export:
    label: str
    unit: str  # "line" or "row"
    days: AtmDays
    lone_atm: str | None  # the name made up for its one ATM, if no column gives it
    span: tuple[np.datetime64, np.datetime64] | None  # its first and last moment
    timed: bool
    keys: dict[str, str]  # what was detected, as reading keys
    detected: dict[str, str]  # the same and more, for people
    notices: list[str]
    aside: pd.DataFrame  # REJECTED_ROWS
    faults: pd.DataFrame  # the first few of them that were meant as records
    entries: int
    unusable: int
    hours: pd.DataFrame  # HOURLY_WITHDRAWALS

    def give_up_days(self) -> AtmDays:
        days, self.days = self.days, NO_DAYS
        return days


def read_file(
    path: Path, label: str, lone_atm: str, settings: InputSettings, hints: dict[str, str]
) -> list[Export]:
    """A file's one export, or those of a workbook's sheets."""
    grids = read_grids(path, label, settings.encoding, settings.sheet)
    if len(grids) == 1:
        return [read_export(grids[0], lone_atm, settings, hints)]
    found: dict[str, Export | UserError] = {}
    passed_over: dict[str, UserError] = {}
    for grid in grids:
        try:
            found[str(grid.sheet)] = read_export(
                grid, atm_of_sheet(str(grid.sheet), lone_atm), settings, hints
            )
        except NoTable as error:
            passed_over[str(grid.sheet)] = error
        except UserError as error:
            found[str(grid.sheet)] = error
    if not found:
        telling = [error for error in passed_over.values() if not isinstance(error, NoRows)]
        raise telling[0] if telling else NoRows(f"{label} has no rows. Export it again.")
    exports = [export for export in found.values() if isinstance(export, Export)]
    if len(found) > 1 and settings.sheet != ALL_SHEETS and not _are_instalments(list(found), exports):
        raise UserError(
            f"{label} has several sheets that may hold withdrawals: {listed(found)}. Set "
            f'{setting("sheet", next(iter(found)))}, or "*" to read them all.'
        )
    for outcome in found.values():
        if isinstance(outcome, UserError):
            raise outcome
    if skipped := [name for name, error in passed_over.items() if not isinstance(error, NoRows)]:
        exports[0].notices.append(f"Sheets without withdrawals were not read: {listed(skipped)}.")
    return exports


def read_export(grid: CellGrid, lone_atm: str, settings: InputSettings, hints: dict[str, str]) -> Export:
    given = ",".join(filter(None, (settings.atm_id, settings.date, settings.amount)))
    named = {known.squeezed(name) for name in [settings.atm_id, settings.date, settings.amount] if name}
    named |= {known.squeezed(name) for name in re.split("[,+]", given)} - {""}
    grid = with_header(grid, lambda name: name if known.squeezed(name) in named else known.role(name))
    layout = find_layout(grid, settings)
    if layout.atm is not None and len(layout.date) == 1:
        grid = filled_down(grid, layout.atm, layout.date[0])
    entries = read_entries(grid, layout, lone_atm, settings, hints)
    set_aside_frame(entries)
    set_aside_faults(entries)
    if not entries.live.any() and not entries.unusable:
        raise NoRows(f"{grid.label} has no amounts: all are blank.")
    check_dates(entries)
    size = np.count_nonzero(entries.live) + entries.unusable
    days = daily_amounts(entries, settings, hints)

    lone = layout.shape == "long" and layout.atm is None
    keys = _column_keys(grid, layout) | entries.shown | ({"sheet": grid.sheet} if grid.sheet else {})
    shape = _SHAPES.get(layout.shape, "long, a row for each ATM-day")
    if keys.get("layout") == "transactions":
        shape = f"{size:,} rows, added up by ATM and day"
    detected = grid.detected | {"layout": shape} | {k: v for k, v in keys.items() if k != "layout"}
    if lone:
        detected["atm_id"] = f'no such column, so all is of one ATM, called "{lone_atm}"'
    aside = faults = NOTHING_ASIDE
    if entries.aside:
        rows = pd.concat(entries.aside).sort_values("line", kind="stable").assign(file=grid.label)
        aside, faults = (
            REJECTED_ROWS.conform(rows),
            REJECTED_ROWS.conform(rows[rows["fault"]].head(SHOWN_FAULTS)),
        )
    span, timed = _span(entries)
    return Export(
        grid.label,
        grid.unit,
        days,
        lone_atm if lone else None,
        span,
        timed,
        keys,
        detected,
        grid.notices,
        aside,
        faults,
        int(size),
        int(entries.unusable),
        _by_hour(entries),
    )


def _column_keys(grid: CellGrid, layout: Layout) -> dict[str, str]:
    keys = {} if layout.atm is None else {"atm_id": grid.title(layout.atm)}
    if layout.date:
        keys["date"] = ",".join(map(grid.title, layout.date))
    if layout.shape == "long":
        keys["amount"] = " + ".join(map(grid.title, layout.amounts))
    return keys


def _span(entries: Entries) -> tuple[tuple[np.datetime64, np.datetime64] | None, bool]:
    if not entries.live.any():
        return None, False
    latest = entries.days.max(where=entries.live, initial=0)
    ends = np.array([entries.days.min(where=entries.live, initial=latest), latest])
    first, last = as_datetimes(ends)
    if (seconds := _times_of_transactions(entries)) is not None:
        early, late = (seconds[entries.live & (entries.days == day)] for day in ends)
        if min(early.max(), late.max()) >= 0:
            early, late = early[early >= 0].astype("m8[s]"), late.astype("m8[s]")
            return (first + early.min(), last + late.max()), True
    return (first, last), False


def _times_of_transactions(entries: Entries) -> np.ndarray | None:
    return entries.seconds if entries.shown.get("layout") == "transactions" else None


def _by_hour(entries: Entries) -> pd.DataFrame:
    """HOURLY_WITHDRAWALS."""
    if (seconds := _times_of_transactions(entries)) is None:
        return HOURLY_WITHDRAWALS.empty()
    hours = 24 * entries.days + np.minimum(seconds // 3600, 23)
    amounts = tally(hours, int(hours.max()) + 1, entries.amounts, entries.live & (seconds >= 0))
    day, hour = np.divmod(np.flatnonzero(amounts > 0), 24)
    return pd.DataFrame({"date": as_datetimes(day), "hour": hour, "amount": amounts[amounts > 0]})


def _are_instalments(names: list[str], exports: list[Export]) -> bool:
    """Whether sheets such as "2023" and "2024", or "ATM 1" and "ATM 2", make up one table."""
    stems = set(map(without_periods, names))
    if len(stems) > 1 or len(exports) < len(names) or len({e.keys.get("amount") for e in exports}) > 1:
        return False
    spans = sorted(export.span for export in exports if export.span)
    atms = [atm for export in exports for atm in export.days.atms]
    return all(a[1] < b[0] for a, b in pairwise(spans)) or len(set(atms)) == len(atms)
