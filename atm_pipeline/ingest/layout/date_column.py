"""Which column, or which three, say the day of a row."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import LOOSE, Rank, likeliest
from atm_pipeline.ingest.files.cells import ENCODED, Cells, matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.header import find_column, named_column, several_columns
from atm_pipeline.ingest.layout.profile import Profile
from atm_pipeline.ingest.values.ids import parse_ids
from atm_pipeline.ingest.vocabulary import consists_of, mentions

_SEARCHED_COLUMNS = 60
_OF_THE_WITHDRAWAL = known.TRANSACTION | known.WITHDRAWAL | {"transactiondate", "txndate", "trxdate"}
_NO_PART = known.OTHER_DATE | known.terms("week working is pay holiday special fiscal dayofyear")
_TIMESTAMP = r"^(\d{4}[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]\d{4})[T ]\d\d?:\d\d"
_PARTS = (
    (known.YEAR, r"(\d\d)?\d\d(\.0)?"),
    (known.MONTH, r"(0?[1-9]|1[0-2])(\.0)?|[^\W\d_]{3,}\.?"),
    (known.DAY, r"(0?[1-9]|[12]\d|3[01])(\.0)?"),
)


def date_columns(grid: CellGrid, profile: Profile, wanted: str | None, own: Rank) -> tuple[int, ...]:
    """One column, or those of the year, month and day, or none. `own` ranks this input's names for it."""
    if wanted:
        return _given(grid, wanted)
    width = len(grid.names)
    searched = [c for c in range(width) if c < _SEARCHED_COLUMNS or c == width - 1]
    fitting = [c for c in searched if not profile.numeric[c] or own(grid.names[c]) != LOOSE]
    fitting = [c for c in fitting if own(grid.names[c]) is not None and profile.holds_dates(c)]
    if called_so := likeliest(grid.names, own, fitting):
        return (_foremost(grid, profile, called_so),)
    columns = [c for c in searched if not mentions(grid.names[c], known.OTHER_DATE)]
    named = [c for c in columns if mentions(grid.names[c], known.DATE)]
    written = [c for c in columns if not profile.numeric[c] and profile.holds_dates(c)]
    # A column of figures holds dates only if its name says so: 45000 is also a sum of money.
    dated = [c for c in named if profile.holds_dates(c) and (c in written or not _is_figure(grid.names[c]))]
    if dated:
        return (_foremost(grid, profile, dated),)
    if parts := _three_parts(grid, profile):
        return parts
    if written:
        return (_foremost(grid, profile, written),)
    if running := [c for c in columns[:3] if _runs_like_days(profile, c)]:
        return (running[0],)
    # Dates of another calendar, say. Reading them will tell the cause.
    return tuple(c for c in named if consists_of(grid.names[c], known.DATE | _OF_THE_WITHDRAWAL))[:1]


def date_cells(grid: CellGrid, columns: tuple[int, ...]) -> Cells:
    if len(columns) == 1:
        return grid.cells(*columns)
    parts = [parse_ids(grid.cells(column)) for column in columns]
    shape = [len(part.names) + 1 for part in parts]
    codes, combinations = pd.factorize(np.ravel_multi_index([part.codes + 1 for part in parts], shape))
    years, months, days = (
        np.array(["", *part.names], object)[places]
        for part, places in zip(parts, np.unravel_index(combinations, shape), strict=True)
    )
    texts = [
        f"{_four_figures(year)}-{month}-{day}".strip("-")
        for year, month, day in zip(years, months, days, strict=True)
    ]
    return Cells.from_texts(texts, codes)


