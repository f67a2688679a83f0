"""Driving times between the depot and the ATMs: a row for each trip, or a square table."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from atm_pipeline.ingest.columns import Columns
from atm_pipeline.ingest.declaration import Declaration, spelt
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.profile import Profile
from atm_pipeline.ingest.reader import FileResult, InputTable, read_input
from atm_pipeline.ingest.tables import DEPOT, TRAVEL_TIMES
from atm_pipeline.ingest.values.ids import Labels, clean_id, likeness, parse_ids
from atm_pipeline.ingest.wording import counted
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline.tables import TEXT

NO_UNIT = "not given: minutes, unless the coordinates show that they are seconds"
_MINUTES_IN = {"minutes": 1, "seconds": 1 / 60, "hours": 60, "duration": 1}
_OTHER_UNITS = "ms milli* km m metres meters miles distance* "
_PLACE = "lat* lon* lng name time "
TRIPS = Declaration(
    "travel_times",
    "the driving times",
    keys={
        "from": spelt(
            "from from_id source start von desde de da van nereden откуда", "from orig* start", _PLACE
        ),
        "to": spelt("to to_id target end nach hasta a para naar nereye куда", "to dest* ziel", _PLACE),
    },
    measures={
        "minutes": spelt("minutes", "minut* mins min dakika dk мин*"),
        "seconds": spelt("seconds", "s sec secs second* sekunde* segundo* saniye sn сек*"),
        "hours": spelt("hours", "h hr hrs hour hours stunden horas heures"),
        "duration": spelt(  # in a unit that its header does not give
            "traveltime drivetime drivingtime duration time",
            "*time duration* dura[cçt]* durée *dauer *zeit süre* tiempo temp[os] время",
            unless=_OTHER_UNITS,
        ),
    },
)
_TOP_ROWS = 10  # among which the header of a square table is sought
_DISTINCT_SHARE = 0.9  # of the places down its side. A list of trips names each many times


def read_travel_times(folder: Path, settings: InputSettings) -> FileResult:
    """TRAVEL_TIMES, in the file's order. It is empty if none is configured."""
    # A square table has no header for its times, so a key such as seconds = "*" is about all its cells.
    header = next(filter(None, map(settings.keys_of(TRIPS.key).get, _MINUTES_IN)), "duration")
    trips = read_input(folder, settings, TRIPS, _trips, lambda grid: _by_trip(grid, header))
    return replace(trips, facts={"trips": len(trips.table)}) if trips else FileResult(TRAVEL_TIMES.empty())


def _trips(table: InputTable) -> pd.DataFrame:
    columns, legs = Columns(table), pd.DataFrame()
    for end in ("from", "to"):
        names, codes = columns.ids(end)
        columns.refuse(codes < 0, "an end of the trip is missing. Add it, or remove the row.")
        legs[f"{end}_id"] = Labels(
            [DEPOT if likeness(name) == DEPOT else name for name in names], codes
        ).series()
    legs["minutes"] = _minutes(columns, table.declaration).round(6)
    known_time = legs["minutes"].notna().to_numpy()
    if blanks := np.count_nonzero(~known_time & (legs["from_id"] != legs["to_id"])):
        table.grid.notices.append(f"Left out {counted(blanks, 'trip')} with no time.")
    kept = known_time & ~columns.repeats(legs, known_time)
    conflicts = np.zeros(len(legs), bool)
    conflicts[kept] = legs[kept].duplicated(["from_id", "to_id"])
    columns.refuse(conflicts, "an earlier line gives this trip another time. Keep one.")
    return TRAVEL_TIMES.conform(legs[kept])


def _minutes(columns: Columns, declaration: Declaration) -> np.ndarray:
    units = [unit for unit in _MINUTES_IN if unit in columns.found]
    unit = next((unit for unit in units if unit in declaration.chosen), units[0])
    texts = pd.Series(columns.texts(unit), dtype=TEXT)
    if texts.dropna().str.fullmatch(r"\d+:\d\d:\d\d").all():
        columns.grid.detected["unit"] = "hours, minutes and seconds"
        return pd.to_timedelta(texts).dt.total_seconds().to_numpy() / 60
    columns.grid.detected["unit"] = NO_UNIT if unit == "duration" else unit
    return columns.numbers(unit) * _MINUTES_IN[unit]


def _by_trip(grid: CellGrid, header: str) -> CellGrid:
    """A square table as the columns from, to and `header`. Any other table stays as it is."""
    width = len(grid.columns)
    if width < 3 or not len(grid):
        return grid
    top = [list(grid.names)] if grid.names else grid.rows(np.arange(min(len(grid), _TOP_ROWS)))
    for row, cells in enumerate(top):
        if sum(map(bool, cells)) < max(2, width / 2):  # a title
            continue
        below = np.arange(0 if grid.names else row + 1, len(grid))
        for side in (0, 1, width - 1):  # the second may follow an empty column, or one of row numbers
            places = parse_ids(grid.cells(side).take(below))
            down = {_plain(name): name for name in places.names}
            across = {c: _plain(clean_id(cell)) for c, cell in enumerate(cells) if cell and c != side}
            shared = len(down.keys() & across.values())
            are_distinct = len(down) > _DISTINCT_SHARE * np.count_nonzero(places.codes >= 0)
            if are_distinct and shared >= max(2, len(across) / 2, len(down) / 2):
                body = grid.take(below[places.codes >= 0])
                numeric = Profile(body).numeric
                ends = {
                    c: down.get(name, cells[c]) for c, name in across.items() if name in down or numeric[c]
                }
                return _unfolded(body, side, ends, header)
        if all(cells[1:]):  # the header of a list, whose first trips might pass for a square
            break
    return grid


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", likeness(name))


def _unfolded(body: CellGrid, side: int, ends: dict[int, str], header: str) -> CellGrid:
    def stacked(columns: list[int]) -> pa.ChunkedArray:
        return pa.chunked_array([body.columns[c].cast(pa.string()).combine_chunks() for c in columns])

    to = pa.array(list(ends.values())).take(np.repeat(np.arange(len(ends)), len(body)))
    body.detected["layout"] = "square, from each row's place to each column's"
    return replace(
        body,
        columns=[stacked([side] * len(ends)), pa.chunked_array([to]), stacked(list(ends))],
        lines=pd.Index(np.tile(body.lines, len(ends))),
        names=("from", "to", header),
        widths=None,
        ragged=None,
    )
