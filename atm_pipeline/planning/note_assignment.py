"""Where other notes in a machine's cassettes would save visits.

With k cassettes of N notes of the value v, and the share p, a note lasts until k·N·v / p has been withdrawn.
To keep every note in stock, a crew must come when the first is gone, or when a usual load is, if that is
sooner. Each of the machine's notes keeps at least one cassette.
"""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from atm_pipeline.cash.cassettes.records import Fittings
from atm_pipeline.tables import TEXT

_YEAR = 365
_WORTH_TELLING = 3  # visits a year; fewer do not pay for refitting a cassette
_NAMED = 10  # ATMs in the notice


def better_assignments(
    fittings: Fittings, mix: np.ndarray, daily: np.ndarray, lot: np.ndarray
) -> pd.DataFrame:
    """The ATMs that would gain, the most first: `atm_id`, `cassettes`, and `visits_saved` a year.

    `mix` is by ATM and note, and NaN if not known. `daily` is each ATM's withdrawals, and `lot` what it
    would pay out between two visits if no cassette were too small.
    """

    def yearly_visits(cassettes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        full = cassettes * fittings.notes * fittings.notes_per_cassette[rows, None]
        lasts = np.divide(full, mix[rows], out=np.full(full.shape, np.inf), where=mix[rows] > 0).min(axis=1)
        return _YEAR * daily[rows] / np.minimum(lasts, lot[rows]).clip(min=1)

    best, saved = fittings.cassettes.copy(), np.zeros(len(daily))
    for present in np.unique(fittings.cassettes, axis=0):
        rows = np.flatnonzero((fittings.cassettes == present).all(axis=1))
        visits, own = yearly_visits(present, rows), np.flatnonzero(present)
        for further in combinations_with_replacement(own, present.sum() - len(own)):
            other = (present > 0) + np.bincount(np.array(further, dtype=int), minlength=len(present))
            gain = visits - yearly_visits(other, rows)
            better = gain > saved[rows]
            best[rows[better]], saved[rows[better]] = other, gain[better]
    told = np.flatnonzero(saved >= _WORTH_TELLING)
    table = pd.DataFrame(
        {
            "atm_id": fittings.atms[told],
            "cassettes": pd.array(
                [" ".join(map(str, fittings.notes.repeat(each))) for each in best[told]], TEXT
            ),
            "visits_saved": saved[told].round(),
        }
    )
    return table.sort_values("visits_saved", ascending=False, kind="stable")


def assignment_notices(better: pd.DataFrame) -> list[str]:
    if better.empty:
        return []
    named = "; ".join(
        f"ATM {row.atm_id} with {row.cassettes.replace(' ', ', ')} (about {row.visits_saved:,.0f})"
        for row in better.head(_NAMED).itertuples()
    )
    more = f"; and {len(better) - _NAMED:,} more" if len(better) > _NAMED else ""
    return [
        f"Another assignment of notes to cassettes would save about {better['visits_saved'].sum():,.0f} "
        f"visits a year, of those that it takes to keep every note in stock: {named}{more}."
    ]
