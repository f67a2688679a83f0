"""Which sign a withdrawal has, and what the amounts of the other sign are."""

import numpy as np
import pandas as pd

from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.wording import Unclear, counted, setting

_FEW = 0.1  # up to this share, in number and in value, amounts of the other sign are reversals


def make_withdrawals_positive(entries: Entries) -> None:
    """Afterwards a negative amount is a reversal."""
    grid, amounts, flow = entries.grid, entries.amounts, entries.declaration.key
    given, reversal = entries.settings.sign, entries.of_kind("reversal")
    if given != "negative" and not reversal.any() and not (amounts < 0).any():
        return
    plain = entries.live & ~reversal
    below, above = plain & (amounts < 0), plain & (amounts > 0)
    flip = given == "negative" if given else below.sum() > above.sum()
    usual, contrary = (below, above) if flip else (above, below)
    if flip:
        amounts *= -1
        if not given:
            grid.notices.append(
                f"{flow.capitalize()} are written as negative amounts, and were made positive."
            )
        grid.detected["sign"] = "negative"
    amounts[reversal] = -np.abs(amounts[reversal])
    count = np.count_nonzero(contrary)
    few = count <= _FEW * usual.sum() and -amounts[contrary].sum() <= _FEW * amounts.sum(where=usual)
    if few or count <= min(2, usual.sum() - 1) or _all_undo_a_withdrawal(entries, usual, contrary):
        if reversals := np.count_nonzero(entries.live & (amounts < 0)):
            grid.notices.append(f"{counted(reversals, 'reversal')} counted against the day's {flow}.")
    elif given:
        entries.live &= ~contrary
        grid.notices.append(
            f"Left out {counted(count, 'amount')} that are not {given}, and so are no {flow}."
        )
    else:
        raise Unclear(
            f"{grid.label} has {above.sum():,} positive and {below.sum():,} negative amounts, too many of "
            f"each for reversals. Say which are {flow} with {setting('sign', 'positive', 'negative')}."
        )


def _all_undo_a_withdrawal(entries: Entries, usual: np.ndarray, contrary: np.ndarray) -> bool:
    def triples(which: np.ndarray) -> pd.MultiIndex:
        parts = entries.atms.codes[which], entries.days[which], np.abs(entries.amounts[which])
        return pd.MultiIndex.from_arrays(parts)

    return contrary.sum() < usual.sum() and bool(triples(contrary).isin(triples(usual)).all())
