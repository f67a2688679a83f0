"""What the crews found and left, and what became of the visits that were due."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import Reconciled
from atm_pipeline.cash.day_grid import earliest, latest
from atm_pipeline.cash.forwards import Amount
from atm_pipeline.cash.records import LATE_DAYS, CashRecords
from atm_pipeline.matrices import matrix_of

_ONE_WAY = 0.5  # of a day's flows; where less is left after netting them, the balance hides the crew's hour


class Visits(NamedTuple):
    """Each array has a value for each visit that was made, by ATM and then by day. NaN is not known."""

    atm: np.ndarray
    day: np.ndarray
    found: np.ndarray  # the cash that could be paid out
    collected: np.ndarray  # from the deposit bin
    left: np.ndarray
    share_before: np.ndarray  # of that day's flows, before the crew came
    measured: np.ndarray  # whether a load and a reading show that; otherwise it is by the crew's hour
    shape: tuple[int, int]  # of the grid

    def matrix(self, values: np.ndarray) -> np.ndarray:
        return matrix_of(self.atm, self.day, values, self.shape, missing=np.nan)


def visits_made(reconciled: Reconciled) -> Visits:
    """The load, less the day's closing cash, is what went out after the crew left.

    That fails where the load is not on record, or was not reached. A top-up that put in all it brought shows
    as closing = opening + brought - outflow.
    """
    events, cells = reconciled.events, np.nonzero(reconciled.made)
    (atm, day), grid = cells, events.grid

    def on_the_day(values: Amount) -> np.ndarray:
        return events.as_matrix(values)[cells]

    paid = grid.paid[cells] + on_the_day(events.assumed)
    deposited = on_the_day(events.deposited) + on_the_day(events.assumed_deposits)
    outflow, leeway = paid - deposited, on_the_day(events.leeway)
    closing = reconciled.closing[cells] + reconciled.in_bin[cells]
    payable, in_bin = (
        np.where(day > 0, cash[atm, day - 1], np.nan).clip(min=0)
        for cash in (reconciled.closing, reconciled.in_bin)
    )

    on_record = atm, latest(~np.isnan(events.loads))[cells]  # a late visit has the load of its own day
    load, brought = events.loads[on_record], events.brought[on_record]
    out_after = load - closing
    used_all = (brought < load) & (closing > payable + in_bin + brought - outflow - leeway)
    reached = (out_after >= -deposited - leeway) & (out_after <= paid + leeway) & ~used_all
    shown = reached & (abs(outflow) > _ONE_WAY * (paid + deposited))

    recycled = on_the_day(events.recycle_share) * deposited
    drawn = paid - recycled
    until_dry = np.divide(payable, drawn, out=np.ones(len(atm)), where=drawn > 0)
    share = np.fmin(events.crew_shares(atm, day), until_dry)
    share[shown] = (1 - out_after[shown] / outflow[shown]).clip(0, 1)
    listed = events.listed[day] & np.isfinite(events.loads[cells])
    recorded_day = on_the_day(events.assumed) + on_the_day(events.assumed_deposits) == 0
    return Visits(
        atm,
        day,
        found=(payable - share * drawn).clip(min=0),
        collected=np.minimum(in_bin + share * (deposited - recycled), on_the_day(events.deposit_capacity)),
        left=np.where(reached | listed, load, np.maximum(closing + (1 - share) * outflow, 0)),
        share_before=share,
        measured=shown & reconciled.borne_out[cells] & (on_record[1] >= day - LATE_DAYS) & recorded_day,
        shape=(len(grid.atms), len(grid.dates)),
    )


def visit_outcomes(reconciled: Reconciled, records: CashRecords) -> pd.DataFrame:
    """A row for each visit that was due, and for each other one that was made.

    A visit is due if we ordered it, or if the bank's list calls it missed. `outcome` is one of on_time, late,
    missed, unconfirmed (no record tells yet, and it counts as made) and unordered. `short` is what the
    crew left less than was ordered.
    """
    events, grid, made = reconciled.events, reconciled.events.grid, reconciled.made
    ordered = grid.place(records.ordered, "load")
    due = ~np.isnan(ordered) | grid.has(records.missed)
    due_atm, due_on = np.nonzero(due)
    next_due = earliest(np.pad(due, ((0, 0), (0, 1))))[due_atm, due_on + 1]
    made_on = earliest(made)[due_atm, due_on]
    came = (made_on < next_due) & (made_on <= due_on + LATE_DAYS) & (made_on < made.shape[1])
    made_on = np.where(came, made_on, due_on)
    sure = reconciled.borne_out[due_atm, made_on] | events.listed[made_on]
    outcome = np.select([~came, made_on > due_on, sure], ["missed", "late", "on_time"], "unconfirmed")

    unordered = made.copy()
    unordered[due_atm[came], made_on[came]] = False
    other_atm, other_day = np.nonzero(unordered)
    was_due = np.arange(len(due_atm) + len(other_atm)) < len(due_atm)
    atm, day, due_on = (
        np.append(due_atm, other_atm),
        np.append(made_on, other_day),
        np.append(due_on, other_day),
    )
    visits = visits_made(reconciled)
    found, collected, left = (
        visits.matrix(cash)[atm, day] for cash in (visits.found, visits.collected, visits.left)
    )
    short = ordered[atm, due_on] - left
    return pd.DataFrame(
        {
            "atm_id": grid.atms[atm],
            "due_on": grid.dates[due_on].where(was_due),
            "made_on": grid.dates[day].where(made[atm, day]),
            "outcome": np.append(outcome, np.full(len(other_atm), "unordered")),
            "ordered": ordered[atm, due_on],
            "found": found.round(2),
            "collected": collected.round(2),
            "left": left.round(2),
            "short": np.where(short > events.leeway[atm, 0], short, 0).round(2),
        }
    )
