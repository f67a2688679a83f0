"""Moving a machine's cash forwards through a day.

A crew's visit cuts the day in two. Within each part, withdrawals and deposits are even, so only their sum
counts. All arrays broadcast together, so a caller may add axes of its own, such as one for scenarios.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Amount = np.ndarray | float
CENT = 0.005  # sums of cash that differ by less are the same


class Cash(NamedTuple):
    """The state of some machines. NaN is cash that is not known, and stays so until a visit."""

    payable: np.ndarray  # what can be paid out
    in_bin: Amount = 0.0  # deposits that cannot

    @property
    def total(self) -> np.ndarray:
        return self.payable + self.in_bin


@dataclass(frozen=True)
class Intake:
    """What machines do with deposits."""

    recycle_share: Amount = 0.0  # of deposits that can be paid out again; the rest go to the bin
    capacity: Amount = np.inf  # of the payable cash; recycled notes beyond it go to the bin
    deposit_capacity: Amount = np.inf  # of the bin; deposits beyond it are refused

    def __getitem__(self, index: Any) -> "Intake":
        """Of some ATMs, as `[rows]`, or with another axis, as `[:, None]`."""
        values = self.recycle_share, self.capacity, self.deposit_capacity
        return Intake(*(value[index] if isinstance(value, np.ndarray) else value for value in values))


PLAIN_BIN = Intake()


class Served(NamedTuple):
    """The cash after part of a day, and the customers who were turned away."""

    cash: Cash
    unpaid: np.ndarray
    refused: Amount


class Played(NamedTuple):
    """A whole day. From `play_days`, each array has a last axis of days."""

    closing: Cash
    found: Cash  # at the crew's hour, before it does anything
    unpaid: np.ndarray
    refused: Amount


def serve(
    cash: Cash, withdrawals: Amount, deposits: Amount | None = None, intake: Intake = PLAIN_BIN
) -> Served:
    """Move the cash through a part of a day in which customers want to make these flows."""
    payable, in_bin, refused = cash.payable - withdrawals, cash.in_bin, 0.0
    if deposits is not None:
        payable = payable + intake.recycle_share * deposits
        spilled = np.maximum(payable - intake.capacity, 0)
        offered = in_bin + (1 - intake.recycle_share) * deposits + spilled
        payable, in_bin = payable - spilled, np.minimum(offered, intake.deposit_capacity)
        refused = offered - in_bin
    return Served(Cash(np.maximum(payable, 0), in_bin), np.maximum(-payable, 0), refused)


def visit(found: Cash, load: Amount, brought: Amount | None = None) -> Cash:
    """The cash when the crew leaves, with the bin emptied. Where `load` is NaN no crew comes.

    A crew that tops up reaches the load only if it has `brought` enough. NaN there is no such limit.
    """
    comes = ~np.isnan(load)
    reached = load if brought is None else np.fmin(load, found.payable + brought)
    return Cash(np.where(comes, reached, found.payable), np.where(comes, 0.0, found.in_bin))


def play_day(
    cash: Cash,
    withdrawals: Amount,
    load: Amount,
    share_before: Amount,
    *,
    brought: Amount | None = None,
    deposits: Amount | None = None,
    intake: Intake = PLAIN_BIN,
) -> Played:
    """A day on which any crew comes once `share_before` of the flows are done."""

    def part(start: Cash, share: Amount) -> Served:
        return serve(start, share * withdrawals, None if deposits is None else share * deposits, intake)

    before = part(cash, share_before)
    after = part(visit(before.cash, load, brought), 1 - share_before)
    return Played(after.cash, before.cash, before.unpaid + after.unpaid, before.refused + after.refused)


def play_days(
    cash: Cash,
    withdrawals: np.ndarray,
    loads: np.ndarray,
    share_before: Amount,
    *,
    brought: np.ndarray | None = None,
    deposits: np.ndarray | None = None,
    intake: Intake = PLAIN_BIN,
) -> Played:
    """`play_day` over matrices of ATMs by days. A share for each ATM has the shape (ATMs, 1)."""
    shares = np.broadcast_to(share_before, withdrawals.shape)
    payable, in_bin, found, found_in_bin, unpaid, refused = np.empty((6, *withdrawals.shape))
    for day in range(withdrawals.shape[1]):
        today = np.s_[:, day]
        played = play_day(
            cash,
            withdrawals[today],
            loads[today],
            shares[today],
            brought=None if brought is None else brought[today],
            deposits=None if deposits is None else deposits[today],
            intake=intake,
        )
        cash = played.closing
        payable[today], in_bin[today] = cash
        found[today], found_in_bin[today] = played.found
        unpaid[today], refused[today] = played.unpaid, played.refused
    return Played(Cash(payable, in_bin), Cash(found, found_in_bin), unpaid, refused)
