"""What a machine's cash is worth after the horizon, if its flows then are steady."""

import numpy as np

from atm_pipeline.dispatch.programme.levels import LONGEST_LOT, economic_lot, usual_day
from atm_pipeline.dispatch.programme.steps import Steps
from atm_pipeline.dispatch.situation.deposits import DepositFlows

_BUFFER_SPREADS, _BUFFER_DAYS = 2.0, 3  # the buffer that is kept against running dry
_LAST_WEEK = np.s_[:, -7:]
_TINY = 1e-9


def final_value(steps: Steps, step: int, layers: np.ndarray, fee: np.ndarray) -> np.ndarray:
    """Shape (layers or 1, ATMs, levels), for the cash at one of the last steps, which no order can follow.

    `fee` is what each ATM's visits cost by then.
    """
    situation = steps.situation
    still_to_pay = steps.morning.used[-1] - steps.morning.used[step]
    cash = (steps.levels - still_to_pay[:, None]).clip(min=0)
    if situation.deposits:
        return _with_deposits(steps, situation.deposits, cash, layers, fee[:, None])
    return _without_deposits(steps, cash)[None]


def _without_deposits(steps: Steps, cash: np.ndarray) -> np.ndarray:
    """At d a day, cash u above the buffer lasts u/d days. It costs interest·u²/2d, and saves the
    running cost of lots of size Q, which is visit·d/Q + interest·Q/2 a day.
    """
    situation, interest = steps.situation, steps.situation.rates.interest
    daily = usual_day(situation.demand)[:, None] + _TINY
    lot = economic_lot(situation, steps.usual_fee)[:, None] + _TINY
    running = steps.usual_fee[:, None] * daily / lot + interest * lot / 2
    spare = (cash - _buffer(steps)).clip(min=0)
    value = ((interest * spare / 2 - running) * spare / daily).clip(max=0 if situation.fetches else np.inf)
    return value * situation.demand.mean[_LAST_WEEK].any(axis=1, keepdims=True)


def _with_deposits(
    steps: Steps, deposits: DepositFlows, cash: np.ndarray, layers: np.ndarray, fee: np.ndarray
) -> np.ndarray:
    """A machine holds H and gains g a day. Waiting t days costs interest·(H·t + g·t²/2), and saves the
    running cost of the best cycle between two visits. It may wait until it would run dry or be full, or
    until the longest gap is over.
    """
    situation, interest = steps.situation, steps.situation.rates.interest
    in_bin = steps.in_bin[:, -1, layers].T[:, :, None]
    paid, binned, gain = (
        usual_day(flow)[:, None] for flow in (situation.demand, deposits.to_bin, deposits.gain)
    )
    bin_size, brim = deposits.bin_fills.size[:, None], deposits.overflows.size[:, None]
    buffer, rising = _buffer(steps), gain.clip(min=_TINY)
    falling = np.maximum(paid, buffer / LONGEST_LOT) + _TINY

    def longest_wait(payable: np.ndarray, binned_so_far: np.ndarray | float) -> np.ndarray:
        until_dry = np.where(buffer > 0, (payable - buffer) / falling, np.inf)
        until_full = np.minimum(
            (bin_size - binned_so_far) / (binned + _TINY), (brim - binned_so_far - payable) / rising
        )
        return np.minimum(until_dry, until_full).clip(0, situation.rules.max_gap_days or LONGEST_LOT)

    def holding(held: np.ndarray, days: np.ndarray) -> np.ndarray:
        return interest * (held + gain * days / 2) * days

    cycle = np.minimum(np.sqrt(2 * fee / (interest * rising)), longest_wait(steps.loads, 0)).clip(min=1)
    running = ((fee + holding(steps.loads, cycle)) / cycle).min(axis=1, keepdims=True)
    held, longest = cash + in_bin, longest_wait(cash, in_bin)
    if situation.rules.max_gap_days:
        days_left = steps.due_on[layers] - steps.days[-1]
        longest = np.minimum(longest, days_left.clip(min=0)[:, :, None])
    wait = np.where(gain > 0, ((running / interest - held) / rising).clip(0, longest), longest)
    value = (holding(held, wait) - running * wait).clip(max=0)
    in_use = (situation.demand.mean[_LAST_WEEK] != 0) | (deposits.offered[_LAST_WEEK] > 0)
    return value * in_use.any(axis=1, keepdims=True)


def _buffer(steps: Steps) -> np.ndarray:
    """Shape (ATMs, 1)."""
    demand = steps.situation.demand
    daily, horizon = usual_day(demand)[:, None].clip(min=0), demand.mean.shape[1]
    last = demand.total(np.array([[horizon - _BUFFER_DAYS]]), np.array([[horizon]]))
    buffer = daily / 2 + daily * demand.hours.share[:, -1:] + _BUFFER_SPREADS * last.spread
    return buffer * demand.has_customers.any(axis=1, keepdims=True)
