"""Which column of a long export holds each of its figures."""

import re

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import likeliest
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.banknotes import NoteColumns
from atm_pipeline.ingest.layout.header import find_column, named_column, several_columns, tell_guess
from atm_pipeline.ingest.layout.profile import Profile
from atm_pipeline.ingest.privacy import is_personal
from atm_pipeline.ingest.reader import InputTable
from atm_pipeline.ingest.vocabulary import consists_of, mentions
from atm_pipeline.ingest.wording import NoTable, listed, quoted, setting

_NO_CASH = known.IDENTIFIER | known.terms(
    """type region cluster branch zip postcode latitude longitude lat lon long temperature temp humidity
    pressure wind rain clouds age duration"""
)
_COUNTABLE = known.terms("total atm deposits withdrawals abhebungen auszahlungen retiros retraits saques")
BARE = "amount"  # the main measure, where its header does not say which it is
_SMALLEST_MEAN_WITHDRAWAL = 20
_LEAST_SPREAD = 0.025  # of the mean. Cash varies far more than this, and postcodes and air pressure less


def figure_columns(
    table: InputTable, profile: Profile, columns: list[int], atm: int | None, by_note: NoteColumns
) -> dict[str, tuple[int, ...]]:
    """Each figure's column, or several to add up. The main measure comes first.

    The columns `by_note` stand for a measure that has no column of its own.
    """
    grid, declaration, settings, _ = table
    ranks, main = {**declaration.measures, **declaration.figures}, next(iter(declaration.measures))
    chosen = ({main: settings.amount} if settings.amount else {}) | dict(declaration.chosen)
    found = {name: _given(grid, chosen[name], name) for name in ranks if chosen.get(name)}

    def free(among: list[int]) -> list[int]:
        return [column for column in among if not any(column in taken for taken in found.values())]

    columns = [column for column in columns if column not in by_note.columns]
    numeric = [column for column in columns if profile.numeric[column] and "%" not in grid.names[column]]
    for name, rank in ranks.items():
        if name not in chosen and (likely := likeliest(grid.names, rank, free(numeric))):
            found[name] = _among(table, profile, likely, free(numeric), name)
    if by_note.measure:
        found.setdefault(by_note.measure, by_note.columns)
    if measures := [name for name in (*chosen, *ranks) if name in found and name in declaration.measures]:
        # A visit may give its load on one row and what was added on the next. Otherwise one measure will do.
        others = [name for name in found if declaration.planned or name not in measures]
        return {name: found[name] for name in (measures[0], *others)}
    if likely := likeliest(grid.names, declaration.bare, free(numeric)):
        # "Amount" says too little to be preferred to other sums of cash under a header that is not known.
        least = profile.size(likely[0]) / _SMALLEST_MEAN_WITHDRAWAL
        rivals = [
            c for c in free(numeric) if profile.size(c) > least and _may_be_amount(table, profile, c, atm)
        ]
        return {BARE: _among(table, profile, sorted({*likely, *rivals}), free(numeric), BARE)} | found
    if by_note.parts:
        return {BARE: by_note.columns} | found
    if unread := [column for column in free(columns) if declaration.is_measure(grid.names[column])]:
        return {main: (unread[0],)} | found  # reading it will tell what is wrong with its cells
    return {BARE: (_guessed(table, profile, free(numeric), atm),)} | found


def _given(grid: CellGrid, wanted: str, key: str) -> tuple[int, ...]:
    names = [wanted] if find_column(grid, wanted) else wanted.split("+")
    return tuple(dict.fromkeys(named_column(grid, name, key) for name in names))


def _among(
    table: InputTable, profile: Profile, likely: list[int], numeric: list[int], key: str
) -> tuple[int, ...]:
    """Of columns that are equally likely by their headers, the one to read, or the cassettes to add up."""
    grid, declaration = table.grid, table.declaration
    totals = [column for column in numeric if known.is_summary(grid.names[column])]
    totals = [c for c in totals if c not in likely and not known.is_other_measure(grid.names[c])]
    has_cassettes = "cassette" in declaration.labels
    if has_cassettes and len(likely) == 1:
        return (likely[0],)
    chosen = (
        likely[0] if len(likely + totals) == 1 else _foremost(grid, profile, likely, totals, has_cassettes)
    )
    if chosen is not None:
        _note_unnamed_neighbour(grid, profile, numeric, chosen)
        return (chosen,)
    titles = map(grid.title, likely + totals)
    if has_cassettes and len({re.sub(r"\d+|(?<=[ _])[A-Da-d]\b", "0", title) for title in titles}) == 1:
        return tuple(likely)
    what = declaration.what if key in (BARE, next(iter(declaration.measures))) else f'"{key}"'
    advice = f' To add columns up, join them with "+". If each is an ATM, set {setting("layout", "wide")}.'
    raise several_columns(grid, f"columns that may hold {what}", likely + totals, key, advice)


