"""How far each day shows an ATM's demand, given the opening hours and outages of `features.outages`."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from atm_pipeline.features.atm_rows import by_week
from atm_pipeline.features.weekly.outages import Outages

_BESIDE_OUTAGE = 0.3  # the trust in such a day: an outage seldom starts or ends at midnight


@dataclass(frozen=True)
class Attendance:
    opening: np.ndarray  # (ATMs, all days): 1, or on a weekday that is mostly shut, how often it is not
    trust: np.ndarray  # (ATMs, past days): 0 where demand is unknown, less than 1 beside an outage
    shut: np.ndarray  # (ATMs, past days): paying nothing then is no outage
    complete: np.ndarray  # (ATMs, past weeks): the week's withdrawals are its demand
    quiet: np.ndarray  # (ATMs,): days without a withdrawal are mostly days without demand

    @classmethod
    def of(cls, amounts: np.ndarray, weeks: int) -> Self:
        """From withdrawals by ATM and past day. The weeks ahead keep the last week's opening hours."""
        paid, days = amounts > 0, amounts.shape[1]
        last = int(np.flatnonzero(paid.any(axis=0))[-1])
        recorded, outages = np.arange(days) <= last, Outages.of(amounts, last + 1)
        due = outages.opening == 1
        outage = outages.missed & recorded
        beside = np.zeros_like(outage)
        beside[:, 1:] = outage[:, :-1]
        beside[:, :-1] |= outage[:, 1:]
        trust = (paid | (due & ~outages.missed)).astype(np.float32)
        trust[beside] *= _BESIDE_OUTAGE
        return cls(
            np.hstack([outages.opening, np.tile(outages.opening[:, -7:], weeks - days // 7)]),
            trust,
            ~due & recorded & outages.live.repeat(7, axis=1),
            outages.live & (by_week((outage | ~recorded).astype(np.float32)) == 0),
            outages.quiet,
        )
