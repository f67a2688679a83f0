"""Which column of a long export holds the cash withdrawn."""

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.profile import Profile
from atm_pipeline.ingest.files.grid import Grid
from atm_pipeline.ingest.header import columns_of, find_column, named_column
from atm_pipeline.ingest.vocabulary import consists_of, mentions
from atm_pipeline.ingest.wording import NoTable, listed, setting

_NO_FIGURE = known.IDENTIFIER | known.terms("type region cluster branch zip latitude longitude lat lon long")
_COUNTABLE = known.terms("total atm withdrawals abhebungen auszahlungen retiros retraits saques")
_SMALLEST_MEAN_WITHDRAWAL = 20


def amount_columns(grid: Grid, profile: Profile, columns: list[int], wanted: str | None) -> tuple[int, ...]:
    if wanted:
        names = [wanted] if find_column(grid, wanted) else wanted.split("+")
        return tuple(dict.fromkeys(named_column(grid, name, "amount") for name in names))
    numeric = [column for column in columns if profile.numeric[column]]
    named = [column for column in columns if known.is_amount(grid.names[column])]
    totals = [column for column in numeric if known.is_summary(grid.names[column])]
    totals = [c for c in totals if c not in named and not known.is_other_measure(grid.names[c])]
    if likely := [column for column in named if column in numeric] or named[:1]:
        chosen = likely[0] if len(likely + totals) == 1 else _foremost(grid, profile, likely, totals)
    else:
        likely = [column for column in numeric if _may_be_amount(grid.names[column])]
        chosen = likely[0] if len(likely) == 1 else None
        if chosen is not None and not consists_of(grid.names[chosen], known.SUMMARY | {"y"}):
            grid.notices.append(
                f"The column {listed([grid.title(chosen)])} was taken to hold the cash withdrawn. If it does "
                f"not, set {setting('amount', 'COLUMN')}."
            )
    if chosen is not None:
        return (chosen,)
    if not likely:
        raise (UserError if numeric else NoTable)(
            f"{grid.label} has no column that clearly holds the cash withdrawn. {columns_of(grid)} "
            f"Set {setting('amount', 'COLUMN')}."
        )
    titles = [grid.title(column) for column in dict.fromkeys(likely + totals)]
    raise UserError(
        f"{grid.label} has several columns that may hold the amount withdrawn: {listed(titles)}. Set "
        f'{setting("amount", *titles[:2])}. To add columns up, join them with "+". If each column is an ATM, '
        f"set {setting('layout', 'wide')}."
    )


def _may_be_amount(name: str) -> bool:
    return not (
        known.is_other_measure(name)
        or mentions(name, _NO_FIGURE)
        or consists_of(name, known.CALENDAR)
        or known.id_rank(name) is not None
    )


def _foremost(grid: Grid, profile: Profile, likely: list[int], totals: list[int]) -> int | None:
    """The sum of the others; else the one sum of money among counts of withdrawals."""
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
    # A bare total beside withdrawals and deposits is of both.
    return likely[0] if len(likely) == 1 and mentions(grid.names[likely[0]], known.MONEY) else None
