"""Whether a table is long or wide, and which columns hold its ATMs and amounts."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.columns import find_fields
from atm_pipeline.ingest.declaration import likeliest
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout import wide
from atm_pipeline.ingest.layout.amount_column import BARE, figure_columns
from atm_pipeline.ingest.layout.atm_column import named_atm, unnamed_atm
from atm_pipeline.ingest.layout.banknotes import NotePart, denomination_column, note_columns
from atm_pipeline.ingest.layout.date_column import date_cells, date_columns
from atm_pipeline.ingest.layout.header import columns_of
from atm_pipeline.ingest.layout.profile import Profile
from atm_pipeline.ingest.privacy import is_personal
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.values.dates import date_share
from atm_pipeline.ingest.values.ids import clean_id
from atm_pipeline.ingest.vocabulary import consists_of, is_summary
from atm_pipeline.ingest.wording import NoTable, listed, setting


@dataclass(frozen=True)
class Layout:
    atm: int | None  # None where ATMs run across, or the file is of one ATM
    date: tuple[int, ...]  # empty where days run across
    amounts: tuple[int, ...] = ()
    across: tuple[str, ...] = ()  # the ATM or the day of each of those, in a wide export
    measure: str = BARE  # which of the declared measures `amounts` hold
    figures: dict[str, tuple[int, ...]] = field(default_factory=dict)  # the other declared ones
    labels: dict[str, int] = field(default_factory=dict)
    notes: tuple[NotePart, ...] = ()  # the columns that split the main measure by denomination

    @property
    def used(self) -> set[int]:
        figures = {column for columns in self.figures.values() for column in columns}
        figures |= {part.column for part in self.notes}
        atm = () if self.atm is None else (self.atm,)
        return {*atm, *self.date, *self.amounts, *figures, *self.labels.values()}

    @property
    def is_of_one_atm(self) -> bool:
        return self.atm is None and not self.across

    def as_keys(self, grid: CellGrid) -> dict[str, str]:
        """The reading keys that would name the columns in use."""
        keys = {} if self.atm is None else {"atm_id": grid.title(self.atm)}
        if self.date:
            keys["date"] = ",".join(map(grid.title, self.date))
        figures = {} if self.across else {self.measure: self.amounts} | self.figures
        keys |= {name: " + ".join(map(grid.title, columns)) for name, columns in figures.items()}
        return keys | {name: grid.title(column) for name, column in self.labels.items()}


def find_layout(table: InputTable) -> Layout:
    grid, declaration, settings, _ = table
    profile = Profile(grid)
    date = date_columns(grid, profile, settings.date, declaration.keys["date"])
    rest = [column for column in range(len(grid.names)) if column not in date]
    labels = find_fields(grid, profile, declaration, declaration.labels, rest)
    # A flow's rows of one day add up anyway, so their denomination is no declared label.
    note = denomination_column(grid, rest) if declaration.flow else labels.get("denomination")
    rest = [column for column in rest if column not in (*labels.values(), note)]
    layout = replace(_shape(table, profile, date, rest, note), labels=labels)
    if note is not None and (layout.across or len(layout.amounts) == 1):
        layout = replace(layout, notes=(NotePart(layout.amounts[0], named_in=note),))
    unused = [column for column in rest[:100] if column not in layout.used and profile.numeric[column]]
    if declaration.flow and (deposits := [c for c in unused if known.is_deposits(grid.names[c])]):
        grid.detected["deposits"] = f"the column {listed(map(grid.title, deposits))}"
    if layout.across and (unread := [c for c in rest if c not in layout.used and grid.cells(c).used()]):
        kind = "ATMs" if layout.date else "days"
        grid.notices.append(f"Columns that are not {kind} were left out: {listed(map(grid.title, unread))}.")
    return layout


def _shape(
    table: InputTable, profile: Profile, date: tuple[int, ...], rest: list[int], note: int | None
) -> Layout:
    grid, declaration, settings, _ = table
    if crossed := wide.crossed_columns(grid, profile, date, settings.amount, declaration):
        if date and (date_share(list(crossed.values())) < 0.5 or all(map(str.isdecimal, crossed.values()))):
            return _with_atms_across(grid, date, crossed)
        return _with_days_across(grid, profile, crossed, settings.atm_id)
    days = wide.day_columns(grid, as_figures=not date) if not (settings.date or settings.amount) else {}
    if len(days) > (2 if date else 0):
        return _with_days_across(grid, profile, days, settings.atm_id)
    if not date:
        separate = "Separate them by commas, semicolons or tabs"
        advice = separate if len(grid.names) == 1 else f"Set {setting('date', 'COLUMN')}"
        raise NoTable(f"{grid.label} has no date column. {columns_of(grid)} {advice}.")

    if settings.layout == "wide":
        return _with_atms_across(grid, date, wide.atm_columns(grid, profile, rest))
    atm = named_atm(grid, profile, rest, settings.atm_id)
    if atm is None and not declaration.flow:
        # In a short file an id need not come twice. A wrong guess matches no ATM, which stops the run.
        is_long = any(declaration.is_measure(grid.names[column]) for column in rest)
        texts = [
            c for c in rest[:1] if is_long and not (profile.numeric[c] or is_personal(grid.names[c], ()))
        ]
        atm = next(iter(likeliest(grid.names, declaration.keys["atm_id"], rest) or texts), None)
    if atm is not None and (settings.atm_id or settings.amount or not _is_itself_an_atm(table, profile, atm)):
        return _long(table, profile, Layout(atm, date), [column for column in rest if column != atm], note)

    dates = date_cells(grid, date)
    repeats = np.count_nonzero(dates.counts[~dates.empty]) < 0.75 * dates.counts[~dates.empty].sum()
    if not (settings.amount or declaration.chosen.keys() & declaration.measures.keys()):
        across = wide.atm_columns(grid, profile, rest)
        if wide.are_atms(profile, across, repeats):
            return _with_atms_across(grid, date, across)
    layout = _long(table, profile, Layout(None, date), rest, note)
    rest = [column for column in rest if column not in layout.used and not profile.empty[column]]
    return replace(layout, atm=unnamed_atm(grid, profile, dates, rest, repeats, settings.layout))


def _long(table: InputTable, profile: Profile, keys: Layout, rest: list[int], note: int | None) -> Layout:
    """The layout `keys`, which has only its ATM and date, with the figures among the `rest`."""
    by_note = note_columns(table, [c for c in rest if profile.numeric[c] or profile.empty[c]], note)
    figures = figure_columns(table, profile, rest, keys.atm, by_note)
    measure = next(iter(figures))
    amounts = figures.pop(measure)
    figures = {name: columns for name, columns in figures.items() if columns != by_note.columns}
    notes = by_note.parts if by_note.measure in (None, measure) else ()
    return replace(keys, amounts=amounts, measure=measure, figures=figures, notes=notes)


def _is_itself_an_atm(table: InputTable, profile: Profile, column: int) -> bool:
    """Whether "Terminal" is the ATM at the airport: its figures keep changing, and no column is an amount."""
    names, texts = table.grid.names, profile.texts(column)
    changing = profile.numeric[column] and len(set(texts)) > max(10, len(texts) / 2)
    bare = consists_of(names[column], known.MACHINE)
    return bool(changing) and bare and not any(map(table.declaration.is_measure, names))


def _with_atms_across(grid: CellGrid, date: tuple[int, ...], across: dict[int, str]) -> Layout:
    if not across:
        raise NoTable(
            f"{grid.label} has no column of amounts with an ATM's name above it. {columns_of(grid)}"
        )
    names = pd.Series([clean_id(name) for name in across.values()])
    if names.duplicated().any():
        raise UserError(
            f"{grid.label} has more than one column for {listed(names[names.duplicated()].unique())}. "
            "Give each ATM one column."
        )
    if unnumbered := [name for name in names if not wide.is_numbered(name)]:
        grid.notices.append(
            f"Each column was read as an ATM, as {listed(unnumbered)}. If the file is of one ATM, set "
            f"{setting('amount', 'COLUMN')}."
        )
    return Layout(None, date, tuple(across), tuple(across.values()))


def _with_days_across(grid: CellGrid, profile: Profile, days: dict[int, str], wanted: str | None) -> Layout:
    rest = [c for c in sorted(set(range(len(grid.names))) - set(days)) if not profile.empty[c]]
    rest = [column for column in rest if not is_summary(grid.names[column])]
    atm = named_atm(grid, profile, rest, wanted)
    if atm is None:
        likely = [column for column in rest if known.id_rank(grid.names[column]) is not None] or rest
        if len(likely) > 1:
            likely = [
                c for c in likely if len(set(profile.texts(c))) == len(profile.texts(c)) and c < min(days)
            ]
        if len(likely) != 1:
            raise UserError(
                f"{grid.label} has a column for each day, and it is not clear which column names the ATM. "
                f"Set {setting('atm_id', 'COLUMN')}."
            )
        atm = likely[0]
    return Layout(atm, (), tuple(days), tuple(days.values()))
