"""Days on which a machine goes on paying but takes no deposits, as when its intake is jammed.

The tracker passes over such days, so it forecasts a machine that works. But a recycler that counts on its
deposits runs dry when they stop, and stoppages are commoner at some machines, on some weekdays, and after
one has begun. With q the chance of one, a day with the mean m and the relative variance v has

    the mean  m·(1 − q)    and the relative variance  (v + q) / (1 − q).
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from atm_pipeline.forecast.daily.tracking import FADING, Ahead
from atm_pipeline.matrices import by_day, has_row, rows_of

_IDLE = 0.2  # of a usual day. Where less is expected, a day without deposits is no stoppage
_NETWORK_DAYS = 100  # a weekday's rate leans on the whole week's as on this many days of its own
_USUAL_STOPPAGES = 5  # an ATM's rate leans on the network's as on this many stoppages
_OWN_WEEKS = 40  # and its rate on one weekday leans on those two as on this many weeks
# Assumed until there are this many days to measure: a stoppage lasts beyond its first day, or a later one.
_USUALLY_GOES_ON, _USUAL_DAYS = (0.3, 0.5), 10
_SUREST = 0.8  # a likelier stoppage would be a closure, which the register tells of


class Circumstances(NamedTuple):
    """What else may explain a day without deposits: a full bin, or a fault of the whole machine."""

    hidden: pd.DataFrame  # the `date` and `atm_id` of the days on which a full bin hid deposits
    withdrawals: pd.DataFrame  # RAW_WITHDRAWALS

    def of(self, atms: pd.Index) -> "Circumstances":
        return Circumstances(*(rows_of(atms, rows) for rows in self))

    def before(self, day: pd.Timestamp) -> "Circumstances":
        return Circumstances(*(rows[rows["date"] < day] for rows in self))

    def working(self, atms: pd.Index, dates: pd.DatetimeIndex) -> np.ndarray:
        """By ATM and date: whether it paid, and had room in its bin."""
        full = has_row(self.hidden, atms, dates)
        return (by_day(self.withdrawals, "amount", atms, dates) > 0) & ~full


@dataclass(frozen=True)
class Stoppages:
    starts: np.ndarray  # (ATMs, days): the chance of one on that day, if the day before had none
    goes_on: list[float]  # the chance of another day after its first, and after a later one

    @classmethod
    def of(cls, stopped: np.ndarray, dates: pd.DatetimeIndex) -> Self:
        """From the `stopped_days` of the first of these dates."""
        before, after = stopped[:, :-1], stopped[:, 1:]
        weekday = np.eye(7)[dates.day_of_week[1 : stopped.shape[1]]]
        could_start = (before == 0) & ~np.isnan(after)
        days, started = could_start @ weekday, (could_start & (after == 1)) @ weekday  # by ATM and weekday
        usual = started.sum() / max(days.sum(), 1)
        network = (started.sum(axis=0) + _NETWORK_DAYS * usual) / (days.sum(axis=0) + _NETWORK_DAYS)
        proneness = (started.sum(axis=1) + _USUAL_STOPPAGES) / (days @ network + _USUAL_STOPPAGES)
        starts = (started + _OWN_WEEKS * np.outer(proneness, network)) / (days + _OWN_WEEKS)
        starts[~could_start.any(axis=1)] = 0  # such as a terminal, which never pays

        def goes_on(day_before: int) -> float:
            next_days = stopped[:, 2:][(stopped[:, :-2] == day_before) & (stopped[:, 1:-1] == 1)]
            went_on = np.nansum(next_days) + _USUAL_DAYS * _USUALLY_GOES_ON[day_before]
            return min(float(went_on / (np.isfinite(next_days).sum() + _USUAL_DAYS)), _SUREST)

        return cls(starts.clip(max=_SUREST)[:, dates.day_of_week], [goes_on(0), goes_on(1)])

    def __getitem__(self, cells: tuple[slice, slice]) -> "Stoppages":
        return Stoppages(self.starts[cells], self.goes_on)

    def at(self, places: np.ndarray) -> "Stoppages":
        """Of the ATMs at these places. One at -1 is unknown, and taken to be like the others."""
        return Stoppages(np.vstack([self.starts, self.starts.mean(axis=0)])[places], self.goes_on)

    def allowed_for(self, ahead: Ahead, stopped: np.ndarray) -> Ahead:
        """The tracker's days that follow the `stopped_days`, with their chance of a stoppage."""
        chance = self._chances(stopped, ahead.mean.shape[1])
        variance = (ahead.surprise**2 + chance) / (1 - chance)
        # A stoppage leaves the level as it was, and carries on only like the errors that fade in days.
        of_usual_errors = np.divide(
            ahead.surprise**2, variance, out=np.ones(chance.shape), where=variance > 0
        )
        lasting = ahead.lasting * of_usual_errors[:, :, None]
        lasting[:, :, 0] += (1 - of_usual_errors) * self.goes_on[0] / FADING[0]
        return Ahead(ahead.mean * (1 - chance), np.sqrt(variance), lasting)

    def _chances(self, stopped: np.ndarray, count: int) -> np.ndarray:
        """Of the next `count` days. A day may be a stoppage's first, or a later one."""
        first, later = np.zeros((2, len(stopped)))
        chances = []
        for day, seen in enumerate(np.pad(stopped, ((0, 0), (0, count)), constant_values=np.nan).T):
            running, unknown = first + later, np.isnan(seen)
            first, later = (
                np.where(unknown, (1 - running) * self.starts[:, day], seen * (1 - running)),
                np.where(unknown, first * self.goes_on[0] + later * self.goes_on[1], seen * running),
            )
            chances.append(first + later)
        return np.column_stack(chances[-count:])


def stopped_days(known: np.ndarray, expected: np.ndarray, working: np.ndarray) -> np.ndarray:
    """By ATM and day of `known_demand`: 1 in a stoppage, 0 outside one, and NaN where nothing tells.

    Nothing does unless the machine is otherwise `working`. Nor before its first deposit, or after the
    network's last, as that export may be late. The other two matrices may go on for longer.
    """
    past, taken = known.shape[1], known > 0
    begun = taken.cumsum(axis=1) > 0
    exported = taken.sum(axis=0)[::-1].cumsum()[::-1] > 0
    busy = expected[:, :past] > _IDLE * expected.mean(axis=1, keepdims=True)
    return np.where(begun & exported & busy & working[:, :past], np.isnan(known), np.nan)
