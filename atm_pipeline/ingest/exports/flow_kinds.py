"""Telling a flow's own rows from the other transactions and the failed attempts beside them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.files.cells import matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.rows import kinds
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.rows.kinds import says
from atm_pipeline.ingest.values.ids import Labels, parse_ids
from atm_pipeline.ingest.vocabulary import consists_of, folded, mentions
from atm_pipeline.ingest.wording import counted, quoted, setting

_MOST_KINDS = 100
_SAMPLE_ROWS = 2000


def leave_out_other_kinds(entries: Entries) -> None:
    """By the columns of type, status and currency that `where` does not name."""
    grid, remarks = entries.grid, []
    for column in () if entries.layout.across and entries.layout.date else entries.unused:
        if column in entries.chosen_in:
            continue
        if not _has_few_texts(grid, column):
            remarks.append(column)
        elif labels := labels_in(grid, column, entries.by_row(entries.live) & entries.is_record):
            if "" in labels.names or kinds.is_flag(grid.names[column], labels.names):
                remarks.append(column)
            elif kept := _labels_to_keep(entries, column, labels):
                _keep_and_tell(entries, column, labels, kept)
    # A mark or a free text matters only on rows that their type, status and sign still let pass as cash.
    for column in remarks:
        passing = entries.by_row(entries.live & ~entries.of_kind("reversal") & _has_flows_sign(entries))
        if not _has_few_texts(grid, column):
            _check_free_text(entries, column, passing)
        elif labels := labels_in(grid, column, passing & entries.is_record):
            _labels_to_keep(entries, column, labels)


def _keep_and_tell(entries: Entries, column: int, labels: Labels, kept: list[str]) -> None:
    grid, before = entries.grid, np.count_nonzero(entries.live)
    name, title = grid.names[column], grid.title(column)
    kinds.keep(entries, labels, {*kept, ""})
    if deposits := [label for label in labels.names if label not in kept and known.is_deposits(label)]:
        grid.detected["deposits"] = f"the rows whose {quoted(title)} is {kinds.shown(name, deposits)}"
    if dropped := (before - np.count_nonzero(entries.live)) // entries.width:
        grid.notices.append(
            f"Left out {counted(dropped, 'row')} whose {quoted(title)} is not among "
            f"{kinds.shown(name, kept)}. To choose otherwise, set {setting('where', f'{title}=VALUE')}."
        )


def _labels_to_keep(entries: Entries, column: int, labels: Labels) -> list[str] | None:
    """None if all rows are to be read. It refuses where only the user can say."""
    grid, written = entries.grid, list(filter(None, labels.names))
    name, title = grid.names[column], grid.title(column)
    flag = kinds.is_flag(name, labels.names)
    kept = [] if flag else _labels_of_flow(name, written, entries.declaration.flow)
    unknown = kept is None and kinds.says_kind(name) and not all(consists_of(k, known.CARDS) for k in written)
    if "" in labels.names:  # a label on most rows marks no exception: it was only left out here and there
        unknown &= bool((labels.codes == 0).sum() > (labels.codes == 1).sum())
    if (kept is None and not unknown) or _describes_atm(entries, labels):
        return None
    is_type = mentions(name, known.TYPE | known.CURRENCY | known.CODE)
    if not ((is_type and not flag and written == labels.names) or _are_transactions(entries)):
        return None  # in a daily file, a status, a mark or a remark is about the machine
    if unknown and not entries.share_days:
        grid.notices.append(f"Rows of every {quoted(title)} were read. {kinds.how_to_choose(title)}")
        return None
    are_totals_by_kind = entries.clock is None and entries.settings.amount is not None
    if unknown and are_totals_by_kind and not mentions(name, known.STATUS):
        return None  # announced when they are added up
    if not kept:
        raise UserError(
            f"{grid.label}: the column {quoted(title)} holds {kinds.shown(name, labels.names)}, which may "
            f"not all be {entries.declaration.key}. {kinds.how_to_choose(title)}"
        )
    return kept


def _labels_of_flow(name: str, labels: list[str], flow: frozenset[str]) -> list[str] | None:
    """Those of this flow. None if the column is no matter; empty if only the user can say."""
    if says(name, known.CURRENCY):
        return [] if len({folded(label) for label in labels if "." not in label}) > 1 else None
    if says(name, known.STATUS):
        failed = [label for label in labels if mentions(label, known.FAILED)]
        done = [
            label
            for label in labels
            if label not in failed and mentions(label, known.APPROVED | known.REVERSAL)
        ]
        coded = all(label.isdecimal() for label in labels) and any(
            re.fullmatch("00+", label) for label in labels
        )
        if failed or coded:
            return done if len(done + failed) == len(labels) else []
        return done if len(done) == len(labels) else None

    is_type = says(name, known.TYPE)
    other = [n for n in labels if known.is_other_measure(n, flow) or mentions(n, known.FAILED - {"not"})]
    own = flow | known.REVERSAL | (known.MONEY if is_type else frozenset())
    cash = [label for label in labels if label not in other and mentions(label, own)]
    if any(mentions(label, known.WITHDRAWAL) for label in other) and flow != known.WITHDRAWAL:
        # Beside withdrawals, a bare "reversal" or "fast cash" is one of theirs.
        other += [label for label in cash if not mentions(label, flow)]
        cash = [label for label in cash if label not in other]
    parts = [label for label in labels if not known.is_summary(label)]
    if parts != labels and not other and mentions(name, known.PART):
        return parts  # own cards and other cards, without their total
    if cash and len(cash + other) == len(labels):
        return cash
    if (cash and other) or (is_type and (cash or other)):
        return labels if not other and all(mentions(label, known.REVERSAL) for label in cash) else []
    is_side = is_type or consists_of(name, known.LEDGER | {"dc", "indicator", "flag"})
    return [] if is_side and all(consists_of(label, known.LEDGER) for label in labels) else None


def _check_free_text(entries: Entries, column: int, rows: np.ndarray) -> None:
    """A text such as "DEPOSIT 4711" differs on each row, so a sample's words are judged, and not quoted."""
    grid, declaration = entries.grid, entries.declaration
    some = grid.sample(_SAMPLE_ROWS)
    some = some[rows[some]]
    cells = replace(grid, columns=[grid.columns[column]]).take(some).cells(0)
    worded = np.flatnonzero(matching(cells.values, r"\pL{3}") & (cells.counts > 0))
    texts = cells.values.take(worded).to_pylist()
    foreign = (known.NO_WITHDRAWAL | known.WITHDRAWAL) - declaration.flow
    other = np.isin(cells.codes, worded[[mentions(text, foreign) for text in texts]])
    atms = entries.atms.codes[some]
    if not np.isin(atms[other], atms[~other]).any() or not _are_transactions(entries):
        return  # it is about the machine, as an address is
    doubt = f"{quoted(grid.title(column))} speaks of other transactions or failed attempts on some rows."
    choose = kinds.how_to_choose(grid.title(column), "*WORD*")
    if any(mentions(text, declaration.flow) for text in texts):
        raise UserError(f"{grid.label}: {doubt} {choose}")
    grid.notices.append(f"{doubt} All were read as {declaration.key}. {choose}")


