"""Cash by denomination: as rows or as columns, counted in banknotes or in value."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import cash_words as w
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration, likeliest, spelt
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.values.numbers import is_currency_code
from atm_pipeline.ingest.wording import counted, listed, quoted, setting

_COUNT = known.COUNT | known.terms("bills banknotes scheine billetes billets купюр")
_NUMBER = re.compile(r"\d+(?:[\s.,'’]000)*")
_FACE_VALUE = re.compile(r"(1|2|5|25)0*")
_SMALLEST_TOP_NOTE = 10  # the headers 1, 2 and 5 are numbers of cassettes
_AGREEING_SHARE = 0.9
_NAMES_NOTE = spelt("banknote", w.NOTE)
_SAYS_NOTHING = spelt(words=w.CASSETTE + w.NOTE + "x s of no number")

ByNote = dict[int, np.ndarray]  # for each denomination, each entry's value in it, or NaN


class NotePart(NamedTuple):
    """A column of figures, and the denomination that its header or another column gives it."""

    column: int
    note: int = 0
    named_in: int | None = None


class NoteColumns(NamedTuple):
    measure: str | None = None  # the declared one that their headers name, if they do
    parts: tuple[NotePart, ...] = ()

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(part.column for part in self.parts)


def note_columns(table: InputTable, columns: list[int], label: int | None) -> NoteColumns:
    """Among columns of figures, the likes of balance_50 or cassette1_count, or the count beside a `label`."""
    names, declaration = table.grid.names, table.declaration
    numbers = {c: found[0] for c in columns[:100] if len(found := _NUMBER.findall(names[c])) == 1}
    # A header such as cassette2_denom says that this column gives the note of the other columns with a 2.
    naming = {n: c for c, n in numbers.items() if _NAMES_NOTE(names[c]) is not None and not _is_note(n)}
    families: dict[str, list[NotePart]] = defaultdict(list)  # by their header without its number
    for column, number in numbers.items():
        if column not in naming.values():
            note = _note(number) if _is_note(number) else 0
            families[_NUMBER.sub(" ", names[column])].append(NotePart(column, note, naming.get(number)))

    sets = {stem: parts for stem, parts in families.items() if _are_denominations(parts)}
    if label is not None:
        sets = {names[c]: [NotePart(c, named_in=label)] for c in columns if known.mentions(names[c], _COUNT)}
    # The main measure's columns come before those of another, and sums of cash before counts.
    places = {stem: _place_among_measures(stem, declaration) for stem in sets}
    ranked = [
        (place, known.mentions(stem, _COUNT), stem) for stem, place in places.items() if place is not None
    ]
    if not ranked:
        return NoteColumns()
    place, _, stem = min(ranked)
    return NoteColumns([*declaration.measures, None][place], tuple(sets[stem]))


def _are_denominations(parts: list[NotePart]) -> bool:
    notes = [part.note for part in parts]
    by_header = len(notes) > 1 and all(notes) and max(notes) >= _SMALLEST_TOP_NOTE
    return by_header or all(part.named_in is not None for part in parts)


def denomination_column(grid: CellGrid, columns: list[int]) -> int | None:
    unnumbered = [column for column in columns if not _NUMBER.search(grid.names[column])]
    return next(iter(likeliest(grid.names, _NAMES_NOTE, unnumbered)), None)


def value_by_note(
    table: InputTable, parts: tuple[NotePart, ...], figures: list[np.ndarray], total: np.ndarray | None
) -> tuple[ByNote, bool]:
    """The value in each note, and whether the parts' `figures` count notes.

    `total` is the value of all the parts together, where a column gives it.
    """
    grid, counts = table.grid, np.array(figures)
    faces = np.array([np.resize(_notes_of(grid, part), len(figures[0])) for part in parts])
    titles = [grid.title(part.column) for part in parts]
    if not (faces > 0).any():
        if total is None and known.mentions(titles[0], _COUNT) and (counts > 0).any():
            raise UserError(f"{grid.label}: {quoted(titles[0])} counts notes, but no denomination is given.")
        return {}, False
    unit = table.settings.counted_in or _unit(table, titles, counts, faces, total)
    if unit is None:
        grid.notices.append(
            f"The denominations do not fit the amounts in {listed(titles)}, and were not used."
        )
        return {}, False
    if unit == "notes" and (lost := np.count_nonzero(np.isnan(faces) & (counts > 0))):
        grid.notices.append(f"Left out {counted(lost, 'count')} of notes whose denomination cannot be read.")
    values = counts * faces if unit == "notes" else counts
    notes = np.unique(faces[faces > 0]).astype(int).tolist()
    grid.detected["denominations"] = f"{', '.join(map(str, notes))}, counted in {unit}"
    return {note: added_up(np.where(faces == note, values, np.nan)) for note in notes}, unit == "notes"


def added_up(figures: np.ndarray) -> np.ndarray:
    """The sum of several rows of figures, which is NaN only where all are."""
    return np.where(np.isnan(figures).all(axis=0), np.nan, np.nansum(figures, axis=0))


def _unit(
    table: InputTable, titles: list[str], counts: np.ndarray, faces: np.ndarray, total: np.ndarray | None
) -> str | None:
    """By the total, else by the headers, else by whether the figures are multiples of their banknotes."""
    if total is not None:
        sums = {"value": np.nansum(counts, axis=0), "notes": np.nansum(counts * faces, axis=0)}
        paid = np.abs(total) > 0
        for unit, found in sums.items():
            if np.isclose(np.abs(found), np.abs(total))[paid].sum() >= _AGREEING_SHARE * paid.sum():
                return unit
        if table.declaration.flow:  # whereas a balance may have a bin's cash on top
            return None
    if known.mentions(titles[0], _COUNT):
        return "notes"
    filled = (np.abs(counts) > 0) & (faces > 0)
    if 2 * np.count_nonzero(counts[filled] % faces[filled]) <= np.count_nonzero(filled):
        return "value"
    doubt, choose = "holds no multiples of its denomination", setting("counted_in", "notes", "value")
    if total is None and not known.mentions(titles[0], known.MONEY):
        table.grid.notices.append(
            f"{listed(titles[:1])} {doubt}, so it was read as counting notes. Set {choose}."
        )
        return "notes"
    if total is None and not table.declaration.flow:
        raise UserError(
            f"{table.grid.label}: {listed(titles[:1])} {doubt}, so it may count notes. Set {choose}."
        )
    return None


def _place_among_measures(header: str, declaration: Declaration) -> int | None:
    """Which measure a header names once "notes" is taken out of it. Past the last, if it says only "cash"."""
    words = [word for word in known.words(header) if word not in _COUNT and _SAYS_NOTHING(word) is None]
    plain = " ".join(word for word in words if not is_currency_code(word))
    places = [place for place, rank in enumerate(declaration.measures.values()) if rank(plain) is not None]
    if places:
        return places[0]
    return len(declaration.measures) if not plain or declaration.bare(plain) is not None else None


def _notes_of(grid: CellGrid, part: NotePart) -> np.ndarray:
    """Each row's denomination, or NaN."""
    if part.named_in is None:
        return np.array([part.note], float)
    cells = grid.cells(part.named_in)
    return np.array(list(map(_note_in, cells.values.to_pylist())), float)[cells.codes]


def _note_in(label: str) -> float:
    """From the likes of 50, 50.00, EUR 50, 1 000 or 5E+01."""
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?\d\d?", label):
        return float(label)
    found = _NUMBER.findall(re.sub(r"[.,]00?$", "", label))
    return _note(found[0]) if len(found) == 1 else np.nan


def _note(number: str) -> int:
    return int(re.sub(r"\D", "", number))


def _is_note(number: str) -> bool:
    return bool(_FACE_VALUE.fullmatch(str(_note(number)))) and _note(number) >= 5
