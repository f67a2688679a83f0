"""Deposits as a morning's decision sees them, and the three ways in which a machine can fail its customers.

With W the withdrawals, P the deposits and r the share that is recycled:

    a machine runs dry when  W − r·P     uses up the cash that it can pay,
    its bin fills when       (1 − r)·P   uses up the bin's room,
    and it overflows when    P − W       uses up the room in the bin and the cassettes together.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from atm_pipeline.cash.forwards import Cash, Intake
from atm_pipeline.dispatch.situation.demand import BOTTOMLESS, DailyDemand, Errors
from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.forecast.daily.forecast import Forecast
from atm_pipeline.forecast.daily.law import Law, Laws
from atm_pipeline.forecast.daily.tracking import Ahead


class Hazard(NamedTuple):
    """A flow that turns customers away once it has used up some room. Arrays have a row for each ATM."""

    flow: DailyDemand
    size: np.ndarray  # the room in an empty machine
    per_payable: float  # what a unit of cash adds to the room
    per_binned: float

    @classmethod
    def of_running_dry(cls, demand: DailyDemand) -> Self:
        return cls(demand, np.zeros(len(demand.mean)), 1, 0)

    def room(self, cash: Cash) -> np.ndarray:
        size = np.minimum(self.size, BOTTOMLESS).reshape(-1, *[1] * (cash.payable.ndim - 1))
        return (size + self.per_payable * cash.payable + self.per_binned * cash.in_bin).clip(min=0)


@dataclass(frozen=True)
class DepositFlows:
    """Arrays have a row for each ATM, and matrices a column for each day."""

    intake: Intake
    in_bin: np.ndarray  # this morning
    wanted: np.ndarray  # the mean of W
    offered: np.ndarray  # and of P
    to_bin: DailyDemand  # (1 − r)·P
    gain: DailyDemand  # P − W

    def __getitem__(self, rows: np.ndarray) -> "DepositFlows":
        return DepositFlows(*(part[rows] for part in vars(self).values()))

    def at(self, hours: VisitHours) -> Self:
        return replace(self, to_bin=replace(self.to_bin, hours=hours), gain=replace(self.gain, hours=hours))

    @property
    def taken(self) -> np.ndarray:
        """The ATMs that take deposits, or hold some."""
        return self.offered.any(axis=1) | (self.in_bin > 0)

    @property
    def bin_fills(self) -> Hazard:
        return Hazard(self.to_bin, np.asarray(self.intake.deposit_capacity), 0, -1)

    @property
    def overflows(self) -> Hazard:
        return Hazard(self.gain, np.add(self.intake.deposit_capacity, self.intake.capacity), -1, -1)


def flows_of(
    forecast: Forecast, intake: Intake, in_bin: np.ndarray, hours: VisitHours
) -> tuple[DailyDemand, DepositFlows | None]:
    """The demand on the cash that can be paid out, and the deposits if the bank has any."""
    wanted, offered = forecast.ahead, forecast.deposits
    if offered is None:
        return DailyDemand.of(wanted, forecast.law, hours), None
    # A day's error in deposits is in part its error in withdrawals, and in part one of its own.
    shared = forecast.correlation[:, None, None]
    of_withdrawals, of_deposits = wanted.moves().astype(np.float32), offered.moves().astype(np.float32)

    def flow(withdrawn: float, deposited: np.ndarray, turns_away: np.ndarray) -> DailyDemand:
        """withdrawn·W + deposited·P."""
        mean = withdrawn * wanted.mean + deposited[:, None] * offered.mean
        moved = deposited[:, None, None] * of_deposits
        errors = Errors.of(withdrawn * of_withdrawals + shared * moved, np.sqrt(1 - shared**2) * moved)
        opposed = (withdrawn * deposited < 0) & wanted.mean.any(axis=1) & offered.mean.any(axis=1)
        floor = np.where(opposed | (mean < 0).any(axis=1), -np.inf, 0)
        of_w, of_p = withdrawn**2 * _variance(wanted), deposited**2 * _variance(offered)
        if withdrawn > 0:
            law = _law_of_difference(forecast.law, forecast.net_laws.outflow, of_w, of_p)
        else:
            law = _law_of_difference(forecast.deposit_law, forecast.net_laws.inflow, of_p, of_w)
        return DailyDemand(mean, errors, law, hours, turns_away > 0, floor)

    recycled = np.broadcast_to(intake.recycle_share, in_bin.shape)
    to_bin = flow(0, 1 - recycled, (1 - recycled[:, None]) * offered.mean)
    gain = flow(-1, np.ones(len(in_bin)), offered.mean)
    return flow(1, -recycled, wanted.mean), DepositFlows(
        intake, in_bin, wanted.mean, offered.mean, to_bin, gain
    )


def _variance(flow: Ahead) -> np.ndarray:
    return ((flow.mean * flow.surprise) ** 2).sum(axis=1)


def _law_of_difference(alone: Law, mixed: tuple[Law, ...], added: np.ndarray, subtracted: np.ndarray) -> Laws:
    """By the part of the variance that each ATM's subtracted flow brings."""
    part = np.divide(subtracted, added + subtracted, out=np.zeros(len(added)), where=subtracted > 0)
    return Laws((alone, *mixed), np.rint(part * len(mixed)).astype(int))