def _note_unnamed_neighbour(grid: CellGrid, profile: Profile, numeric: list[int], chosen: int) -> None:
    """A merged "Withdrawals" may stand over a count and an amount, with nothing to say which is which."""
    beside = chosen + 1
    unnamed = beside in numeric and not grid.names[beside] and grid.overfull is None
    if unnamed and profile.size(beside) >= _SMALLEST_MEAN_WITHDRAWAL * profile.size(chosen):
        grid.notices.append(
            f"{quoted(grid.title(chosen))} was taken to hold the cash. If it is a count, and the "
            f"larger figures beside it are the cash, set {setting('amount', grid.title(beside))}."
        )


def _guessed(table: InputTable, profile: Profile, numeric: list[int], atm: int | None) -> int:
    """No header speaks of cash. The one column that may hold it is taken, and none is picked from several."""
    grid, what = table.grid, table.declaration.what
    possible = [column for column in numeric if _may_be_amount(table, profile, column, atm)]
    if len(possible) != 1:
        wide = f" If each column is an ATM, set {setting('layout', 'wide')}." * (len(possible) > 1)
        raise (UserError if possible else NoTable)(
            f"{grid.label} has no column that clearly holds {what}. Export it with the amounts, "
            f"or if one does hold them, set {setting('amount', 'COLUMN')}.{wide}"
        )
    if not consists_of(grid.names[possible[0]], known.SUMMARY | {"y"}):
        tell_guess(grid, possible[0], f"hold {what}", "amount")
    return possible[0]


def _may_be_amount(table: InputTable, profile: Profile, column: int, atm: int | None) -> bool:
    name, figures = table.grid.names[column], profile.figures(column)
    is_worded = bool(name) and not consists_of(name, known.SUMMARY | {"y"})
    return not (
        known.is_other_measure(name)
        or table.declaration.other(name) is not None
        or mentions(name, _NO_CASH)
        or consists_of(name, known.CALENDAR)
        or known.id_rank(name) is not None
        or is_personal(name, profile.texts(column, 20))
        or (is_worded and atm is not None and profile.follows(column, atm))
        or (is_worded and len(figures) >= 10 and np.std(figures) < _LEAST_SPREAD * np.mean(figures))
    )


def _unqualified(grid: CellGrid, sums: dict[int, float]) -> int | None:
    """The header "Withdrawals" beside "Pre_Withdrawals", unless it may be a count."""
    names = {column: re.sub(r"[(\[].*", "", grid.names[column]) for column in sums}
    plain = [column for column, name in names.items() if consists_of(name, known.MONEY | known.WITHDRAWAL)]
    if len(plain) != 1 or _SMALLEST_MEAN_WITHDRAWAL * sums[plain[0]] <= max(sums.values()):
        return None
    rivals = [column for column in names if column != plain[0]]
    surer = known.SUMMARY | (frozenset() if mentions(names[plain[0]], known.WITHDRAWAL) else known.WITHDRAWAL)
    if any(mentions(names[column], surer) for column in rivals):
        return None
    grid.notices.append(
        f"{quoted(grid.title(plain[0]))} was taken to hold the cash withdrawn, and not "
        f"{listed(map(grid.title, rivals))}. To choose otherwise, set {setting('amount', 'COLUMN')}."
    )
    return plain[0]


def _foremost(
    grid: CellGrid, profile: Profile, likely: list[int], totals: list[int], only_sum: bool
) -> int | None:
    """The sum of the others; else the one sum of money among counts; else the plainest name."""
    sums = {column: profile.size(column) for column in likely + totals}
    largest = max(sums, key=sums.__getitem__)
    others = [column for column in sums if column != largest]
    if len(others) > 1 and np.isclose(sums[largest], sum(sums[column] for column in others), rtol=1e-3):
        return largest
    if only_sum:
        return None
    counts = all(
        consists_of(grid.names[column], _COUNTABLE)
        and sums[largest] >= _SMALLEST_MEAN_WITHDRAWAL * sums[column]
        for column in others
    )
    if counts and (mentions(grid.names[largest], known.MONEY) or largest in totals):
        return largest
    if len(likely) == 1:  # a bare total beside withdrawals and deposits is of both
        return likely[0] if mentions(grid.names[likely[0]], known.MONEY) else None
    return _unqualified(grid, sums)
