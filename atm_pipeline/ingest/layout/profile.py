"""What each column holds, judged on a sample of its rows."""

import re
from functools import cache

import numpy as np

from atm_pipeline.ingest.files.cells import matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.values.dates import date_share
from atm_pipeline.ingest.values.numbers import MISSING, looks_numeric

_SAMPLE_CELLS, _SAMPLE_ROWS, _SAMPLE_DATES = 500_000, 2_000, 40
_DECIMALS = re.compile(r"[.,](\d\d?|\d{4,})\D*$")


class Profile:
    def __init__(self, grid: CellGrid) -> None:
        width = len(grid.columns)
        rows = grid.sample(min(_SAMPLE_ROWS, max(30, _SAMPLE_CELLS // width)))
        cells = grid.take(rows).cells(*range(width))
        self._values = cells.values
        self._codes = cells.codes.reshape(width, len(rows))
        self._filled = ~matching(cells.values, MISSING)[self._codes]
        filled = self._filled.sum(axis=1)
        self.empty: np.ndarray = filled == 0
        self.numeric: np.ndarray = 2 * looks_numeric(cells)[self._codes].sum(axis=1) > filled
        self.holds_dates = cache(self._holds_dates)

    def texts(self, column: int, most: int = _SAMPLE_ROWS) -> list[str]:
        """Some of the column's cells that are not blank."""
        codes = self._codes[column][self._filled[column]]
        return self._values.take(codes[:: max(1, len(codes) // most)]).to_pylist()

    def size(self, column: int) -> float:
        """Roughly the column's mean figure, before the decimal mark is known."""
        return sum(self.figures(column)) / self._codes.shape[1]

    def follows(self, column: int, key: int) -> bool:
        """Whether the column seems to have one value for each value of `key`, and so describes that."""
        keys = len(set(self._codes[key]))
        return (
            5 * keys <= self._codes.shape[1]
            and len(set(zip(*self._codes[[key, column]], strict=True))) == keys
        )

    def figures(self, column: int) -> list[float]:
        return list(map(_rough_number, self.texts(column)))

    def _holds_dates(self, column: int) -> bool:
        return date_share(self.texts(column, _SAMPLE_DATES)) >= 0.5


def _rough_number(text: str) -> float:
    if re.fullmatch(r"[0-9](\.[0-9]+)?[eE][-+]?[0-9][0-9]?", text):
        return float(text)
    return float(re.sub(r"[^0-9]", "", _DECIMALS.sub("", text))[:15] or 0)
