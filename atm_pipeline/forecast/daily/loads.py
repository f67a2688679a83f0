"""The load that each day starts from."""

import numpy as np


def last_loaded(loads: np.ndarray, cash: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each day, the day and the load of the last visit before it; else day 0 and that morning's cash.

    Both have one more column than the loads, so that column d + 1 includes a visit on day d.
    """
    loads = np.column_stack([cash, loads])
    column = np.maximum.accumulate(np.where(np.isnan(loads), 0, np.arange(loads.shape[1])), axis=1)
    return (column - 1).clip(min=0), np.take_along_axis(loads, column, axis=1)
