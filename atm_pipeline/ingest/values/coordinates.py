"""Latitudes and longitudes, in decimal degrees or in degrees, minutes and seconds."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.cells import Cells, matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.values.numbers import MISSING, western_digits
from atm_pipeline.ingest.wording import counted

_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([-−+NSEW]?)\s*{_PART}\s*(?:[°º]\s*(?:{_PART}\s*['′’]\s*(?:{_PART}\s*[\"″”'′]*)?)?)?\s*([NSEW]?)"
)
_MOST_FAULTY = 0.05


def parse_coordinates(grid: CellGrid, latitude: int, longitude: int) -> tuple[np.ndarray, np.ndarray]:
    """Both are NaN where either is missing or impossible, and at 0, 0, which geocoders write on failure."""
    columns = grid.cells(latitude), grid.cells(longitude)
    north, east = map(_degrees, columns)
    blank = np.logical_and(*(matching(cells.values, MISSING)[cells.codes] for cells in columns))
    blank |= (north == 0) & (east == 0)
    faulty = ~blank & ~((np.abs(north) <= 90) & (np.abs(east) <= 180))
    if count := np.count_nonzero(faulty):
        row = int(np.argmax(faulty))
        said = ", ".join(grid.quote(row, column) for column in (latitude, longitude))
        if count > max(1, _MOST_FAULTY * len(grid)) or faulty.all():
            raise UserError(
                f"{grid.place(row)}: {said} is not a latitude and a longitude "
                f"({counted(count, 'such row')}). Give degrees (WGS 84), and check that they are not swapped."
            )
        grid.notices.append(
            f"Ignored impossible coordinates in {counted(count, 'row')}, as on line {grid.lines[row]}: "
            f"{said}."
        )
    return np.where(blank | faulty, np.nan, north), np.where(blank | faulty, np.nan, east)


def _degrees(cells: Cells) -> np.ndarray:
    texts = pc.replace_substring(cells.values, ",", ".")  # no angle has thousands
    plain = matching(texts, r"^-?\d+(\.\d+)?([eE][-+]?\d+)?$")
    degrees = np.empty(len(texts))
    degrees[plain] = texts.filter(plain).cast(pa.float64()).to_numpy()
    degrees[~plain] = [_angle(text) for text in texts.filter(~plain).to_pylist()]
    return degrees[cells.codes]


def _angle(text: str) -> float:
    match = _ANGLE.fullmatch(western_digits(text.replace("º", "°")).upper())
    if not match:
        return np.nan
    degrees = float(match[2]) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
    return -degrees if set(match[1] + match[5]) & set("-−SW") else degrees
