"""How a day's flows are spread over its hours, which turns a clock time into a share of the day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_HOURS = np.arange(25)
# Hour, and the share of the day's flows before it. In Spar Nord's public counts of 2017, 8%, 45% and 82% of
# the transactions up to 21:00 came before 09:00, 13:00 and 17:00. The shares of the night are assumed.
_USUAL_DAY = {0: 0.0, 6: 0.01, 9: 0.08, 13: 0.44, 17: 0.80, 21: 0.97, 24: 1.0}
_FEWEST_HOURS = 6  # with withdrawals; fewer are the stamps of a batch job, not of customers
_WINDOW_POINTS = (np.arange(24) + 0.5) / 24  # the moments at which a window is sampled


@dataclass(frozen=True)
class DayShape:
    before_hour: np.ndarray  # (25,): the share of the flows before each full hour, from 0 to 1

    def share_before(self, minute: np.ndarray | float) -> np.ndarray:
        """For minutes after midnight. NaN stays NaN, and a time after the day's end has all before it."""
        return np.interp(np.divide(minute, 60), _HOURS, self.before_hour)

    def share_in_window(self, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share's mean and standard deviation, for a moment anywhere between these minutes."""
        shares = self.share_before(first[:, None] + (last - first)[:, None] * _WINDOW_POINTS)
        return shares.mean(axis=1), shares.std(axis=1)


USUAL_DAY = DayShape(np.interp(_HOURS, list(_USUAL_DAY), list(_USUAL_DAY.values())))


def day_shape(hours: pd.DataFrame) -> DayShape:
    """The network's own, from rows of HOURLY_WITHDRAWALS. The usual day where they show none."""
    amounts = np.bincount(hours["hour"].to_numpy(dtype=int), hours["amount"].clip(lower=0), minlength=24)
    if np.count_nonzero(amounts) < _FEWEST_HOURS:
        return USUAL_DAY
    return DayShape(np.append(0, amounts.cumsum()) / amounts.sum())
