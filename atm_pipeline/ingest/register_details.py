"""The register's columns on an ATM's history and servicing.

Banks' registers use these headers for other things too, so none of them stops a run. A cell that does not
parse is passed over, and so is a whole column of which most do not, unless it has exactly our name.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.columns import Columns
from atm_pipeline.ingest.declaration import spelt
from atm_pipeline.ingest.files.cells import matching
from atm_pipeline.ingest.values.numbers import MISSING
from atm_pipeline.ingest.values.schedules import (
    DAY_MINUTES,
    Span,
    days_of_week,
    minute_of_day,
    time_span,
    weekly_hours,
)
from atm_pipeline.ingest.wording import counted, listed, quoted, setting

NO_DATE = r"\b(9999|2999|2099|1970|1900|1899|1753|0001|0000)|^0$"  # what systems write for a blank date
_TEXTS = {
    "predecessor_id": "predecessor predecessoratm replaces replacesatm previousatmid previousid oldatmid",
    "model": "atmmodel machinemodel terminalmodel devicemodel modelname modelo modell",
    "depot": "depotid depotname cashcentre cashcenter",
    "name": "atmname terminalname sitename locationname nombre nom nome bezeichnung adı название",
    "address": "streetaddress siteaddress street adresse anschrift adres dirección endereço indirizzo адрес",
}
_DATES = {
    "moved_on": "moved movedate moveddate datemoved relocated relocatedon relocationdate",
    "closed_from": "closurestart closurefrom temporarilyclosedfrom outofservicefrom",
    "closed_until": "closedto closedtill closureend closureuntil temporarilycloseduntil outofserviceuntil",
}
_NUMBERS = {
    "expected_weekly": "expectedweeklyvolume expectedweeklydemand expectedweeklywithdrawals weeklyestimate",
    "visit_cost": "costpervisit costofvisit visitfee replenishmentcost citcost",
    "share_before_visit": "",
    "deposit_capacity": "bincapacity depositbincapacity cashincapacity depositlimit",
    "recycle_share": "recyclingshare recyclerate recyclingrate",
}
_PHRASES = {
    "service_days": "visitdays deliverydays replenishmentdays serviceday citdays",
    "opens_at": "opens openfrom opentime openingtime accessfrom windowstart servicewindowstart",
    "closes_at": "closes openuntil opento closetime closingtime accessuntil windowend servicewindowend",
    "opening_hours": """openhours accesshours businesshours workinghours hours timewindow servicewindow
        öffnungszeiten horario horaires orari çalışmasaatleri""",
    "arrives_at": "arrivaltime usualarrival visittime",
    "note_mix": "cassettemix denominationmix",
}
DETAILS = {
    name: spelt(f"{name} {others}") for name, others in (_TEXTS | _DATES | _NUMBERS | _PHRASES).items()
}
_WHOLE = 0.011  # shares may miss 1 by this much: three times 0.33 will do


def _note_mix(text: str) -> str | None:
    """`20=40%, 50=60%` as `50:0.6 20:0.4`."""
    pairs = re.findall(r"(\d+)\s*[:=]\s*(\d*[.,]?\d+)\s*(%?)", text)
    shares = {int(note): float(share.replace(",", ".")) / (100 if cent else 1) for note, share, cent in pairs}
    if abs(sum(shares.values()) - 1) > _WHOLE:
        return None
    return " ".join(f"{note}:{shares[note]:g}" for note in sorted(shares, reverse=True))


_A_TIME = (minute_of_day, "is not a time of day. Write it as 08:30.")
_PARSERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "service_days": (days_of_week, 'is not days of the week. Write them as "Mon-Fri" or "Mon Thu".'),
    "note_mix": (_note_mix, 'is no mix of notes that adds up to 1. Write it as "50:0.6 20:0.4".'),
    "opens_at": _A_TIME,
    "closes_at": _A_TIME,
    "opening_hours": (weekly_hours, 'is not opening hours. Write them as "Mo-Fr 09:00-12:00, 14:00-17:00".'),
    "arrives_at": (
        lambda text: time_span(text) or time_span(f"{text}-{text}"),
        "is not a time or a window. Write it as 13:00 or 09:00-17:00.",
    ),
}
# One end alone would mean something else, such as a closure that never ends.
_PAIRS = (("closed_from", "closed_until"), ("opens_at", "closes_at"))


def read_details(table: Columns, mark: str | None) -> dict[str, np.ndarray]:
    details: dict[str, np.ndarray] = {}
    unread = {field: _read_into(details, table, field, mark) for field in DETAILS if field in table.found}
    for field, rows in unread.items():
        for name in details.keys() & next((pair for pair in _PAIRS if field in pair), [field]):
            details[name] = np.where(rows, np.array(None, details[name].dtype), details[name])
    if (weeks := details.pop("opening_hours", None)) is not None:
        # The same one span on every day needs no more than its two ends.
        plain = [week[0][0] if week and week == [week[0][:1]] * len(week) else None for week in weeks]
        is_plain = pd.isna(weeks) | np.array(list(map(bool, plain)))
        details["opening_hours"] = np.where(is_plain, np.array(None), table.texts("opening_hours"))
        details = _ends(plain, "opens_at", "closes_at") | details
    if "arrives_at" in details:
        details |= _ends(details.pop("arrives_at"), "arrives_from", "arrives_until")
    if "closes_at" in details:  # closing at 00:00 is closing at the day's end
        details["closes_at"] = np.where(details["closes_at"] == 0, DAY_MINUTES, details["closes_at"])
    _note_unused_times(table, unread.keys())
    return details


def _ends(spans: Iterable[Span | None], start: str, end: str) -> dict[str, np.ndarray]:
    ends = np.array([span or (np.nan, np.nan) for span in spans], float)
    return {start: ends[:, 0], end: ends[:, 1]}


def _note_unused_times(table: Columns, named: Iterable[str]) -> None:
    """They may be a lunch break, or a Saturday's hours, which the vans would then ignore."""
    grid, told = table.grid, {table.grid.detected[field] for field in named}
    unused = [
        c for c in range(len(grid.names)) if c not in table.found.values() and grid.title(c) not in told
    ]
    if titles := [grid.title(c) for c in unused if any(map(_is_hours, grid.cells(c).used().values()))]:
        grid.notices.append(
            f"Columns with times of day were not used: {listed(titles)}. If they say when a crew can "
            f"get in, set {setting('opens_at', 'COLUMN')} and closes_at, or join them as opening_hours."
        )


