"""What a morning makes of the records by denomination."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.cassettes.following import FollowedCassettes, follow_cassettes
from atm_pipeline.cash.cassettes.records import Fittings, NoteRecords, speaks_of_notes
from atm_pipeline.dispatch.positions.past import Past


def cassettes_of(past: Past, by_note: NoteRecords) -> FollowedCassettes | None:
    """None for a bank that says nothing of its notes. Today's early balances count as the totals' do."""
    morning, (withdrawals, entries) = past.morning, by_note
    early = by_note.of_kind("balance").merge(morning.early_readings[["atm_id", "date", "minute"]])
    early = early.assign(date=morning.past[-1], minute=np.nan)
    known = NoteRecords(
        withdrawals[withdrawals["date"] < morning.day],
        pd.concat([entries[entries["date"] < morning.day], early], ignore_index=True),
    )
    if not speaks_of_notes(morning.settings.orders, morning.locations, known):
        return None
    fittings = Fittings.of(morning.settings.orders, morning.locations, past.atms)
    return follow_cassettes(past.reconciled, past.records, known, fittings)
