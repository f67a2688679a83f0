"""Telling totals by week or month from daily figures, by how far apart an ATM's records are."""

from typing import NamedTuple

import numpy as np

from atm_pipeline.ingest.exports.daily import DailyAmounts
from atm_pipeline.ingest.files.cells import in_blocks
from atm_pipeline.ingest.rows.entries import DAY_BITS
from atm_pipeline.ingest.values.dates import day_text
from atm_pipeline.ingest.wording import listed, quoted

_FEWEST_STEPS = 4
_FEWEST_DAYS = 28
_SAMPLE_DAYS = 100_000
_FEWEST_NEXT_DAYS = 0.05  # even a very quiet network pays out on two days running more often than this
_PERIODS = (7, 14, 28, 29, 30, 31)  # days
_LEEWAY, _MOST = 0.2, 0.8  # months' last working days are 28 to 35 days apart; a quiet ATM's days scatter
_TOTALS_FACTOR = 3  # a week's total is about 7 times a day's amount, and a market day's is not
_ADVICE = "Each amount is read as one day's, so totals by week or month would mislead. Export daily figures."


class _Steps(NamedTuple):
    """From each of an ATM's days to its next."""

    counts: np.ndarray  # of steps, by their length in days
    periodic: np.ndarray  # the keys of the days from which several periods follow each other

    @property
    def usual(self) -> int:
        return int(np.searchsorted(np.cumsum(self.counts), self.counts.sum() / 2))

    @property
    def sparse(self) -> bool:
        steps = self.counts.sum()
        return steps >= _FEWEST_STEPS and self.counts[1] < _FEWEST_NEXT_DAYS * steps

    @property
    def regular(self) -> bool:
        near = np.abs(np.arange(len(self.counts)) - self.usual) <= _LEEWAY * self.usual
        return self.usual >= min(_PERIODS) and self.counts[near].sum() >= _MOST * self.counts.sum()


def check_spacing(days: DailyAmounts, source: str) -> tuple[str | None, list[str]]:
    """Why no plan may rest on these days, or else what looks doubtful in them."""
    steps = _steps(days, with_zeros=True)
    if steps.sparse:
        return f"{source} is not daily: an ATM's records are about {steps.usual} days apart. {_ADVICE}", []
    # Some ATMs, or some years, may be totals although the rest is daily.
    if totals := _with_totals(days, steps):
        advice = "If it paid out on those days alone, give the others as zero."
        return f"{source} is not daily throughout: {_first_total(days, totals)} {_ADVICE} {advice}", []
    notices = []
    if len(steps.periodic):
        names = listed(days.atms[atm] for atm in np.unique(steps.periodic >> DAY_BITS))
        notices.append(f"For a time, these ATMs have one record a week or a month: {names}. {_ADVICE}")
    if days.amounts.all():
        return None, notices

    # Totals that were joined to a calendar have zeros between them. So has one ATM at a weekly market.
    paid = _steps(days, with_zeros=False)
    totals = _with_totals(days, paid)
    if paid.sparse and paid.regular and (len(days.atms) > 1 or paid.usual > min(_PERIODS)):
        return f"{source} is not daily: all is zero but one day in about {paid.usual}. {_ADVICE}", []
    if len(totals) > max(1, len(days.atms) / 2):
        return f"{source} is not daily throughout: {_first_total(days, totals)} {_ADVICE}", []
    if totals or (paid.sparse and paid.regular):
        names = listed([days.atms[key >> DAY_BITS] for key in totals] or days.atms)
        notices.append(
            f"For a time, these ATMs are zero on all but one day a week or a month: {names}. {_ADVICE}"
        )
    return None, notices


def _steps(days: DailyAmounts, *, with_zeros: bool) -> _Steps:
    counts, periodic = np.zeros(1 << DAY_BITS, int), [np.zeros(0, np.int64)]
    for block in in_blocks(len(days.keys)):
        keys = days.keys[block] if with_zeros else days.keys[block][days.amounts[block] > 0]
        apart = np.diff(keys)
        far = np.flatnonzero(apart > 1)
        counts[1] += len(apart) - len(far)
        far = far[keys[far] >> DAY_BITS == keys[far + 1] >> DAY_BITS]
        counts += np.bincount(apart[far], minlength=len(counts))
        rows, run = far[np.isin(apart[far], _PERIODS)], _FEWEST_STEPS - 1
        periodic.append(keys[rows[:-run][rows[run:] - rows[:-run] == run]])
    return _Steps(counts, np.concatenate(periodic))


def _with_totals(days: DailyAmounts, steps: _Steps) -> list[int]:
    """For each ATM whose periodic amounts are too large to be a day's, the key of the first."""
    if not len(steps.periodic):
        return []
    some = days.amounts[:: 1 + len(days.amounts) // _SAMPLE_DAYS]
    everyones = float(np.median(some[some > 0])) if some.any() else 0
    return [
        int(keys[0])
        for keys in np.split(steps.periodic, np.flatnonzero(np.diff(steps.periodic >> DAY_BITS)) + 1)
        if np.median(days.amounts[np.searchsorted(days.keys, keys)])
        > _TOTALS_FACTOR * (_usual_day(days, keys[0] >> DAY_BITS) or everyones)
    ]


def _first_total(days: DailyAmounts, totals: list[int]) -> str:
    atm, day = divmod(totals[0], 1 << DAY_BITS)
    return f"from {day_text(day)}, {quoted(days.atms[atm])} has one large amount a week or a month."


def _usual_day(days: DailyAmounts, atm: int) -> float:
    """The median of the ATM's days with cash that follow each other, or 0 if it has too few to tell."""
    own = slice(*np.searchsorted(days.keys, [atm << DAY_BITS, (atm + 1) << DAY_BITS]))
    paid = days.amounts[own] > 0
    amounts = days.amounts[own][paid][1:][np.diff(days.keys[own][paid]) == 1]
    return float(np.median(amounts)) if len(amounts) >= _FEWEST_DAYS else 0
