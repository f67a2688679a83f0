"""Which column of a long export holds the cash withdrawn."""

import re

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.profile import Profile
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.header import find_column, named_column
from atm_pipeline.ingest.privacy import is_personal
from atm_pipeline.ingest.vocabulary import consists_of, mentions
from atm_pipeline.ingest.wording import NoTable, listed, setting

_NO_CASH = known.IDENTIFIER | known.terms(
    """type region cluster branch zip postcode latitude longitude lat lon long temperature temp humidity
    pressure wind rain clouds age duration"""
)
_COUNTABLE = known.terms("total atm withdrawals abhebungen auszahlungen retiros retraits saques")
_SMALLEST_MEAN_WITHDRAWAL = 20
_LEAST_SPREAD = 0.025  # of the mean. Cash varies far more than this, and postcodes and air pressure less


def amount_columns(
    grid: CellGrid, profile: Profile, columns: list[int], wanted: str | None, atm: int | None = None
) -> tuple[int, ...]:
    if wanted:
        names = [wanted] if find_column(grid, wanted) else wanted.split("+")
        return tuple(dict.fromkeys(named_column(grid, name, "amount") for name in names))
    numeric = [column for column in columns if profile.numeric[column]]
    named = [column for column in columns if known.is_amount(grid.names[column])]
    totals = [column for column in numeric if known.is_summary(grid.names[column])]
    totals = [c for c in totals if c not in named and not known.is_other_measure(grid.names[c])]
    likely = [column for column in named if column in numeric] or named[:1]
    if not likely:
        return (_guessed(grid, profile, numeric, atm),)
    chosen = likely[0] if len(likely + totals) == 1 else _foremost(grid, profile, likely, totals)
    if chosen is not None:
        _note_unnamed_neighbour(grid, profile, numeric, chosen)
        return (chosen,)
    titles = [grid.title(column) for column in dict.fromkeys(likely + totals)]
    raise UserError(
        f"{grid.label} has several columns that may hold the amount withdrawn: {listed(titles)}. Set "
        f'{setting("amount", *titles[:2])}. To add columns up, join them with "+". If each column is an ATM, '
        f"set {setting('layout', 'wide')}."
    )


def _note_unnamed_neighbour(grid: CellGrid, profile: Profile, numeric: list[int], chosen: int) -> None:
    """A merged "Withdrawals" may stand over a count and an amount, with nothing to say which is which."""
    beside = chosen + 1
    unnamed = beside in numeric and not grid.names[beside] and grid.overfull is None
    if unnamed and profile.size(beside) >= _SMALLEST_MEAN_WITHDRAWAL * profile.size(chosen):
        grid.notices.append(
            f"{listed([grid.title(chosen)])} was taken to hold the cash withdrawn. If it is a count, and the "
            f"larger figures beside it are the cash, set {setting('amount', grid.title(beside))}."
        )


def _guessed(grid: CellGrid, profile: Profile, numeric: list[int], atm: int | None) -> int:
    """No header speaks of cash. The one column that may hold it is taken, and none is picked from several."""
    possible = [column for column in numeric if _may_be_amount(grid, profile, column, atm)]
    if len(possible) != 1:
        wide = f" If each column is an ATM, set {setting('layout', 'wide')}." * (len(possible) > 1)
        raise (UserError if numeric else NoTable)(
            f"{grid.label} has no column that clearly holds the cash withdrawn. Export it with the amounts, "
            f"or if one does hold them, set {setting('amount', 'COLUMN')}.{wide}"
        )
    if not consists_of(grid.names[possible[0]], known.SUMMARY | {"y"}):
        grid.notices.append(
            f"The column {listed([grid.title(possible[0])])} was taken to hold the cash withdrawn. If it "
            f"does not, set {setting('amount', 'COLUMN')}."
        )
    return possible[0]


def _may_be_amount(grid: CellGrid, profile: Profile, column: int, atm: int | None) -> bool:
    name, figures = grid.names[column], profile.figures(column)
    is_worded = bool(name) and not consists_of(name, known.SUMMARY | {"y"})
    return not (
        known.is_other_measure(name)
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
        f"{listed([grid.title(plain[0])])} was taken to hold the cash withdrawn, and not "
        f"{listed(map(grid.title, rivals))}. To choose otherwise, set {setting('amount', 'COLUMN')}."
    )
    return plain[0]


def _foremost(grid: CellGrid, profile: Profile, likely: list[int], totals: list[int]) -> int | None:
    """The sum of the others; else the one sum of money among counts; else the plainest name."""
    sums = {column: profile.size(column) for column in likely + totals}
    largest = max(sums, key=sums.__getitem__)
    others = [column for column in sums if column != largest]
    if len(others) > 1 and np.isclose(sums[largest], sum(sums[column] for column in others), rtol=1e-3):
        return largest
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
