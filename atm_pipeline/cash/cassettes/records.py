"""What the settings, the register and the bank's files say of each machine's notes."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from atm_pipeline.cash.machine_kinds import machines_of
from atm_pipeline.ingest.tables import NOTE_ENTRIES, NOTE_WITHDRAWALS
from atm_pipeline.ingest.wording import listed
from atm_pipeline.matrices import places_in
from atm_pipeline.settings.planning import OrderSettings


class NoteRecords(NamedTuple):
    """The bank's records by denomination."""

    withdrawals: pd.DataFrame = NOTE_WITHDRAWALS.empty()
    entries: pd.DataFrame = NOTE_ENTRIES.empty()  # balances and visits

    @property
    def given(self) -> bool:
        return bool(len(self.withdrawals) or len(self.entries))

    def of_kind(self, kind: str) -> pd.DataFrame:
        return self.entries[self.entries["kind"] == kind]


NO_NOTES = NoteRecords()


def speaks_of_notes(orders: OrderSettings, locations: pd.DataFrame, records: NoteRecords) -> bool:
    """Whether there are cassettes, and records by denomination or a planner's own mix to fill them by."""
    return bool(orders.all_denominations) and (records.given or locations["note_mix"].notna().any())


@dataclass(frozen=True)
class Fittings:
    """The cassettes of some ATMs. Matrices have a row for each ATM and a column for each of `notes`."""

    atms: pd.Index
    notes: np.ndarray  # of all models, the largest first
    cassettes: np.ndarray  # how many hold each note
    notes_per_cassette: np.ndarray  # (ATMs,), in whole bundles
    usual_mix: np.ndarray  # by `note_mix`; all 0 without cassettes
    fixed_mix: np.ndarray  # the planner's; NaN without one
    group: np.ndarray  # (ATMs,): a number for each model in each cluster
    notices: tuple[str, ...]

    @classmethod
    def of(cls, orders: OrderSettings, locations: pd.DataFrame, atms: pd.Index) -> Self:
        machines, kind = machines_of(orders, locations, atms)
        notes = np.array(orders.all_denominations, dtype=int)
        holds = [np.equal.outer(notes, each.denominations) for each in machines]
        cassettes = np.array([each.sum(axis=1) for each in holds])[kind]
        usual = [
            own @ np.array(each.note_mix or each.denominations, dtype=float)
            for own, each in zip(holds, machines, strict=True)
        ]
        sizes = [(each.notes_per_cassette or 0) // each.bundle_size * each.bundle_size for each in machines]
        register = locations.set_index("atm_id")[["cluster", "note_mix"]].reindex(atms)
        cluster, _ = pd.factorize(register["cluster"], use_na_sentinel=False)
        fixed, notices = _fixed_mixes(register["note_mix"], notes, cassettes > 0)
        group = cluster * len(machines) + kind
        return cls(
            atms,
            notes,
            cassettes,
            np.array(sizes)[kind],
            as_shares(np.array(usual))[kind],
            fixed,
            group,
            notices,
        )

    def strangers(self, records: NoteRecords) -> tuple[str, ...]:
        """A notice of the notes that ATMs pay or hold although no cassette of theirs is set for them."""
        found = []
        for rows in records:
            atm = places_in(self.atms, rows["atm_id"])
            note = pd.Index(self.notes).get_indexer(rows["note"])
            fitted = np.pad(self.cassettes, ((0, 1), (0, 1)))[atm, note] > 0
            found.append(rows.loc[(atm >= 0) & ~fitted & (rows["amount"] > 0), ["atm_id", "note"]])
        strange = pd.concat(found).drop_duplicates()
        if strange.empty:
            return ()
        notes = ", ".join(f"{note:g}" for note in sorted(set(strange["note"]), reverse=True))
        return (
            f"The records have notes of {notes} at ATMs with no cassette for them: "
            f"{listed(strange['atm_id'].unique())}. Those notes are not followed. Give each machine's "
            "cassettes as denominations under [orders], or under its model.",
        )


def as_shares(amounts: np.ndarray) -> np.ndarray:
    """Of the sum over the second axis, and 0 where that is 0."""
    total = amounts.sum(axis=1, keepdims=True)
    return amounts / np.where(total == 0, 1, total)


def _fixed_mixes(
    given: pd.Series, notes: np.ndarray, holds: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """From the register's texts, such as "50:0.6 20:0.4". A mix with a note that the ATM lacks is unused."""
    fixed, unfit = np.full(holds.shape, np.nan), []
    for row in np.flatnonzero(given.notna()):
        pairs = (pair.split(":") for pair in given.iloc[row].split())
        shares = {float(note): float(share) for note, share in pairs}
        if set(shares) <= set(notes[holds[row]]):
            fixed[row] = [shares.get(note, 0) for note in notes]
        else:
            unfit.append(given.index[row])
    notice = (
        f"The register's note_mix is not used where it names a note that the ATM has no cassette for: "
        f"{listed(unfit)}. Correct it, or the denominations under [orders]."
    )
    return as_shares(fixed), (notice,) if unfit else ()