def _is_hours(text: str) -> bool:
    return bool(re.match(r"\D*\d\d?:\d\d", text))


def _read_into(details: dict[str, np.ndarray], table: Columns, field: str, mark: str | None) -> np.ndarray:
    """Adds the field if it can be used, says what cannot, and returns the rows whose cell was not read."""
    grid, column = table.grid, table.found[field]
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
    is_ours = known.squeezed(grid.names[column]) == known.squeezed(field)
    if np.count_nonzero(filled & ~unread) >= (1 if is_ours else filled.sum() / 2):
        ends = next((" and ".join(pair) for pair in _PAIRS if field in pair), field)
        grid.notices.append(
            f"{told} Until then, {counted(unread.sum(), 'ATM')} will be planned without {ends}."
        )
        return unread
    details.pop(field, None)
    del table.found[field]
    grid.notices.append(f"The column {quoted(grid.title(column))} was not used as {field}: {told}")
    return filled


def _column(table: Columns, field: str, mark: str | None) -> np.ndarray:
    if field in _DATES:
        return table.dates(field, NO_DATE)
    if field in _NUMBERS:
        return table.numbers(field, mark)
    cells = table.grid.cells(table.found[field])
    blank = matching(cells.values, MISSING)
    if field in _TEXTS:
        texts = table.texts(field) if field not in ("model", "depot") else table.groups(field)
        return np.where(blank[cells.codes], np.array(None), texts)
    parse, fault = _PARSERS[field]
    values = np.full(len(blank), None)
    for code, text in cells.used().items():
        values[code] = parse(text)
    table.refuse((pd.isna(values) & ~blank)[cells.codes], fault, field)
    return values[cells.codes].astype(float if parse is minute_of_day else object)


def _check(table: Columns, field: str, details: dict[str, np.ndarray]) -> None:
    if field == "closed_until" and "closed_from" in details:
        table.refuse(details[field] < details["closed_from"], "is before the closure starts.", field)
    if field in ("share_before_visit", "recycle_share"):
        table.refuse(details[field] > 1, "is more than the whole. Write a share as 0.45.", field)
    if field == "deposit_capacity":  # as registers mark a machine without a bin
        details[field][details[field] == 0] = np.nan
    if field == "predecessor_id":  # a column of former ids repeats those that never changed
        details[field][details[field] == table.texts("atm_id")] = None
