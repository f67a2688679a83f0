"""Telling the rows that count from the deposits, failed attempts or cancelled visits beside them."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import Declaration
from atm_pipeline.ingest.exports import kind_words as said
from atm_pipeline.ingest.exports.declared_kinds import declared_kinds
from atm_pipeline.ingest.exports.layout import Layout
from atm_pipeline.ingest.files.cells import matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.header import named_column
from atm_pipeline.ingest.values.ids import Labels, clean_id, parse_ids
from atm_pipeline.ingest.vocabulary import consists_of, folded, mentions
from atm_pipeline.ingest.wording import NoRows, counted, quoted, setting

_MOST_KINDS = 100
_SAMPLE_ROWS = 2000


class RowTraits(NamedTuple):
    """What an export's rows are. The functions are costly, and most exports never need them."""

    records: Callable[[], np.ndarray]  # for each row, whether it is one, and not a total or a note
    adding: Callable[[], np.ndarray]  # for each row, whether it has an amount of the withdrawals' sign
    share_days: Callable[[], bool]  # whether an ATM-day often has several
    timed: bool  # whether their times of day differ
    totalled: bool  # whether they are daily totals for each kind, in a column that the user has chosen


class RowKinds(NamedTuple):
    wanted: np.ndarray  # for each row
    reversal: np.ndarray
    declared: dict[str, np.ndarray]  # for each declared kind that occurs, whether each row is of it


def sort_rows(
    grid: CellGrid, layout: Layout, where: str | None, rows: RowTraits, declaration: Declaration
) -> RowKinds:
    """Applies `where`, then the columns of type, status and currency that it does not name."""
    wanted, reversal = np.ones(len(grid), bool), np.zeros(len(grid), bool)

    def keep(labels: Labels, names: set[str]) -> None:
        wanted[~labels.among([name in names for name in labels.names], "" in names)] = False
        undoing = [name in names and mentions(name, said.REVERSAL) for name in labels.names]
        reversal[labels.among(undoing)] = True

    settled = layout.used
    for condition in filter(str.strip, (where or "").split(";")):
        column, labels, names = _chosen(grid, condition, rows)
        keep(labels, names)
        settled.add(column)
        grid.detected["rows read"] = str(where)

    if declaration.kinds:
        unused = [column for column in range(min(len(grid.names), 100)) if column not in layout.used]
        records = wanted & rows.records() if unused else wanted
        return RowKinds(wanted, reversal, declared_kinds(grid, declaration, unused, records, settled))

    remarks = []
    for column in range(min(len(grid.names), 100)) if layout.shape != "atms_across" else ():
        if column in settled:
            continue
        name, title = grid.names[column], grid.title(column)
        few = _has_few_texts(grid, column)
        kinds = kinds_in(grid, column, wanted & rows.records()) if few else None
        if not few or (kinds and ("" in kinds.names or said.is_flag(name, kinds.names))):
            remarks.append(column)
        elif kinds and (kept := _kinds_to_read(grid, layout, column, kinds, rows, declaration)):
            before = np.count_nonzero(wanted)
            keep(kinds, {*kept, ""})
            if deposits := [n for n in kinds.names if n not in kept and known.is_deposits(n)]:
                grid.detected["deposits"] = f"the rows whose {quoted(title)} is {said.shown(name, deposits)}"
            if dropped := before - np.count_nonzero(wanted):
                grid.notices.append(
                    f"Left out {counted(dropped, 'row')} whose {quoted(title)} is not among "
                    f"{said.shown(name, kept)}. To choose otherwise, set "
                    f"{setting('where', f'{title}=VALUE')}."
                )
    # A mark or a free text matters only on rows that their type, status and sign still let pass as cash.
    for column in remarks:
        passing = wanted & ~reversal & rows.adding()
        if not _has_few_texts(grid, column):
            _check_free_text(grid, layout, column, passing, rows, declaration)
        elif kinds := kinds_in(grid, column, passing & rows.records()):
            _kinds_to_read(grid, layout, column, kinds, rows, declaration)
    return RowKinds(wanted, reversal, {})


