"""ATM ids and other labels: text, cleaned just enough to match from table to table."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from atm_pipeline.ingest.files.cells import Cells
from atm_pipeline.tables import TEXT

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u202a-\u202e\ufeff]")
_EXCEL_DRESS = re.compile(r'="(.*)"|\'(\d+)|(\d+)[.,]0{1,2}')
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")


class Labels(NamedTuple):
    names: list[str]  # sorted
    codes: np.ndarray  # for each cell its place in `names`, or -1 if it is empty

    def among(self, chosen: Sequence[bool] | np.ndarray, blanks: bool = False) -> np.ndarray:
        """For each cell, whether its name is one of those chosen."""
        if not blanks and not np.any(chosen):
            return np.zeros(len(self.codes), bool)
        return np.array([*chosen, blanks], bool)[self.codes]

    def names_in(self, rows: np.ndarray) -> list[str]:
        return [self.names[code] for code in np.unique(self.codes[rows]) if code >= 0]

    def series(self) -> pd.Series:
        names = pa.array(self.names, pa.large_string())
        return pd.Series(names.take(pa.array(self.codes, mask=self.codes < 0)), dtype=TEXT)

    def texts(self) -> np.ndarray:
        return np.array([*self.names, None], object)[self.codes]


def clean_id(text: str) -> str:
    """`0012`, `13E4` and `NA` stay as they are; `8526.0` and `="8526"` become `8526`."""
    if text.isascii() and text.replace("-", "").isalnum():
        return text
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    dressed = _EXCEL_DRESS.fullmatch(text)
    return dressed[dressed.lastindex or 0].strip() if dressed else text


def likeness(name: str) -> str:
    """What two spellings of one word share, whatever their case, their letters' width or a full stop."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def is_rounded(name: str) -> bool:
    """Whether a spreadsheet has cut a long id down to the likes of 1.23457E+11, merging ATMs."""
    return bool(_ROUNDED.fullmatch(name))


def parse_ids(cells: Cells) -> Labels:
    cleaned = {code: clean_id(text) for code, text in cells.used().items()}
    names = sorted(set(cleaned.values()) - {""})
    places = {name: place for place, name in enumerate(names)}
    of_value = np.full(len(cells.values), -1, np.int16 if len(names) < 1 << 15 else np.int32)
    of_value[list(cleaned)] = [places.get(name, -1) for name in cleaned.values()]
    return Labels(names, of_value[cells.codes])
