"""How much of a machine's cash is in its deposit bin.

Withdrawals and deposits give all of the cash exactly, but not where it lies. Unless a balance says, the bin
is taken to get what is not recycled, and what the payable cash has no room for.
"""

import numpy as np

from atm_pipeline.cash.events import Events

_DAYS_SINCE_EMPTIED = 3.5  # of a bin that no record tells of: half of a weekly round


def bin_cash(events: Events, total: np.ndarray, made: np.ndarray, doubts: np.ndarray) -> np.ndarray:
    """Each bin at each day's end, given all the cash in its machine and the visits made.

    It passes all the cash where more was recycled than is thought. That is no sign of an empty machine.
    """
    grid, atms = events.grid, np.arange(len(total))
    binned = events.as_matrix((1 - events.recycle_share) * (events.deposited + events.assumed_deposits))
    # What cannot be paid out is in the bin: all of it, in a machine that never pays.
    payable_at_most = np.where(grid.usual_day > 0, events.capacity, 0)
    # A full recycler goes on taking what it can pay out. A plain bin that takes more is simply larger.
    size = np.where(events.recycle_share > 0, events.deposit_capacity, np.inf)
    most = np.where(grid.usual_day > 0, size, np.maximum(total, 0))
    least = np.minimum(np.maximum(total - payable_at_most, 0), most)
    guess = (_DAYS_SINCE_EMPTIED * (1 - events.recycle_share) * events.usual_deposits)[:, 0]

    in_bin, held = np.full(total.shape, np.nan), guess
    for day in range(grid.recorded):
        after_crew, after_reading = 1 - events.crew_shares(atms, day), 1 - events.reading_shares[:, day]
        held = np.where(np.isnan(held), guess, held)
        held = np.where(made[:, day], after_crew * binned[:, day], held + binned[:, day])
        beyond_the_brim = np.maximum(held - events.as_matrix(events.deposit_capacity)[:, day], 0)
        held = held - np.clip(-doubts[:, day], 0, beyond_the_brim)  # cash that is lacking was refused
        read = events.as_matrix(events.bin_readings)[:, day] + after_reading * binned[:, day]
        # A reading that may have come before the crew says nothing of the emptied bin.
        usable = ~np.isnan(read) & ~(made[:, day] & (after_reading > 0))
        in_bin[:, day] = held = np.where(usable, read, held).clip(least[:, day], most[:, day])
    return np.where(events.takes_deposits, in_bin, 0)