def _kinds_to_read(
    grid: CellGrid, layout: Layout, column: int, kinds: Labels, rows: RowTraits, declaration: Declaration
) -> list[str] | None:
    """None if all rows are to be read. It refuses where only the user can say."""
    name, title, written = grid.names[column], grid.title(column), list(filter(None, kinds.names))
    flag = said.is_flag(name, kinds.names)
    kept = [] if flag else said.labels_to_read(name, written, declaration.flow)
    unknown = kept is None and said.says_kind(name) and not all(consists_of(k, said.CARDS) for k in written)
    if "" in kinds.names:  # a label on most rows marks no exception: it was only left out here and there
        unknown &= bool((kinds.codes == 0).sum() > (kinds.codes == 1).sum())
    if (kept is None and not unknown) or _describes_atm(grid, layout, kinds):
        return None
    of_rows = mentions(name, said.TYPE | said.CURRENCY | said.CODE) and not flag and written == kinds.names
    if not (of_rows or rows.timed or rows.share_days()):
        return None  # in a daily file, a status, a mark or a remark is about the machine
    if unknown and not rows.share_days():
        grid.notices.append(f"Rows of every {quoted(title)} were read. {said.how_to_choose(title)}")
        return None
    if unknown and rows.totalled and not mentions(name, said.STATUS):
        return None  # announced when they are added up
    if not kept:
        raise UserError(
            f"{grid.label}: the column {quoted(title)} holds {said.shown(name, kinds.names)}, which may not "
            f"all be {declaration.key}. {said.how_to_choose(title)}"
        )
    return kept


def _check_free_text(
    grid: CellGrid, layout: Layout, column: int, wanted: np.ndarray, rows: RowTraits, declaration: Declaration
) -> None:
    """A text such as "DEPOSIT 4711" differs on each row, so a sample's words are judged, and not quoted."""
    some = np.sort(np.random.default_rng(0).choice(len(grid), min(len(grid), _SAMPLE_ROWS), replace=False))
    pair = [grid.columns[c] for c in (column, layout.atm) if c is not None]
    sample = replace(grid, columns=pair).take(some[wanted[some]])
    cells = sample.cells(0)
    worded = np.flatnonzero(matching(cells.values, r"\pL{3}") & (cells.counts > 0))
    texts = cells.values.take(worded).to_pylist()
    foreign = (said.NO_WITHDRAWAL | known.WITHDRAWAL) - declaration.flow
    other = np.isin(cells.codes, worded[[mentions(text, foreign) for text in texts]])
    atms = sample.cells(1).codes if layout.atm is not None else np.zeros(len(sample), int)
    if not np.isin(atms[other], atms[~other]).any() or not (rows.timed or rows.share_days()):
        return  # it is about the machine, as an address is
    title = grid.title(column)
    doubt = f"{quoted(title)} speaks of other transactions or failed attempts on some rows."
    choose = said.how_to_choose(title, "*WORD*")
    if any(mentions(text, declaration.flow) for text in texts):
        raise UserError(f"{grid.label}: {doubt} {choose}")
    grid.notices.append(f"{doubt} All were read as {declaration.key}. {choose}")


def _chosen(grid: CellGrid, condition: str, rows: RowTraits) -> tuple[int, Labels, set[str]]:
    """The column that a condition such as `type=WD|FAST*` is about, its labels, and those that it picks."""
    name, _, values = condition.partition("=")
    column = named_column(grid, name, "where")
    labels = parse_ids(grid.cells(column))
    forms = (re.escape(folded(clean_id(value))).replace(r"\*", ".*") for value in values.split("|"))
    wanted = re.compile("|".join(forms))
    blank = [""] * bool((labels.codes < 0).any())
    if picked := {label for label in labels.names + blank if wanted.fullmatch(folded(label))}:
        return column, labels, picked
    held = [labels.names[code] for code in np.unique(labels.codes[rows.records()]) if code >= 0]
    raise NoRows(
        f"{grid.label} has no row with {quoted(condition)}. That column holds "
        f"{said.shown(grid.names[column], held)}. Correct {setting('where', condition)}."
    )


def _has_few_texts(grid: CellGrid, column: int) -> bool:
    if len(grid.columns[column][:5000].unique()) > _MOST_KINDS:  # quickly, before hashing all rows
        return False
    return int(np.count_nonzero(grid.cells(column).counts)) <= _MOST_KINDS


def kinds_in(grid: CellGrid, column: int, rows: np.ndarray) -> Labels | None:
    """The column's labels in those rows, if they are few but more than one. Beside just one, "" counts."""
    if not _has_few_texts(grid, column):
        return None
    labels = parse_ids(grid.cells(column))
    present = np.bincount(labels.codes[rows] + 1, minlength=len(labels.names) + 1) > 0
    present[0] &= np.count_nonzero(present[1:]) == 1
    places = np.where(present, np.cumsum(present) - 1, -1).astype(np.int16)
    names = [name for name, there in zip(["", *labels.names], present, strict=True) if there]
    return Labels(names, places[labels.codes + 1]) if len(names) > 1 else None


def _describes_atm(grid: CellGrid, layout: Layout, labels: Labels) -> bool:
    """A label that never varies within an ATM, such as "deposit and withdrawal", is about the machine."""
    if layout.atm is None:
        return False
    atms = parse_ids(grid.cells(layout.atm)).codes[labels.codes >= 0].astype(np.int64)
    pairs = pd.unique(atms * len(labels.names) + labels.codes[labels.codes >= 0])
    return len(pairs) == len(pd.unique(atms)) <= len(atms) / 5
