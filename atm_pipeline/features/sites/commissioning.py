"""Test withdrawals that no opening date gives away: the tiny amounts with which an ATM's record begins."""

import numpy as np
import pandas as pd

from atm_pipeline.features.atm_rows import batches_of, runs_of
from atm_pipeline.ingest.wording import listed

_MOST_TESTS = 3  # days; with no opening date to go by, more are taken for a slow start
_FIRST_DAYS = 15  # that paid out, whose upper quartile is a real day even if most are tests
_OF_OWN_DAY = 0.03  # a test is below this share of the ATM's real day,
_OF_NETWORK_DAY = 0.01  # or, while it has had none, of the median ATM's: stricter, as it may just be small


def without_first_tests(days: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """RAW_WITHDRAWALS with such amounts set to 0, and notices that name their ATMs."""
    bounds, atms = runs_of(days["atm_id"])
    amounts = days["amount"].to_numpy()
    if not amounts.any():
        return days, ()
    rows = np.vstack(
        [_first_paid(amounts, bounds[batch[0] : batch[-1] + 2]) for batch in batches_of(len(atms))]
    )
    first, count = np.where(rows >= 0, amounts[rows], np.inf), (rows >= 0).sum(axis=1)
    real_day = np.sort(first)[np.arange(len(atms)), 3 * count // 4]
    network_day = np.median(real_day[count > 0])
    unproven = (count > 0) & (count <= _MOST_TESTS) & (real_day < _OF_NETWORK_DAY * network_day)
    tiny = (first < _OF_OWN_DAY * real_day[:, None]) | (unproven[:, None] & (rows >= 0))
    tests = np.logical_and.accumulate(tiny, axis=1)
    tests[tests.sum(axis=1) > _MOST_TESTS] = False
    if not tests.any():
        return days, ()

    amounts = amounts.copy()
    amounts[rows[tests]] = 0
    notices = (
        (tests[:, 0] & ~unproven, "Tiny first withdrawals are taken for tests, and left out: {}."),
        (
            unproven,
            "ATMs whose only withdrawals are tiny, and so are taken for tests: {}. To get cash, such an ATM "
            "needs a recent opening_date in the register.",
        ),
    )
    return days.assign(amount=amounts), tuple(
        words.format(listed(atms[which])) for which, words in notices if which.any()
    )


def _first_paid(amounts: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Shape (ATMs, _FIRST_DAYS): the rows of each ATM's first withdrawals, and -1 where it has no more."""
    paid = np.append(bounds[0] + np.flatnonzero(amounts[bounds[0] : bounds[-1]] > 0), bounds[-1])
    rows = paid.take(np.searchsorted(paid, bounds[:-1])[:, None] + np.arange(_FIRST_DAYS), mode="clip")
    return np.where(rows < bounds[1:, None], rows, -1)
