"""Which rows count, by a column such as a type or a status: as `where` chooses, or as its input declares.

Withdrawals and deposits declare no kinds, as a bank has too many. `exports.flow_kinds` judges those.
"""

import re

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.layout.header import named_column
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.values.ids import Labels, clean_id, parse_ids
from atm_pipeline.ingest.vocabulary import consists_of, folded, mentions, terms
from atm_pipeline.ingest.wording import NoRows, counted, listed, quoted, setting

_MOST_LABELS = 500
_LABEL_WORDS = 3  # a longer text is a remark
_AROUND_A_FLAG = terms("is was flag on at by date reason visit order")
_OF_SOMETHING_ELSE = known.MACHINE | terms(
    "card account location site day customer client branch region holiday weather network channel kart"
)
_NO_LABEL = terms("count total sum amount date time cost fee provider vendor")  # as a header's last word

Meanings = dict[str, str | None]  # each label's kind: "" if it says nothing, and None if it is not understood


def apply_where(entries: Entries) -> None:
    """Keeps the rows that meet each condition, such as `type=WD|FAST*`."""
    grid, where = entries.grid, entries.settings.where or ""
    for condition in filter(str.strip, where.split(";")):
        name, _, values = condition.partition("=")
        column = named_column(grid, name, "where")
        labels = parse_ids(grid.cells(column))
        forms = (re.escape(folded(clean_id(value))).replace(r"\*", ".*") for value in values.split("|"))
        wanted = re.compile("|".join(forms))
        blank = [""] * bool((labels.codes < 0).any())
        if not (picked := {label for label in labels.names + blank if wanted.fullmatch(folded(label))}):
            held = shown(grid.names[column], labels.names_in(entries.is_record))
            raise NoRows(
                f"{grid.label} has no row with {quoted(condition)}. That column holds {held}. "
                f"Correct {setting('where', condition)}."
            )
        keep(entries, labels, picked)
        entries.chosen_in.add(column)
        grid.detected["rows read"] = where


def keep(entries: Entries, labels: Labels, names: set[str]) -> None:
    """Leaves out the rows with other labels, and marks the reversals among the rest. "" keeps the blanks."""
    entries.live &= entries.spread(labels.among([name in names for name in labels.names], "" in names))
    undoing = [name in names and mentions(name, known.REVERSAL) for name in labels.names]
    entries.mark("reversal", labels.among(undoing))


def mark_declared_kinds(entries: Entries) -> None:
    """A label that is not understood stops the run, unless `where` has chosen in its column."""
    grid, declaration = entries.grid, entries.declaration
    for column in entries.unused:
        name, title = grid.names[column], grid.title(column)
        flag = _flag(name, declaration)
        if not flag and len(grid.columns[column][:5000].unique()) > _MOST_LABELS:
            continue
        labels = parse_ids(grid.cells(column))
        present = labels.names_in(entries.by_row(entries.live) & entries.is_record)
        meant = _flagged(flag, present, declaration) if flag else {p: declaration.kind_of(p) for p in present}
        choose, is_open = how_to_choose(title), column not in entries.chosen_in
        if not (flag or _tells_kinds(name, meant, declaration)):
            if "cancelled" in meant.values() and is_open:
                grid.notices.append(f"{quoted(title)} speaks of cancelling, but all rows were read. {choose}")
            continue
        if (unknown := [label for label in present if meant[label] is None]) and is_open:
            doubt = (
                f"{quoted(title)} holds {shown(name, unknown)}, which may not all count. {choose} Or "
                f'say there what a value means, as in {declaration.void[0]} = "VALUE".'
            )
            if len(present) > 1:
                raise UserError(f"{grid.label}: the column {doubt}")
            grid.notices.append(f"All rows were read, although {doubt}")
        found = sorted(filter(None, set(meant.values())))
        for kind in found:
            entries.mark(kind, labels.among([meant.get(label) == kind for label in labels.names]))
        grid.detected[f"kinds in {title}"] = ", ".join(found) or "none"


def _flag(name: str, declaration: Declaration) -> str | None:
    """The kind that a header such as "is_cancelled", "Completed" or "Cancelled on" marks its rows with."""
    words = [word for word in known.words(name) if word not in _AROUND_A_FLAG]
    kind = declaration.kind_of(words[0]) if len(words) == 1 and not words[0].startswith("reject") else None
    return kind if kind in ("cancelled", "missed", "invalid", "done") else None


def _flagged(flag: str, labels: list[str], declaration: Declaration) -> Meanings:
    if flag == "done":  # what is not done may be booked or missed
        return {n: declaration.kind_of(n) or (None if folded(n) in known.NO else flag) for n in labels}
    return {label: "" if folded(label) in known.NO | {"-", "n/a", "null"} else flag for label in labels}


def _tells_kinds(name: str, meant: Meanings, declaration: Declaration) -> bool:
    """By its header, or else by its labels. "Paper Mill" is a site, though paper is a technician's job."""
    if says(name, known.CURRENCY):
        return len(meant) > 1
    if says_kind(name):
        return any(meant.values()) or known.squeezed(name) != "state"  # which may be Ohio
    if consists_of(name, known.OF_THE_ROW) and any(meant.values()):  # such as "activity" or "event"
        return True
    sizes = {label: len(known.words(label)) for label in meant}
    is_plain = max(sizes.values(), default=0) == 1 or len(set(meant.values())) > 1
    return (is_plain and all(meant.values())) or any(
        kind in declaration.void and sizes[label] <= (_LABEL_WORDS if kind == "cancelled" else 1)
        for label, kind in meant.items()
    )


def says(name: str, wanted: frozenset[str]) -> bool:
    """Whether a header has one of these words about its rows, as "card type" and "outcome count" have not."""
    return mentions(name, wanted) and not (
        mentions(name, _OF_SOMETHING_ELSE) or known.words(name)[-1] in _NO_LABEL
    )


def says_kind(name: str) -> bool:
    """Whether a header is of the likes of "type", "txn_code" or "result"."""
    coded = mentions(name, known.CODE) and consists_of(name, known.CODE | known.OF_THE_ROW | {"id"})
    return coded or says(name, known.TYPE | known.STATUS)


def is_flag(name: str, labels: list[str]) -> bool:
    """Whether the header names a kind, as "is_deposit" and "error_code" do, and the cells mark its rows."""
    kinds = known.NO_WITHDRAWAL | known.WITHDRAWAL | known.APPROVED
    if not (mentions(name, kinds) and consists_of(name, kinds | known.FLAG | known.OF_THE_ROW)):
        return False
    return known.YES_OR_NO.issuperset(map(folded, labels)) or (
        mentions(name, known.NO_WITHDRAWAL) and mentions(name, known.FLAG)
    )


def how_to_choose(title: str, value: str = "VALUE") -> str:
    choose = setting("where", f"{title}={value}")
    return (
        f'Choose with {choose}; join several values with "|", give none for the blanks, or give "*" for all.'
    )


def shown(name: str, labels: list[str]) -> str:
    """A free text, such as a description, may name a customer. Only kinds are quoted."""
    if "" in labels:
        return f"{shown(name, list(filter(None, labels)))} and blanks"
    worded = all(
        consists_of(label, known.WITHDRAWAL | known.DEPOSIT | known.MONEY | known.LEDGER) for label in labels
    )
    is_kind = (says_kind(name) or is_flag(name, labels) or mentions(name, known.CURRENCY)) and all(
        len(known.words(label)) < 4 for label in labels
    )
    return listed(labels) if worded or is_kind else counted(len(labels), "kind") + " of text"
