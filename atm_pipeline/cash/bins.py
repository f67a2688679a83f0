"""How much of a machine's cash is in its deposit bin.

Withdrawals and deposits give all of the cash exactly, but not where it lies. Unless a balance says, the bin
is taken to get what is not recycled, and what the payable cash has no room for.
"""

import numpy as np

from atm_pipeline.cash.events import Events

_DAYS_SINCE_EMPTIED = 3.5  # of a bin that no record tells of: half of a weekly round


def bin_cash(events: Events, total: np.ndarray, made: np.ndarray) -> np.ndarray:
    """Each bin at each day's end, given all the cash in its machine and the visits made.

    It passes all the cash where more was recycled than is thought. That is no sign of an empty machine.
    """
    grid, atms = events.grid, np.arange(len(total))
    binned = events.as_matrix((1 - events.recycle_share) * (events.deposited + events.assumed_deposits))
    # What cannot be paid out is in the bin: all of it, in a machine that never pays.
    room = np.where(grid.usual_day > 0, events.capacity, 0)
    least = np.minimum(np.maximum(total - room, 0), events.deposit_capacity)
    most = np.where(grid.usual_day > 0, events.deposit_capacity, least)
    guess = (_DAYS_SINCE_EMPTIED * (1 - events.recycle_share) * events.usual_deposits)[:, 0]

    in_bin, held = np.full(total.shape, np.nan), guess
    for day in range(grid.recorded):
        after_crew, after_reading = 1 - events.crew_shares(atms, day), 1 - events.reading_shares[:, day]
        held = np.where(np.isnan(held), guess, held)
        held = np.where(made[:, day], after_crew * binned[:, day], held + binned[:, day])
        read = events.as_matrix(events.bin_readings)[:, day] + after_reading * binned[:, day]
        # A reading that may have come before the crew says nothing of the emptied bin.
        usable = ~np.isnan(read) & ~(made[:, day] & (after_reading > 0))
        in_bin[:, day] = held = np.where(usable, read, held).clip(least[:, day], most[:, day])
    return np.where(events.takes_deposits, in_bin, 0)
