"""Whether an export is long or wide, and which columns hold its ATMs and amounts."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.amount_column import amount_columns
from atm_pipeline.ingest.exports.date_column import date_cells, date_columns
from atm_pipeline.ingest.exports.profile import Profile
from atm_pipeline.ingest.files.grid import Cells, Grid
from atm_pipeline.ingest.header import columns_of, named_column
from atm_pipeline.ingest.values.date_forms import NO_DAY, date_form, language_of
from atm_pipeline.ingest.values.ids import clean_id, parse_ids
from atm_pipeline.ingest.vocabulary import consists_of, is_summary, mentions
from atm_pipeline.ingest.wording import NoTable, listed, setting
from atm_pipeline.settings.inputs import InputSettings

_NO_ATM = known.terms("type kind category currency status channel card denomination cassette tip tür tipo")


@dataclass(frozen=True)
class Layout:
    shape: Literal["long", "atms_across", "days_across"]
    atm: int | None  # None where ATMs run across, or the file is of one ATM
    date: tuple[int, ...]  # empty where days run across
    amounts: tuple[int, ...]

    @property
    def used(self) -> set[int]:
        return {*self.date, *self.amounts} | ({self.atm} if self.atm is not None else set())


def find_layout(grid: Grid, settings: InputSettings) -> Layout:
    profile = Profile(grid)
    date = date_columns(grid, profile, settings.date)
    days = _days_across(grid, as_figures=not date) if not (settings.date or settings.amount) else ()
    if len(days) > (2 if date else 0):
        return _with_days_across(grid, profile, days, settings)
    if not date:
        raise NoTable(f"{grid.label} has no date column. {columns_of(grid)} Set {setting('date', 'COLUMN')}.")

    rest = [column for column in range(len(grid.names)) if column not in date]
    if settings.layout == "wide":
        return _with_atms_across(grid, date, _possible_atms(grid, profile, rest))
    atm = named_column(grid, settings.atm_id, "atm_id") if settings.atm_id else _named_atm(grid, rest)
    if atm is not None:
        rest = [column for column in rest if column != atm]
        return Layout("long", atm, date, amount_columns(grid, profile, rest, settings.amount))

    dates = date_cells(grid, date)
    repeats = len(dates.used()) < 0.75 * dates.counts[~dates.empty].sum()
    if not settings.amount:
        across = _possible_atms(grid, profile, rest)
        if _are_atms([grid.names[column] for column in across], repeats):
            return _with_atms_across(grid, date, across)
    amounts = amount_columns(grid, profile, rest, settings.amount)
    rest = [column for column in rest if column not in amounts and not profile.empty[column]]
    return Layout("long", _unnamed_atm(grid, dates, rest, repeats, settings.layout), date, amounts)


def _named_atm(grid: Grid, columns: list[int]) -> int | None:
    ranks = {c: rank for c in columns[:200] if (rank := known.id_rank(grid.names[c])) is not None}
    best = [column for column, rank in ranks.items() if rank == min(ranks.values()) < 4]
    if len(best) > 1:
        first, *others = (pd.factorize(parse_ids(grid.cells(column)).codes)[0] for column in best)
        if not all(np.array_equal(first, other) for other in others):
            titles = [grid.title(column) for column in best]
            raise UserError(
                f"{grid.label} has several ATM columns: {listed(titles)}. "
                f"Set {setting('atm_id', *titles[:2])}."
            )
    return best[0] if best else None


def _unnamed_atm(
    grid: Grid, dates: Cells, columns: list[int], repeats: bool, layout: str | None
) -> int | None:
    """A column called just "id", or the one that tells a day's rows apart. None means a single ATM."""
    cells = {
        column: grid.cells(column)
        for column in columns
        if not mentions(grid.names[column], _NO_ATM | known.MONEY | known.WITHDRAWAL | known.TRANSACTION)
        and not (
            known.is_other_measure(grid.names[column]) or consists_of(grid.names[column], known.CALENDAR)
        )
    }
    sizes = {column: len(found.used()) for column, found in cells.items()}
    one_day = len(dates.used()) == 1
    possible = [column for column in cells if one_day or sizes[column] <= 0.75 * len(grid)]
    called_id = [column for column in possible if known.id_rank(grid.names[column]) is not None]
    if called_id:
        return min(called_id, key=lambda column: not mentions(grid.names[column], known.IDENTIFIER))
    possible = [column for column in possible if sizes[column] > 1]
    if not possible or not (repeats or any(":" in dates.text(row) for row in (0, len(grid) // 2))):
        return None
    telling = [
        column
        for column in possible
        if len(pd.unique(dates.codes.astype(np.int64) * len(cells[column].values) + cells[column].codes))
        >= 0.95 * len(grid)
    ]
    if repeats and len(telling) == 1:
        grid.notices.append(
            f"The column {listed([grid.title(telling[0])])} was taken to name the ATM. If it does not, set "
            f"{setting('atm_id', 'COLUMN')}."
        )
        return telling[0]
    if not repeats and len(dates.used()) == len({text[:10] for text in dates.used().values()}):
        return None
    if layout:
        grid.notices.append(
            f"All rows were taken to be of one ATM. If not, set {setting('atm_id', 'COLUMN')}."
        )
        return None
    raise UserError(
        f"{grid.label} has several rows a day, and it is not clear which column names the ATM. "
        f"{columns_of(grid)} Set {setting('atm_id', 'COLUMN')}. If all rows are of one ATM, set "
        f"{setting('layout', 'transactions')}."
    )


def _possible_atms(grid: Grid, profile: Profile, columns: list[int]) -> list[int]:
    def is_flag(column: int) -> bool:
        texts = set() if re.search(r"\d", grid.names[column]) else set(profile.texts(column))
        return texts == {"0", "1"}

    return [
        column
        for column in columns
        if (name := grid.names[column])
        and (profile.numeric[column] or profile.empty[column])
        and not (is_summary(name) or name.startswith("Unnamed: ") or known.id_rank(name) == 4)
        and (name.isdecimal() or not (consists_of(name, known.CALENDAR) or is_flag(column)))
    ]


def _are_atms(names: list[str], dates_repeat: bool) -> bool:
    """Whether the headers of the numeric columns name ATMs, rather than figures such as cash in and out."""
    others = [name for name in names if known.is_other_measure(name)]
    figures = [name for name in names if known.is_amount(name)] + others
    numbered = [name for name in names if re.search(r"\d", name) or mentions(name, known.MACHINE)]
    if not names or (dates_repeat and len(numbered) < max(2, len(names))):
        return False
    if len(numbered) == len(names) > 1 and not others:
        return len({re.sub(r"\d+", "", name) for name in figures}) < 2 or len(figures) < len(names) / 3
    # An ATM may stand at the Cash & Carry, but none is called "Amount" or "Deposits".
    plain = known.MONEY | known.WITHDRAWAL | known.DEPOSIT | {"in", "out", "total", "count"}
    return len(figures) < len(names) / 3 and not any(consists_of(name, plain) for name in figures)


def _with_atms_across(grid: Grid, date: tuple[int, ...], across: list[int]) -> Layout:
    if not across:
        raise NoTable(
            f"{grid.label} has no column of amounts with an ATM's name above it. {columns_of(grid)}"
        )
    names = pd.Series([clean_id(grid.names[column]) for column in across])
    if names.duplicated().any():
        raise UserError(
            f"{grid.label} has more than one column for {listed(names[names.duplicated()].unique())}. "
            "Give each ATM one column."
        )
    _note_unread(grid, {*date, *across}, "ATMs")
    return Layout("atms_across", None, date, tuple(across))


def _days_across(grid: Grid, as_figures: bool) -> tuple[int, ...]:
    """The columns whose header is a date. One such as 45292 may also be an ATM."""
    names = [name if as_figures or not name.isdecimal() else "" for name in grid.names]
    middle = names[len(names) // 2 :][:20]
    language = language_of(middle) if any(re.search(r"\d\D+\d", name) for name in middle) else language_of([])
    if not any(max(date_form(name, language).days) != NO_DAY for name in middle):
        return ()
    language = language_of(names)
    forms = [date_form(name, language) for name in names]
    return tuple(column for column, form in enumerate(forms) if max(form.days) != NO_DAY)


def _with_days_across(grid: Grid, profile: Profile, days: tuple[int, ...], settings: InputSettings) -> Layout:
    rest = [c for c in sorted(set(range(len(grid.names))) - set(days)) if not profile.empty[c]]
    rest = [column for column in rest if not is_summary(grid.names[column])]
    atm = named_column(grid, settings.atm_id, "atm_id") if settings.atm_id else _named_atm(grid, rest)
    if atm is None:
        likely = [column for column in rest if known.id_rank(grid.names[column]) is not None] or rest
        if len(likely) != 1:
            raise UserError(
                f"{grid.label} has a column for each day, and it is not clear which column names the ATM. "
                f"Set {setting('atm_id', 'COLUMN')}."
            )
        atm = likely[0]
    _note_unread(grid, {atm, *days}, "days")
    return Layout("days_across", atm, (), days)


def _note_unread(grid: Grid, read: set[int], kind: str) -> None:
    others = [column for column in range(len(grid.names)) if column not in read]
    if unread := [grid.title(column) for column in others if grid.cells(column).used()]:
        grid.notices.append(f"Columns that are not {kind} were left out: {listed(unread)}.")
