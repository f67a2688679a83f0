"""What a type or a status says of each row, by the kinds that its input declares."""

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.exports import kind_words as said
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.values.ids import parse_ids
from atm_pipeline.ingest.wording import quoted

_MOST_LABELS = 500
_LABEL_WORDS = 3  # a longer text is a remark
_AROUND_A_FLAG = known.terms("is was flag on at by date reason visit order")

Meanings = dict[str, str | None]  # each label's kind: "" if it says nothing, and None if it is not understood


def declared_kinds(
    grid: CellGrid, declaration: Declaration, columns: list[int], records: np.ndarray, settled: set[int]
) -> dict[str, np.ndarray]:
    """For each kind that occurs, whether each row is of it. `where` has chosen in the `settled` columns."""
    kinds: dict[str, np.ndarray] = {}
    for column in columns:
        name, title = grid.names[column], grid.title(column)
        flag = _flag(name, declaration)
        if not flag and len(grid.columns[column][:5000].unique()) > _MOST_LABELS:
            continue
        labels = parse_ids(grid.cells(column))
        present = [labels.names[code] for code in np.unique(labels.codes[records]) if code >= 0]
        meant = _flagged(flag, present, declaration) if flag else {p: declaration.kind_of(p) for p in present}
        choose = said.how_to_choose(title)
        if not (flag or _tells_kinds(name, meant, declaration)):
            if "cancelled" in meant.values() and column not in settled:
                grid.notices.append(f"{quoted(title)} speaks of cancelling, but all rows were read. {choose}")
            continue
        if (unknown := [label for label in present if meant[label] is None]) and column not in settled:
            doubt = (
                f"{quoted(title)} holds {said.shown(name, unknown)}, which may not all count. {choose} Or "
                f'say there what a value means, as in {declaration.void[0]} = "VALUE".'
            )
            if len(present) > 1:
                raise UserError(f"{grid.label}: the column {doubt}")
            grid.notices.append(f"All rows were read, although {doubt}")
        found = sorted(filter(None, set(meant.values())))
        for kind in found:
            kinds[kind] = kinds.get(kind, False) | labels.among([meant.get(n) == kind for n in labels.names])
        grid.detected[f"kinds in {title}"] = ", ".join(found) or "none"
    return kinds


def _flag(name: str, declaration: Declaration) -> str | None:
    """The kind that a header such as "is_cancelled", "Completed" or "Cancelled on" marks its rows with."""
    words = [word for word in known.words(name) if word not in _AROUND_A_FLAG]
    kind = declaration.kind_of(words[0]) if len(words) == 1 and not words[0].startswith("reject") else None
    return kind if kind in ("cancelled", "missed", "invalid", "done") else None


def _flagged(flag: str, labels: list[str], declaration: Declaration) -> Meanings:
    if flag == "done":  # what is not done may be booked or missed
        return {n: declaration.kind_of(n) or (None if known.folded(n) in said.NO else flag) for n in labels}
    return {label: "" if known.folded(label) in said.NO | {"-", "n/a", "null"} else flag for label in labels}


def _tells_kinds(name: str, meant: Meanings, declaration: Declaration) -> bool:
    """By its header, or else by its labels. "Paper Mill" is a site, though paper is a technician's job."""
    if said.says(name, said.CURRENCY):
        return len(meant) > 1
    if said.says_kind(name):
        return any(meant.values()) or known.squeezed(name) != "state"  # which may be Ohio
    sizes = {label: len(known.words(label)) for label in meant}
    is_plain = max(sizes.values(), default=0) == 1 or len(set(meant.values())) > 1
    return (is_plain and all(meant.values())) or any(
        kind in declaration.void and sizes[label] <= (_LABEL_WORDS if kind == "cancelled" else 1)
        for label, kind in meant.items()
    )
