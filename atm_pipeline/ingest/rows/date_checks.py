"""Holding the dates as read against the rest of the file: its weekdays, and the days of the month."""

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.files.cells import Cells
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.values.dates import day_text
from atm_pipeline.ingest.values.schedules import WEEKDAYS, weekday_of
from atm_pipeline.ingest.wording import listed, quoted, setting

_SAMPLE_ROWS, _SEARCHED_COLUMNS, _FEWEST_ROWS = 2000, 60, 5
_WEEKDAY = known.terms("weekday dow dayofweek weekdayno weekdaynumber wochentag haftanıngünü")
_MOST_SPELLINGS = 21
_THURSDAY = 3  # 1970-01-01
# A wrong reading meets one weekday in seven, or a few more. A business day that ends early meets most.
_LEAST_AGREEMENT = 0.5
_LAST_GROUP = 12  # weekdays, weeks and months are numbered up to this, and a month's days go beyond it


def check_dates(entries: Entries) -> None:
    grid, date = entries.grid, entries.layout.date
    if not date or not entries.live.any():
        return
    what = listed(map(grid.title, date))
    sample = np.random.default_rng(0).choice(len(entries.live), min(len(entries.live), _SAMPLE_ROWS), False)
    sample = sample[entries.live[sample]]
    if len(date) == 3:
        dates = entries.days[sample].astype("datetime64[D]")
        months = dates.astype("datetime64[M]")
        days = np.unique((dates - months).astype(int) + 1)
        if len(np.unique(months)) > 2 and len(days) > 1 and days.max() <= _LAST_GROUP:
            raise UserError(
                f"{grid.label}: {quoted(grid.title(date[2]))} is not the day of the month, as it never "
                f"passes {days.max()}. Export whole dates, or name the right columns with "
                f"{setting('date', 'COLUMN')}."
            )
    if fault := _against_weekdays(entries, sample):
        if len(date) == 3 or entries.dates.guessed:
            key = setting("date", "COLUMN") if len(date) == 3 else setting("date_order", "dmy", "mdy")
            raise UserError(f"{grid.label}: the dates in {what} cannot be right: {fault}. Check {key}.")
        grid.notices.append(f"Check the dates in {what}: {fault}.")


def _against_weekdays(entries: Entries, sample: np.ndarray) -> str | None:
    """What is wrong, if the file has columns of weekdays and none of them agrees with the dates."""
    grid = entries.grid
    rows, first = np.unique(entries.row_of(sample), return_index=True)
    part, days = grid.take(rows, _SEARCHED_COLUMNS), entries.days[sample[first]]
    actual = (days + _THURSDAY) % 7
    fault = None
    for column in set(range(len(part.columns))) - entries.layout.used:
        cells = part.cells(column)
        said, numbered = _weekdays(cells, known.squeezed(grid.names[column]) in _WEEKDAY)
        stated = said >= 0
        if stated.sum() < max(_FEWEST_ROWS, 0.9 * len(rows)) or len(np.unique(said[stated])) < 3:
            continue
        gaps = np.bincount((said - actual)[stated] % 7, minlength=7)
        agreeing = gaps.max() if numbered else gaps[0]  # the numbering may start on any day
        if agreeing >= _LEAST_AGREEMENT * stated.sum():
            return None
        row = int(np.argmax(stated & (said != actual)))
        fault = f"most do not fall on the weekday in {quoted(grid.title(column))}"
        if not numbered:
            weekday = WEEKDAYS[actual[row]].title()
            fault += f", as on {grid.unit} {part.lines[row]}: {day_text(days[row])} is a {weekday}"
    return fault


def _weekdays(cells: Cells, called_so: bool) -> tuple[np.ndarray, bool]:
    """Each cell's weekday or -1, and whether they are given by number."""
    labels = cells.used()
    numbered = called_so and all(map(str.isdecimal, labels.values()))
    said = np.full(len(cells.values), -1)
    for code, text in labels.items() if len(labels) <= _MOST_SPELLINGS else ():
        day = int(text) % 7 if numbered else None if text.isdecimal() else weekday_of(text)
        said[code] = -1 if day is None else day
    return said[cells.codes], numbered
