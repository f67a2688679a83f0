"""One file, sheet or query result, read to its ATM-days."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.exports.daily import NO_DAYS, DailyAmounts, daily_amounts, daily_notes
from atm_pipeline.ingest.exports.entries import Entries, column_keys, read_entries
from atm_pipeline.ingest.exports.names import atm_of_sheet, without_periods
from atm_pipeline.ingest.exports.screening import screen
from atm_pipeline.ingest.files.cells import tally
from atm_pipeline.ingest.files.formats import read_grids
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.files.workbooks import ALL_SHEETS
from atm_pipeline.ingest.reader import InputTable, with_declared_header
from atm_pipeline.ingest.tables import HOURLY_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.ingest.values.dates import as_datetimes
from atm_pipeline.ingest.wording import NoRows, NoTable, listed, setting
from atm_pipeline.settings.inputs import InputSettings

_FLOWS = known.WITHDRAWAL | known.DEPOSITED
SHOWN_FAULTS = 5
NOTHING_ASIDE = REJECTED_ROWS.empty()


@dataclass
class Export:
    label: str
    unit: str  # "line" or "row"
    days: DailyAmounts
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
    notes: dict[str, DailyAmounts]  # `days` again for each denomination, if the export has them

    def give_up_days(self) -> DailyAmounts:
        days, self.days = self.days, NO_DAYS
        return days


def read_file(
    path: Path,
    label: str,
    lone_atm: str,
    settings: InputSettings,
    hints: dict[str, str],
    declaration: Declaration,
) -> list[Export]:
    """A file's one export, or those of a workbook's sheets."""
    grids = read_grids(path, label, settings.encoding, settings.sheet)
    # A workbook may have a sheet for each flow.
    if any(known.mentions(str(grid.sheet), declaration.flow) for grid in grids):
        grids = [grid for grid in grids if not known.consists_of(str(grid.sheet), _FLOWS - declaration.flow)]
    if len(grids) == 1:
        return [read_export(grids[0], lone_atm, settings, hints, declaration)]
    found: dict[str, Export | UserError] = {}
    passed_over: dict[str, UserError] = {}
    for grid in grids:
        try:
            found[str(grid.sheet)] = read_export(
                grid, atm_of_sheet(str(grid.sheet), lone_atm), settings, hints, declaration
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
            f"{label} has several sheets that may hold {declaration.key}: {listed(found)}. Set "
            f'{setting("sheet", next(iter(found)))}, or "*" to read them all.'
        )
    for outcome in found.values():
        if isinstance(outcome, UserError):
            raise outcome
    if skipped := [name for name, error in passed_over.items() if not isinstance(error, NoRows)]:
        exports[0].notices.append(f"Sheets without {declaration.key} were not read: {listed(skipped)}.")
    return exports


def read_export(
    grid: CellGrid, lone_atm: str, settings: InputSettings, hints: dict[str, str], declaration: Declaration
) -> Export:
    grid = with_declared_header(grid, declaration, settings)
    entries = read_entries(InputTable(grid, declaration, settings, hints), lone_atm)
    screen(entries)
    layout = entries.layout
    size = np.count_nonzero(entries.live) + entries.unusable
    days = daily_amounts(entries, settings, hints)

    lone = layout.shape == "long" and layout.atm is None
    keys = column_keys(grid, layout) | entries.shown | ({"sheet": grid.sheet} if grid.sheet else {})
    detected = grid.detected | {key: value for key, value in keys.items() if key != "layout"}
    if keys.get("layout") == "transactions":
        detected["layout"] = f"{size:,} rows, added up by ATM and day"
    if lone:
        detected["atm_id"] = f'no such column, so all is of one ATM, called "{lone_atm}"'
    aside = faults = NOTHING_ASIDE
    if entries.aside:
        rows = entries.set_aside_rows().assign(file=grid.label)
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
        daily_notes(entries),
    )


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
    if (seconds := _times_of_transactions(entries)) is None or seconds.max() <= 0:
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
