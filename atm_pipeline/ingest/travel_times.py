"""Driving times between the depot and the ATMs: a row for each trip, or a square table."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from atm_pipeline.ingest.columns import Columns
from atm_pipeline.ingest.declaration import Declaration, spelt
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.reader import FileResult, InputTable, read_input
from atm_pipeline.ingest.tables import DEPOT, TRAVEL_TIMES
from atm_pipeline.ingest.values.ids import Labels, clean_id, likeness, parse_ids
from atm_pipeline.ingest.wording import counted
from atm_pipeline.settings.inputs import InputSettings

NO_UNIT = "not given: minutes, unless the coordinates show that they are seconds"
_MINUTES_IN = {"minutes": 1, "seconds": 1 / 60, "hours": 60, "duration": 1}
_DISTANCE = "km m metres meters miles distance* "
_PLACE = "lat* lon* lng name time "
_TOP_ROWS = 10  # of a square table, among which its header is sought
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
            unless=_DISTANCE,
        ),
    },
)


def read_travel_times(folder: Path, settings: InputSettings) -> FileResult:
    """TRAVEL_TIMES, in the file's order. It is empty if none is configured."""
    own = settings.keys_of(TRIPS.key)
    # In a square table, a key such as seconds = "*" can only be about all the cells.
    header = next(({unit: own[unit]} for unit in _MINUTES_IN if unit in own), {"duration": "duration"})
    trips = read_input(folder, settings, TRIPS, _trips, lambda grid: _by_trip(grid, *header.values()))
    return replace(trips, facts={"trips": len(trips.table)}) if trips else FileResult(TRAVEL_TIMES.empty())


def _trips(table: InputTable) -> pd.DataFrame:
    columns, legs = Columns(table), pd.DataFrame()
    for end in ("from", "to"):
        names, codes = columns.ids(end)
        columns.refuse(codes < 0, "an end of the trip is missing. Add it, or remove the row.")
        legs[f"{end}_id"] = Labels(
            [DEPOT if likeness(name) == DEPOT else name for name in names], codes
        ).series()
    unit = next(
        unit
        for unit in (*table.declaration.chosen, *_MINUTES_IN)
        if unit in _MINUTES_IN.keys() & columns.found
    )
    table.grid.detected["unit"] = NO_UNIT if unit == "duration" else unit
    legs["minutes"] = (columns.numbers(unit) * _MINUTES_IN[unit]).round(6)
    known_time = legs["minutes"].notna().to_numpy()
    if blanks := np.count_nonzero(~known_time & (legs["from_id"] != legs["to_id"])):
        table.grid.notices.append(f"Left out {counted(blanks, 'trip')} with no time.")
    kept = known_time & ~columns.repeats(legs, known_time)
    conflicts = np.zeros(len(legs), bool)
    conflicts[kept] = legs[kept].duplicated(["from_id", "to_id"])
    columns.refuse(conflicts, "an earlier line gives this trip another time. Keep one.")
    return TRAVEL_TIMES.conform(legs[kept])


def _by_trip(grid: CellGrid, header: str) -> CellGrid:
    """A square table as a row for each trip. It is told by a row that names the places of a column."""
    if len(grid.columns) < 3 or not len(grid):
        return grid
    top = [list(grid.names)] if grid.names else grid.rows(np.arange(min(len(grid), _TOP_ROWS)))
    for row, cells in enumerate(top):
        across = {column: clean_id(cell) for column, cell in enumerate(cells) if cell}
        for first in range(min(3, len(cells) - 2)):  # after an empty column, or one of row numbers
            below = grid.take(np.arange(0 if grid.names else row + 1, len(grid)), first + 1)
            down = parse_ids(below.cells(first))
            ends = [column for column, name in across.items() if column > first]
            is_square = len(down.names) > np.count_nonzero(down.codes >= 0) * 0.9
            shared = len({across[column] for column in ends}.intersection(down.names))
            if is_square and shared >= max(2, len(ends) / 2, len(down.names) / 2):
                return _unfolded(
                    grid, len(grid) - len(below), first, {end: across[end] for end in ends}, header
                )
    return grid


def _unfolded(grid: CellGrid, start: int, first: int, ends: dict[int, str], header: str) -> CellGrid:
    def stacked(columns: list[int]) -> pa.ChunkedArray:
        return pa.chunked_array([grid.columns[c][start:].cast(pa.string()).combine_chunks() for c in columns])

    rows = len(grid) - start
    to = pa.chunked_array([pa.array(list(ends.values())).take(np.repeat(np.arange(len(ends)), rows))])
    grid.detected["layout"] = "square, from each row's place to each column's"
    columns, lines = (
        [stacked([first] * len(ends)), to, stacked(list(ends))],
        np.tile(grid.lines[start:], len(ends)),
    )
    return replace(
        grid, columns=columns, lines=pd.Index(lines), names=("from", "to", header), widths=None, ragged=None
    )
