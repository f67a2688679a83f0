"""Each cassette's cash, by the reconciliation that whole machines get: every cassette is a row of its own.

A machine pays in other notes when one is gone, so such days say nothing of the mix that customers want. The
mix is therefore learned twice: roughly, to fill the gaps in the records, and again once the empty days are
known. Arrays have the shape (ATMs, notes, days), with NaN for what is not known.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import Reconciled, reconcile
from atm_pipeline.cash.cassettes.mix import NoteMix
from atm_pipeline.cash.cassettes.records import Fittings, NoteRecords, as_shares
from atm_pipeline.cash.day_grid import DayGrid, earliest, latest
from atm_pipeline.cash.dry_spells import stranded_cash
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.records import LATE_DAYS, CashRecords
from atm_pipeline.cash.visits import visits_made

_SURELY_ASKED = 50  # notes; a day that should have taken this many and took none had none to give


@dataclass(frozen=True)
class FollowedCassettes:
    fittings: Fittings
    mix: NoteMix
    to_load: np.ndarray  # (ATMs, notes): the planner's mix, else the learned one; NaN to go by `note_mix`
    last_cash: np.ndarray  # (ATMs, notes): at the end of the records
    empty: np.ndarray  # for any part of the day; never for a note that the planner leaves out
    notices: tuple[str, ...]


def follow_cassettes(
    machines: Reconciled, records: CashRecords, by_note: NoteRecords, fittings: Fittings
) -> FollowedCassettes:
    """`machines` is the reconciliation of all their cash, from `records`."""
    grid, events = machines.events.grid, machines.events
    balances = by_note.of_kind("balance")
    readings = _placed(balances, grid, fittings)
    read_at = np.nan_to_num(records.shape.share_before(grid.place(balances, "minute")), nan=1)
    recycles = events.as_matrix(events.recycle_share * events.takes_deposits) > 0

    paid = _placed(by_note.withdrawals, grid, fittings)
    from_balances = _fall_shares(readings, read_at, machines.made | recycles, fittings) * grid.paid[:, None]
    paid = np.where(np.isnan(paid), from_balances, paid)
    unpaid = _unpaid(paid, fittings)
    telling = ~_with_days_beside(unpaid.sum(axis=1) > 0)
    rough = NoteMix.learned(paid, telling, fittings)

    # No record says which notes were deposited, so a recycler's cassettes cannot be followed.
    on_record = ~(np.isnan(paid) & np.isnan(readings)).all(axis=(1, 2))
    followed = (fittings.cassettes > 0) & (on_record & ~recycles[:, 0])[:, None]
    not_by_note = np.isnan(paid[:, 0]) * grid.paid + events.assumed
    assumed = rough.share[:, :, None] * not_by_note[:, None]
    loads = _loads(machines, records, by_note, fittings)
    closing, empty = np.full(paid.shape, np.nan), np.zeros(paid.shape, dtype=bool)
    if followed.any():
        cassettes = _reconciled(machines, followed, paid, assumed, readings, read_at, loads)
        closing[followed], empty[followed] = cassettes.closing, ~np.isnan(stranded_cash(cassettes))
    # A note that is not paid out is gone, unless a balance can tell: its cassette may be jammed.
    gone = unpaid & np.isnan(readings) & followed[:, :, None]

    mix = NoteMix.learned(paid, telling & ~empty.any(axis=1), fittings)
    learned = np.where(on_record.any(), mix.to_load(grid.usual_day), np.nan)
    to_load = np.where(np.isnan(fittings.fixed_mix), learned, fittings.fixed_mix)
    notices = fittings.notices + fittings.strangers(by_note)
    last_cash = np.where(gone, 0, closing.clip(min=0))[:, :, grid.recorded - 1]
    lacking = (empty | gone) & (to_load > 0)[:, :, None]
    return FollowedCassettes(fittings, mix, to_load, last_cash, lacking, notices)


def _placed(rows: pd.DataFrame, grid: DayGrid, fittings: Fittings, column: str = "amount") -> np.ndarray:
    """On a day with a record of some of an ATM's notes, the others have 0."""
    amounts = np.stack([grid.place(rows[rows["note"] == note], column) for note in fittings.notes], 1)
    amounts[fittings.cassettes == 0] = np.nan
    return np.where(np.isnan(amounts).all(axis=1, keepdims=True), np.nan, np.nan_to_num(amounts))


