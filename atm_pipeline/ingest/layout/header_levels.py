"""Headers of several rows, such as "Withdrawals" over "Count" and "Amount".

A merged cell is saved as its text followed by blanks, so a workbook and its CSV are read alike.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from atm_pipeline.ingest import vocabulary as known

Role = Callable[[str], str | None]  # what a header stands for, if it is a known one
Labels = tuple[str, ...]  # a column's, one for each row of the header; a blank where it has none

_MOST_LEVELS = 4
_MOST_WORDS = 3  # of a group's label; a longer one is a title
_TITLE = known.terms("report summary export listing rapor raporu bericht informe rapport отчет")
_FIGURES = re.compile(r"[\W\d]*\d[\W\d]*")


def header_rows(top: list[list[str]], row: int) -> list[int]:
    """`row`, and the rows around it that complete it."""
    rows = [row]
    for above in range(row - 1, -1, -1):
        if any(top[above]):
            # Across a blank row, only labels that the header cannot do without are taken for its own.
            near = above + 1 == rows[0] or _namesakes(top[rows[0]]) > 0
            if len(rows) == _MOST_LEVELS or not (near and _stands_over(top[above], top[rows[0]])):
                break
            rows.insert(0, above)
    for below in range(row + 1, len(top) - 1):
        if any(top[below]):
            if len(rows) == _MOST_LEVELS or not _stands_under(top[rows[-1]], top[below]):
                break
            rows.append(below)
    return rows


def column_labels(rows: list[list[str]]) -> list[Labels]:
    """A label also covers the blanks to its right, as far as there are labels beneath them."""
    lowest = Counter(rows[-1])
    columns: list[Labels] = []
    groups: Labels = ()
    for cells in zip(*rows, strict=True):
        own = ["" if cell in cells[:level] else cell for level, cell in enumerate(cells)]
        start = next((level for level, cell in enumerate(own) if cell), 0)
        says_all = lowest[cells[-1]] == 1 and known.mentions(cells[-1], known.WITHDRAWAL | known.DEPOSIT)
        is_key = any(map(_is_key, own))
        columns.append((*groups[:start], *own[start:]) if groups and not (is_key or says_all) else tuple(own))
        groups = () if is_key else columns[-1]
    return columns


def column_names(columns: list[Labels], role: Role) -> tuple[str, ...]:
    """Each column's lowest label, with those above it where they change its meaning."""
    filled = [list(filter(None, labels)) or [""] for labels in columns]
    namesakes = Counter(labels[-1] for labels in filled)
    names = []
    for column, labels in enumerate(filled):
        own, joined = labels[-1], " ".join(labels)
        spans = any(not following[0] for following in columns[column + 1 : column + 2])
        if _is_key(labels[0]) and not (spans or role(own) or role(joined)):
            names.append(labels[0])  # what stands under it is a format or a translation
        elif namesakes[own] > 1 or _is_unit(own) or known.consists_of(own, known.IDENTIFIER | known.NAME):
            names.append(joined)
        elif _is_key(own) or (role(own) and not role(joined)):
            names.append(own)
        else:
            names.append(
                joined if any(map(known.is_measure, labels)) or (role(joined) and not role(own)) else own
            )
    return tuple(names)


def _is_title(label: str) -> bool:
    return len(known.words(label)) > _MOST_WORDS or known.mentions(label, _TITLE)


def _is_unit(label: str) -> bool:
    return label.startswith(("(", "["))


def _is_key(label: str) -> bool:
    return known.role(label) in ("atm_id", "date")


def _namesakes(labels: Sequence[str | Labels]) -> int:
    """How many columns have the label of an earlier one."""
    filled = list(filter(any, labels))
    return len(filled) - len(set(filled))


def _stands_over(upper: list[str], lower: list[str]) -> bool:
    """Whether a row above the header groups its columns, and is not a title or a printing date."""
    groups = [label for label, own in list(zip(upper, lower, strict=True))[1:] if label and not _is_key(own)]
    if not groups or any(label.endswith(":") for label in upper):
        return False
    if _namesakes(column_labels([upper, lower])) < _namesakes(lower):
        return True
    if any(_FIGURES.fullmatch(label) or _is_title(label) for label in groups):
        return False
    pairs = list(zip(upper, lower, strict=True))
    if any(_is_key(label) and not own for label, own in pairs):
        return True
    clear = all(
        label in ("", own) or _is_key(label) or _is_key(f"{label} {own}")
        for label, own in pairs
        if _is_key(own)
    )
    return clear and any(map(known.is_measure, groups))


def _stands_under(upper: list[str], lower: list[str]) -> bool:
    """Whether a row below the header divides its columns, and is not a record or a row of units."""
    pairs = list(zip(upper, lower, strict=True))
    first = next(column for column, label in enumerate(upper) if label)
    parts = {column: own for column, (label, own) in enumerate(pairs) if own not in ("", "-", label)}
    spanned = [upper[column - 1] for column in parts if column > first and not upper[column]]
    divided = bool(spanned) or any(upper.count(upper[column]) > 1 for column in parts if upper[column])
    if divided and not any(re.search(r"\d", own) for own in parts.values() if not _is_unit(own)):
        return True  # a record has figures
    for column, (label, own) in enumerate(pairs):
        continues = not re.search(r"\d", own) and (_is_key(own) or known.id_rank(f"{label} {own}") in (0, 1))
        if (_is_key(label) or (column == first == 0)) and own not in ("", label) and not continues:
            return False
    labels = [own for own in parts.values() if not _is_unit(own) or known.consists_of(own, known.COUNT)]
    if any(map(_FIGURES.fullmatch, labels)):  # ATMs' numbers or days, under "Withdrawals"
        return any(map(known.is_measure, spanned))
    return divided or bool(labels and _namesakes(upper)) or any(map(known.is_measure, labels))