def _describes_atm(entries: Entries, labels: Labels) -> bool:
    """A label that never varies within an ATM, such as "deposit and withdrawal", is about the machine."""
    rows = np.flatnonzero(labels.codes >= 0)
    atms = entries.atms.codes[rows].astype(np.int64)
    pairs = pd.unique(atms * len(labels.names) + labels.codes[rows])
    return len(pairs) == len(pd.unique(atms)) <= len(atms) / 5


def _has_flows_sign(entries: Entries) -> np.ndarray:
    signed, given = {"positive": entries.amounts > 0, "negative": entries.amounts < 0}, entries.settings.sign
    return signed[given] if given else max(signed.values(), key=np.count_nonzero)


def _are_transactions(entries: Entries) -> bool:
    """Whether the rows' times of day differ, or else they share their days."""
    clock = entries.clock
    times = {text[-8:] for text in clock.values.take(clock.codes[:1000]).to_pylist()} if clock else set()
    return len(times) > 1 or entries.share_days


def _has_few_texts(grid: CellGrid, column: int) -> bool:
    if len(grid.columns[column][:5000].unique()) > _MOST_KINDS:  # quickly, before hashing all rows
        return False
    return int(np.count_nonzero(grid.cells(column).counts)) <= _MOST_KINDS


def labels_in(grid: CellGrid, column: int, rows: np.ndarray) -> Labels | None:
    """The column's labels in those rows, if they are few but more than one. Beside just one, "" counts."""
    if not _has_few_texts(grid, column):
        return None
    labels = parse_ids(grid.cells(column))
    present = np.bincount(labels.codes[rows] + 1, minlength=len(labels.names) + 1) > 0
    present[0] &= np.count_nonzero(present[1:]) == 1
    places = np.where(present, np.cumsum(present) - 1, -1).astype(np.int16)
    names = [name for name, there in zip(["", *labels.names], present, strict=True) if there]
    return Labels(names, places[labels.codes + 1]) if len(names) > 1 else None
