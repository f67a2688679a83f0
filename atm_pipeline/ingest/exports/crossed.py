"""A wide export whose header crosses ATMs, or days, with measures such as "Count" and "Amount"."""

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration, spelt
from atm_pipeline.ingest.exports.profile import Profile
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.header import find_column
from atm_pipeline.ingest.values.dates import date_share
from atm_pipeline.ingest.wording import listed, setting


def crossed_columns(
    grid: CellGrid, profile: Profile, date: tuple[int, ...], wanted: str | None, declaration: Declaration
) -> dict[int, str]:
    """The columns of the main measure, each with its ATM or day. It is empty for any other header."""
    if not grid.labels or (wanted and len(find_column(grid, wanted.split("+")[0])) == 1):
        return {}
    rest = [column for column in range(len(grid.names)) if column not in date]
    figures = [c for c in rest if (profile.numeric[c] or profile.empty[c]) and all(grid.labels[c])]
    levels = list(zip(*(grid.labels[column] for column in figures), strict=True))
    measures = [level for level in levels if all(known.is_measure(n) or known.is_summary(n) for n in level)]
    if not measures and levels and len(set(levels[-1])) < len(figures):  # in a language that is not known
        measures = levels[-1:]
    others = [level for level in levels if level not in measures]
    if not measures or not others:
        return {}
    if any(known.id_rank(grid.names[c]) is not None for c in rest) and date_share(list(others[-1])) < 0.5:
        return {}  # a long export

    kinds = [" ".join(labels) for labels in zip(*measures, strict=True)]
    ranks = (
        [spelt(known.squeezed(wanted))]
        if wanted
        else [*list(declaration.measures.values())[:1], declaration.bare]
    )
    chosen = next(filter(None, ({kind for kind in kinds if rank(kind) is not None} for rank in ranks)), set())
    if len(chosen) != 1:
        raise UserError(
            f"{grid.label} has the columns {listed(dict.fromkeys(kinds))} under each of "
            f"{listed(dict.fromkeys(others[-1]), 3)}. Name {declaration.what} with "
            f"{setting('amount', 'NAME')}."
        )
    return {
        column: name
        for column, name, kind in zip(figures, others[-1], kinds, strict=True)
        if kind in chosen and not known.is_summary(name)
    }
