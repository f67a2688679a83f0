"""The register's columns on an ATM's history and servicing.

Banks' registers use these headers for other things too, so none of them stops a run. A column that does not
parse is passed over. If it has exactly our name, only its faulty cells are: they are typing mistakes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.fields import spelt
from atm_pipeline.ingest.files.cells import matching
from atm_pipeline.ingest.side_table import SideTable
from atm_pipeline.ingest.values.numbers import MISSING
from atm_pipeline.ingest.values.schedules import DAY_MINUTES, days_of_week, minute_of_day, time_span
from atm_pipeline.ingest.wording import counted, quoted

NO_DATE = r"\b(9999|2999|2099|1970|1900|1899|1753|0001|0000)|^0$"  # what systems write for a blank date
_TEXTS = {
    "predecessor_id": "predecessor predecessoratm replaces replacesatm previousatmid previousid oldatmid",
    "model": "atmmodel machinemodel terminalmodel devicemodel modelname modelo modell",
    "depot": "depotid depotname cashcentre cashcenter",
}
_DATES = {
    "moved_on": "moved movedate moveddate datemoved relocated relocatedon relocationdate",
    "closed_from": "closurestart closurefrom temporarilyclosedfrom outofservicefrom",
    "closed_until": "closedto closedtill closureend closureuntil temporarilycloseduntil outofserviceuntil",
}
_NUMBERS = {
    "expected_weekly": "expectedweeklyvolume expectedweeklydemand expectedweeklywithdrawals weeklyestimate",
    "visit_cost": "costpervisit costofvisit visitfee replenishmentcost citcost",
}
_SCHEDULES = {
    "service_days": "visitdays deliverydays replenishmentdays serviceday citdays",
    "opens_at": "opens openfrom opentime openingtime accessfrom windowstart",
    "closes_at": "closes openuntil opento closetime closingtime accessuntil windowend",
    "opening_hours": "openhours accesshours businesshours workinghours hours timewindow",
}
_A_TIME = (minute_of_day, "is not a time of day. Write it as 08:30.")
_PARSERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "service_days": (days_of_week, 'is not days of the week. Write them as "Mon-Fri" or "Mon Thu".'),
    "opens_at": _A_TIME,
    "closes_at": _A_TIME,
    "opening_hours": (time_span, "is not opening hours. Write them as 08:30-17:00."),
}
# One end alone would mean something else, such as a closure that never ends.
_PAIRS = (("closed_from", "closed_until"), ("opens_at", "closes_at"))


def read_details(table: SideTable, mark: str | None) -> dict[str, np.ndarray]:
    details: dict[str, np.ndarray] = {}
    unread = {}
    for field, synonyms in (_TEXTS | _DATES | _NUMBERS | _SCHEDULES).items():
        if table.claim(field, spelt(f"{field} {synonyms}")):
            unread[field] = _read_into(details, table, field, mark)
    for field, rows in unread.items():
        for name in details.keys() & next((pair for pair in _PAIRS if field in pair), [field]):
            details[name] = np.where(rows, np.array(None, details[name].dtype), details[name])
    if (hours := details.pop("opening_hours", None)) is not None:
        ends = np.array([pair or (np.nan, np.nan) for pair in hours], float)
        details = {"opens_at": ends[:, 0], "closes_at": ends[:, 1]} | details
    if "closes_at" in details:  # closing at 00:00 is closing at the day's end
        details["closes_at"] = np.where(details["closes_at"] == 0, DAY_MINUTES, details["closes_at"])
    return details


def _read_into(details: dict[str, np.ndarray], table: SideTable, field: str, mark: str | None) -> np.ndarray:
    """Adds the field if it can be used, says what cannot, and returns the rows whose cell was not read."""
    grid, column = table.grid, table.columns[field]
    cells, faults = grid.cells(column), table.excused.setdefault(field, [])
    filled = ~matching(cells.values, MISSING)[cells.codes]
    try:
        details[field] = _column(table, field, mark)
        _check(table, field, details)
    except UserError as error:  # about the whole column, such as the order of its dates
        faults.append((filled, str(error)))
    unread = np.zeros(len(grid), bool)
    for rows, _ in faults:
        unread |= rows
    if not faults:
        return unread
    told = " ".join(message.removeprefix(grid.label).lstrip(",: ") for _, message in faults)
    # Maps write opening_hours in a language of their own.
    is_ours = known.squeezed(grid.names[column]) == known.squeezed(field) and field != "opening_hours"
    if is_ours and (filled & ~unread).any():
        ends = next((" and ".join(pair) for pair in _PAIRS if field in pair), field)
        grid.notices.append(
            f"{told} Until then, {counted(unread.sum(), 'ATM')} will be planned without {ends}."
        )
        return unread
    details.pop(field, None)
    del table.columns[field]
    grid.notices.append(f"The column {quoted(grid.title(column))} was not used as {field}: {told}")
    return filled


def _column(table: SideTable, field: str, mark: str | None) -> np.ndarray:
    if field in _DATES:
        return table.dates(field, NO_DATE)
    if field in _NUMBERS:
        return table.numbers(field, mark)
    cells = table.grid.cells(table.columns[field])
    blank = matching(cells.values, MISSING)
    if field in _TEXTS:
        texts = table.texts(field) if field == "predecessor_id" else table.groups(field)
        return np.where(blank[cells.codes], np.array(None), texts)
    parse, fault = _PARSERS[field]
    values = np.full(len(blank), None)
    for code, text in cells.used().items():
        values[code] = parse(text)
    table.refuse((pd.isna(values) & ~blank)[cells.codes], fault, field)
    return values[cells.codes].astype(float if parse is minute_of_day else object)


def _check(table: SideTable, field: str, details: dict[str, np.ndarray]) -> None:
    if field == "closed_until" and "closed_from" in details:
        table.refuse(details[field] < details["closed_from"], "is before the closure starts.", field)
    if field == "predecessor_id":  # a column of former ids repeats those that never changed
        details[field][details[field] == table.texts("atm_id")] = None
