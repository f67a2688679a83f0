"""The levels of cash on which each ATM's programme is solved, up to the most that it may usefully hold."""

import numpy as np

from atm_pipeline.dispatch.situation.demand import DailyDemand
from atm_pipeline.dispatch.situation.deposits import DepositFlows
from atm_pipeline.dispatch.situation.situation import Situation

LEVELS = 81  # of cash; more save nothing
LONGEST_LOT = 180  # days
_SPREADS = 5.0  # standard deviations, with which the dearest stretch between two chances is safe
# The levels reach that stretch and a part of an economic lot, or half of it and a long lot.
_SHORT_LOT, _LONG_LOT = 0.5, 1.3


def levels_of(
    situation: Situation, fee: np.ndarray, days: np.ndarray, refill: np.ndarray, settled: np.ndarray
) -> np.ndarray:
    """Shape (ATMs, levels). `refill` is the day until which the cash at each step must last."""
    machines, demand, deposits = situation.machines, situation.demand, situation.deposits
    stretch = demand.total(days[None, :-1], refill, until_crew=True)
    safe, lot = (
        (stretch.mean + _SPREADS * stretch.spread).max(axis=1).clip(min=0),
        economic_lot(situation, fee),
    )
    needed = np.maximum(safe + _SHORT_LOT * lot, safe / 2 + _LONG_LOT * lot)
    needed = np.minimum(machines.amounts.up(needed), machines.limit)
    if deposits:
        # Notes that spill into the bin stay on the levels, as they still bear interest and take up room.
        risen = np.maximum(safe + _LONG_LOT * _rise(situation, deposits, fee), situation.cash + safe)
        needed = np.where(
            demand.may_turn, np.minimum(risen, deposits.overflows.size).clip(min=needed), needed
        )
    top = np.fmax.reduce([needed, situation.cash, *settled]).clip(min=1)
    only_terminals = deposits and not demand.mean.any()  # whose payable cash never moves
    return np.linspace(0, top, 2 if only_terminals else LEVELS, axis=1)


def economic_lot(situation: Situation, fee: np.ndarray) -> np.ndarray:
    """√(2·visit·demand / interest), as far as the longest gap and the limit allow."""
    daily = usual_day(situation.demand).clip(min=0)
    lot = np.sqrt(2 * fee * daily / situation.rates.interest)
    lot = lot.clip(daily, daily * (situation.rules.max_gap_days or LONGEST_LOT))
    return np.minimum(lot, situation.machines.limit)


def usual_day(flow: DailyDemand) -> np.ndarray:
    """The mean flow of a day on which there is any."""
    return flow.before[:, -1] / (flow.mean != 0).sum(axis=1).clip(min=1)


def _rise(situation: Situation, deposits: DepositFlows, fee: np.ndarray) -> np.ndarray:
    """How far a recycler's cash may rise before a visit pays: by its drift, or by chance alone.

    The latter is Miller and Orr's range, 3·∛(3·visit·variance / (4·interest)).
    """
    demand, interest = situation.demand, situation.rates.interest
    rising = (-usual_day(demand)).clip(min=0)
    by_drift = rising * np.sqrt(2 * fee / (interest * np.maximum(usual_day(deposits.gain), 1e-9)))
    variance = demand.errors.day.diagonal(axis1=1, axis2=2).mean(axis=1)
    return np.maximum(by_drift, 3 * np.cbrt(3 * fee * variance / (4 * interest)))
