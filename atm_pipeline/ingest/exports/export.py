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
from atm_pipeline.ingest.exports.flow_kinds import leave_out_other_kinds
from atm_pipeline.ingest.exports.names import atm_of_sheet, without_periods
from atm_pipeline.ingest.files.cells import tally
from atm_pipeline.ingest.files.formats import read_grids
from atm_pipeline.ingest.files.workbooks import ALL_SHEETS
from atm_pipeline.ingest.layout.shape import find_layout
from atm_pipeline.ingest.reader import InputTable, below_header
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.rows.kinds import apply_where
from atm_pipeline.ingest.rows.screening import screen
from atm_pipeline.ingest.values.date_forms import DAY_SECONDS
from atm_pipeline.ingest.wording import NoRows, NoTable, listed, setting
from atm_pipeline.settings.inputs import InputSettings

_FLOWS = known.WITHDRAWAL | known.DEPOSITED


@dataclass
class Export:
    label: str
    unit: str  # "line" or "row"
    days: DailyAmounts
    lone_atm: str | None  # the name made up for its one ATM, if no column gives it
    span: tuple[int, int] | None  # its first and last moment, in seconds since 1970
    timed: bool
    keys: dict[str, str]  # what was detected, as reading keys
    detected: dict[str, str]  # the same and more, for people
    notices: list[str]
    aside: pd.DataFrame  # as `Entries.set_aside_rows` gives them
    entries: int
    unusable: int
    hours: pd.DataFrame  # the `amount` in each `hour` since 1970, if it has timed transactions
    notes: dict[str, DailyAmounts]  # `days` again for each denomination, if the export has them

    def give_up_days(self) -> DailyAmounts:
        days, self.days = self.days, NO_DAYS
        return days


def read_file(
    path: Path, label: str, atm: str, declaration: Declaration, settings: InputSettings, hints: dict[str, str]
) -> list[Export]:
    """A file's one export, or those of a workbook's sheets. `atm` names the ATM if nothing else does."""
    grids = read_grids(path, label, settings.encoding, settings.sheet)
    # A workbook may have a sheet for each flow.
    if any(known.mentions(str(grid.sheet), declaration.flow) for grid in grids):
        grids = [grid for grid in grids if not known.consists_of(str(grid.sheet), _FLOWS - declaration.flow)]
    if len(grids) == 1:
        return [read_export(InputTable(grids[0], declaration, settings, hints), atm)]
    found: dict[str, Export | UserError] = {}
    passed_over: dict[str, UserError] = {}
    for grid in grids:
        sheet, table = str(grid.sheet), InputTable(grid, declaration, settings, hints)
        try:
            found[sheet] = read_export(table, atm_of_sheet(sheet, atm))
        except NoTable as error:
            passed_over[sheet] = error
        except UserError as error:
            found[sheet] = error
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


def read_export(table: InputTable, lone_atm: str = "ATM") -> Export:
    table = below_header(table)
    grid, layout = table.grid, find_layout(table)
    entries = Entries(table, layout, lone_atm)
    apply_where(entries)
    leave_out_other_kinds(entries)
    screen(entries)
    size = int(np.count_nonzero(entries.live) + entries.unusable)
    days, rows_are = daily_amounts(entries)

    shown = {"date_order": entries.dates.order, "decimal": entries.numbers.mark, "sheet": grid.sheet}
    keys = layout.as_keys(grid) | {key: value for key, value in shown.items() if value}
    detected = grid.detected | keys
    if rows_are == "transactions":
        detected["layout"] = f"{size:,} rows, added up by ATM and day"
    if layout.is_of_one_atm:
        detected["atm_id"] = f'no such column, so all is of one ATM, called "{lone_atm}"'
    seconds = entries.seconds if rows_are == "transactions" else None
    span, timed = _span(entries, seconds)
    return Export(
        label=grid.label,
        unit=grid.unit,
        days=days,
        lone_atm=lone_atm if layout.is_of_one_atm else None,
        span=span,
        timed=timed,
        keys=keys | ({"layout": rows_are} if rows_are else {}),
        detected=detected,
        notices=grid.notices,
        aside=entries.set_aside_rows(),
        entries=size,
        unusable=int(entries.unusable),
        hours=_by_hour(entries, seconds),
        notes=daily_notes(entries),
    )


def _span(entries: Entries, seconds: np.ndarray | None) -> tuple[tuple[int, int] | None, bool]:
    """The first and the last moment, and whether they have their times of day."""
    if not entries.live.any():
        return None, False
    last = int(entries.days.max(where=entries.live, initial=0))
    first = int(entries.days.min(where=entries.live, initial=last))
    if seconds is not None:
        timed = entries.live & (seconds >= 0)
        early, late = (seconds[timed & (entries.days == day)] for day in (first, last))
        if len(early) and len(late):
            return (first * DAY_SECONDS + int(early.min()), last * DAY_SECONDS + int(late.max())), True
    return (first * DAY_SECONDS, last * DAY_SECONDS), False


def _by_hour(entries: Entries, seconds: np.ndarray | None) -> pd.DataFrame:
    amounts = np.zeros(0)
    if seconds is not None and seconds.max() > 0:
        hours = 24 * entries.days + np.minimum(seconds // 3600, 23)
        amounts = tally(hours, int(hours.max()) + 1, entries.amounts, entries.live & (seconds >= 0))
    return pd.DataFrame({"hour": np.flatnonzero(amounts > 0), "amount": amounts[amounts > 0]})


def _are_instalments(names: list[str], exports: list[Export]) -> bool:
    """Whether sheets such as "2023" and "2024", or "ATM 1" and "ATM 2", make up one table."""
    stems = set(map(without_periods, names))
    if len(stems) > 1 or len(exports) < len(names) or len({e.keys.get("amount") for e in exports}) > 1:
        return False
    spans = sorted(export.span for export in exports if export.span)
    atms = [atm for export in exports for atm in export.days.atms]
    return all(a[1] < b[0] for a, b in pairwise(spans)) or len(set(atms)) == len(atms)