def date_and_time_cells(grid: CellGrid, columns: tuple[int, ...]) -> tuple[Cells, Cells | None]:
    """Timestamps of the usual kinds are cut in two, since millions of them have few days and times."""
    column = grid.columns[columns[0]]
    middle = column[len(column) // 2 :][:100].cast(pa.string())
    are_few = column.type == ENCODED and 10 * sum(len(chunk.dictionary) for chunk in column.chunks) < len(
        column
    )
    if len(columns) > 1 or are_few or not matching(middle, _TIMESTAMP).any():
        return date_cells(grid, columns), None
    dates, times = [], []
    for chunk in column.chunks:
        texts = chunk.cast(pa.string())
        date, time = pc.utf8_slice_codeunits(texts, 0, 10), pc.utf8_slice_codeunits(texts, 11)
        cut = pc.match_substring_regex(texts, _TIMESTAMP)
        if cut.false_count:
            if pc.any(pc.match_substring_regex(texts.filter(pc.invert(cut)), r"\d:\d\d")).as_py():
                return date_cells(grid, columns), None
            date, time = pc.if_else(cut, date, texts), pc.if_else(cut, time, "")
        dates.append(date.dictionary_encode())
        times.append(time.dictionary_encode())
    return Cells.of(pa.chunked_array(dates)), Cells.of(pa.chunked_array(times))


def _four_figures(year: str) -> str:
    return f"{19 if int(year) >= 80 else 20}{year:0>2}" if re.fullmatch(r"[0-9][0-9]?", year) else year


def _given(grid: CellGrid, wanted: str) -> tuple[int, ...]:
    parts = re.split(r"[,+]", wanted)
    if len(parts) != 3 or find_column(grid, wanted):
        return (named_column(grid, wanted, "date"),)
    columns = [named_column(grid, part, "date") for part in parts]
    by_name = [
        [column for column in columns if mentions(grid.names[column], words)]
        for words in (known.YEAR, known.MONTH, known.DAY)
    ]
    return tuple(found[0] for found in by_name) if all(len(f) == 1 for f in by_name) else tuple(columns)


def _is_figure(name: str) -> bool:
    return mentions(name, known.MONEY) and not mentions(name, frozenset({"date"}))


def _three_parts(grid: CellGrid, profile: Profile) -> tuple[int, ...]:
    def fits(column: int, words: frozenset[str], pattern: str) -> bool:
        if not mentions(grid.names[column], words) or mentions(grid.names[column], _NO_PART):
            return False
        texts = profile.texts(column, 50)
        return 2 * sum(bool(re.fullmatch(pattern, text)) for text in texts) > len(texts)

    parts: list[int] = []
    for words, pattern in _PARTS:
        columns = [
            c
            for c in range(min(len(grid.names), _SEARCHED_COLUMNS))
            if c not in parts and fits(c, words, pattern)
        ]
        if not columns:
            return ()
        parts.append(min(columns, key=lambda column: not consists_of(grid.names[column], words)))
    return tuple(parts)


def _runs_like_days(profile: Profile, column: int) -> bool:
    """Serials or YYYYMMDD under a header that does not say so."""
    if not profile.holds_dates(column):
        return False
    figures = np.unique(
        [int(text) for text in profile.texts(column) if text.isdecimal() and len(text) in (5, 8)]
    )
    return (
        len(figures) > (1 if figures.min(initial=10**8) > 10**7 else 7) and np.median(np.diff(figures)) == 1
    )


def _foremost(grid: CellGrid, profile: Profile, columns: list[int]) -> int:
    """Of several date columns, the withdrawal's own rather than the posting or value date."""
    for preferred in (
        lambda name: mentions(name, _OF_THE_WITHDRAWAL),
        lambda name: mentions(name, frozenset({"start"})) and mentions(name, _OF_THE_WITHDRAWAL),
        lambda name: mentions(name, known.ACTUAL),
        lambda name: known.squeezed(name) == "date",
        lambda name: consists_of(name, known.DATE),
    ):
        columns = [column for column in columns if preferred(grid.names[column])] or columns
    if len({tuple(text[:10] for text in profile.texts(column)) for column in columns}) > 1:
        raise several_columns(grid, "date columns", columns, "date")
    return columns[0]