def _fall_shares(
    readings: np.ndarray, read_at: np.ndarray, refilled: np.ndarray, fittings: Fittings
) -> np.ndarray:
    """For each day, the notes' shares of the fall between the two readings around it.

    That shows the mix only if no cash went in between the two, and no cassette ran out.
    """
    read, atm = ~np.isnan(readings[:, 0]), np.arange(len(readings))[:, None]
    days = read.shape[1]
    before, after = np.pad(latest(read), ((0, 0), (1, 0)), constant_values=-1)[:, :-1], earliest(read)
    between = (before >= 0) & (after < days)
    after = after.clip(max=days - 1)
    first, last = (np.take_along_axis(readings, day[:, None], axis=2) for day in (before, after))
    refills = refilled.cumsum(axis=1)
    read_before_crew = (refilled & (read_at < 1))[atm, before]
    undisturbed = (refills[atm, after] == refills[atm, before]) & ~read_before_crew
    ran_out = ((last <= 0) & (fittings.cassettes > 0)[:, :, None]).any(axis=1)
    fell = (first >= last).all(axis=1) & (first > last).any(axis=1)
    return np.where((between & undisturbed & fell & ~ran_out)[:, None], as_shares(first - last), np.nan)


def _unpaid(paid: np.ndarray, fittings: Fittings) -> np.ndarray:
    """The days on which a machine paid many notes, and none of one that it usually pays."""
    usual = as_shares(np.nansum(paid, axis=2))
    expected = (usual / fittings.notes)[:, :, None] * paid.sum(axis=1, keepdims=True)
    return (paid == 0) & (expected >= _SURELY_ASKED)


def _with_days_beside(marked: np.ndarray) -> np.ndarray:
    """A note that lacks all day ran out the day before, and is back only when the next day's crew comes."""
    padded = np.pad(marked, ((0, 0), (1, 1)))
    return padded[:, :-2] | marked | padded[:, 2:]


class _Loads(NamedTuple):
    """As in `Events`."""

    left: np.ndarray
    brought: np.ndarray
    share_before: np.ndarray  # (ATMs, days)


def _loads(machines: Reconciled, records: CashRecords, by_note: NoteRecords, fittings: Fittings) -> _Loads:
    """At each visit made: the bank's record, else its load split as we ordered it, else by the set mix."""
    grid, visits = machines.events.grid, visits_made(machines)
    sent = pd.concat([records.approved.rename(columns={"week_start": "date"}), records.orders])
    sent = sent.reindex(columns=["atm_id", "date", *(f"notes_{note}" for note in fittings.notes)])
    ordered = np.stack([note * grid.place(sent, f"notes_{note}") for note in fittings.notes], axis=1)
    ordered = as_shares(np.nan_to_num(ordered))
    due = latest(ordered.sum(axis=1) > 0)
    was_ordered = (due >= 0) & (np.arange(due.shape[1]) - due <= LATE_DAYS)
    set_mix = np.where(np.isnan(fittings.fixed_mix), fittings.usual_mix, fittings.fixed_mix)
    split = np.where(
        was_ordered[:, None], np.take_along_axis(ordered, due[:, None], axis=2), set_mix[:, :, None]
    )

    listed, added = (_placed(by_note.of_kind("visit"), grid, fittings, name) for name in ("amount", "added"))
    on_top = np.isinf(machines.events.loads)[:, None]  # after a swap, what was added is the load
    listed = np.where(np.isnan(listed), np.where(on_top & ~np.isnan(added), np.inf, added), listed)
    left = np.where(np.isnan(listed), split * visits.matrix(visits.left)[:, None], listed)
    left[np.isnan(left)] = np.inf
    return _Loads(
        np.where(machines.made[:, None], left, np.nan),
        np.where(on_top, added, np.nan),
        visits.matrix(visits.share_before),
    )


def _reconciled(
    machines: Reconciled,
    followed: np.ndarray,
    paid: np.ndarray,
    assumed: np.ndarray,
    readings: np.ndarray,
    read_at: np.ndarray,
    loads: _Loads,
) -> Reconciled:
    """A row for each `followed` cassette. A visit that its machine's balances bear out holds for it too."""
    whole, grid, (atm, _) = machines.events, machines.events.grid, np.nonzero(followed)
    cassettes = reconcile(
        Events(
            DayGrid(grid.atms[atm], grid.dates, grid.recorded, np.nan_to_num(paid[followed])),
            readings=readings[followed],
            reading_shares=read_at[atm],
            loads=loads.left[followed],
            brought=loads.brought[followed],
            visit_shares=loads.share_before[atm],
            listed=whole.listed,
            usual_share=whole.as_matrix(whole.usual_share)[atm, :1],
            latest_share=whole.as_matrix(whole.latest_share)[atm, :1],
            assumed=assumed[followed],
        )
    )
    return replace(cassettes, borne_out=cassettes.borne_out | (cassettes.made & machines.borne_out[atm]))
