"""Totals that pose as ATMs, told by their amounts where their names leave doubt."""

import re
from string import digits

import numpy as np

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.files.cells import tally
from atm_pipeline.ingest.rows.entries import Entries
from atm_pipeline.ingest.rows.screening import TOTAL
from atm_pipeline.ingest.wording import listed

_FEWEST_DAYS = 10  # on fewer, one ATM may equal the sum of the others by chance


def set_aside_subtotals(entries: Entries) -> None:
    """Names like "North total" must add up to the rest, since "Total Station" may be an ATM."""
    names, codes = entries.atms
    stems = [name.rstrip(digits) for name in names]
    doubtful = {stem for stem in set(stems) if known.mentions(stem, known.SUMMARY)}
    if not doubtful and all(re.search(r"\d", name) for name in names):
        return
    sums = np.abs(tally(codes, len(names), entries.amounts, entries.live))
    suspect = np.array([stem in doubtful for stem in stems], bool) & (sums > 0)
    named = bool(suspect.any())
    if not named and np.count_nonzero(sums) > 3:
        suspect[np.argmax(sums)] = not re.search(r"\d", names[int(np.argmax(sums))])
    if not suspect.any() or suspect.all():
        return
    which = entries.atms.among(suspect)
    shown = listed(name for name, doubt in zip(names, suspect, strict=True) if doubt)
    if np.isclose(sums[suspect].sum(), sums[~suspect].sum(), rtol=0.01) and (
        named or _adds_up(entries, which)
    ):
        entries.set_aside(which, TOTAL, fault=False)
        entries.grid.notices.append(f"Left out as totals, since they add up to all the others: {shown}.")
    elif named:
        entries.grid.notices.append(f"Read as ATMs, since they do not add up to the others: {shown}.")


def _adds_up(entries: Entries, which: np.ndarray) -> bool:
    live = entries.live
    own, others = (
        np.bincount(entries.days[live], entries.amounts[live] * part[live]) for part in (which, ~which)
    )
    agrees = np.isclose(own, others, rtol=1e-3)[own != 0]
    return len(np.unique(own)) > _FEWEST_DAYS and agrees.mean() > 0.9
