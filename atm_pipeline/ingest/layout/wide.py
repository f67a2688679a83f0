"""Which columns of a wide table are ATMs, or days."""

import re

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration, spelt
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.layout.header import find_column
from atm_pipeline.ingest.layout.profile import Profile
from atm_pipeline.ingest.privacy import are_long_numbers
from atm_pipeline.ingest.values.dates import are_dates, date_share
from atm_pipeline.ingest.vocabulary import consists_of, mentions
from atm_pipeline.ingest.wording import listed, setting

# An ATM may stand at the Cash & Carry, but none is called just "Amount", "Out" or "Cassette 2".
_NO_NAME = (known.MONEY | known.WITHDRAWAL | known.DEPOSIT | known.PART) | known.terms(
    "in out debit credit dr cr net total count sales actual on off us own other cards"
)
_FEW_COLUMNS = 30
_OTHER_SCALE = 100  # ATMs of one network seldom differ this many times over


def is_numbered(name: str) -> bool:
    return bool(re.search(r"\d", name)) or mentions(name, known.MACHINE)


def atm_columns(grid: CellGrid, profile: Profile, columns: list[int]) -> dict[int, str]:
    """The columns of figures, less totals, row numbers, and facts about the day."""
    found = {
        column: name
        for column in columns
        if (name := grid.names[column])
        and not are_long_numbers(profile.texts(column, 5))
        and (profile.numeric[column] or profile.empty[column])
        and not (known.is_summary(name) or name.startswith("Unnamed: ") or known.squeezed(name) == "id")
        and (name.isdecimal() or not consists_of(name, known.CALENDAR))
        and (is_numbered(name) or set(profile.texts(column, 100)) != {"0", "1"})
    }
    numbered = {column for column, name in found.items() if is_numbered(name)}
    if len(numbered) == len(found) or 2 * len(numbered) <= len(found):
        return found
    usual = np.median([profile.size(column) for column in sorted(numbered)[:_FEW_COLUMNS]])
    return {c: name for c, name in found.items() if c in numbered or _OTHER_SCALE * profile.size(c) > usual}


def are_atms(profile: Profile, columns: dict[int, str], dates_repeat: bool) -> bool:
    """Whether these columns are ATMs, rather than one ATM's figures such as cash in and cash out."""
    names = list(columns.values())
    stems = [re.sub(r"\d+", "", name) for name in names]
    numbered = all(map(is_numbered, names))
    if not names or (dates_repeat and not (numbered and len(names) > 1)):
        return False
    if any(consists_of(stem, _NO_NAME) for stem in stems):
        return False
    amounts = [stem for stem in stems if known.is_amount(stem)]
    others = [stem for stem in stems if known.is_other_measure(stem)]
    if numbered and len(names) > 1 and not others and len(set(amounts)) < 2:
        return True  # "ATM 1 withdrawals", "ATM 2 withdrawals"
    if len(amounts + others) >= len(names) / 3:
        return False
    if numbered or len(columns) > 5:
        return True
    sizes = [size for size in map(profile.size, columns) if size]
    return not sizes or max(sizes) < _OTHER_SCALE * min(sizes)


def day_columns(grid: CellGrid, as_figures: bool) -> dict[int, str]:
    """The columns whose header is a date. One such as 45292 counts only `as_figures`: it may be an ATM."""
    names = [name if as_figures or not name.isdecimal() else "" for name in grid.names]
    if not any(are_dates(names[len(names) // 2 :][:20])):
        return {}
    return {column: names[column] for column in np.flatnonzero(are_dates(names)).tolist()}


def crossed_columns(
    grid: CellGrid, profile: Profile, date: tuple[int, ...], wanted: str | None, declaration: Declaration
) -> dict[int, str]:
    """Where a header crosses ATMs or days with "Count" and "Amount", the main measure's columns."""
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
