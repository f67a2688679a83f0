"""Commands that are started together send in the order of their months or mornings."""

import pandas as pd
from filelock import BaseFileLock

from atm_pipeline.storage.folder import DataFolder

_LOOK_BACK = 31  # periods; what was sent before them hardly bears on this one


def place_in_line(folder: DataFolder, period: pd.Period) -> BaseFileLock:
    """For a command to hold from its start, seconds before it has a run that later ones could see."""
    return folder.lock(f"in-line-{period}")


def wait_for_earlier_commands(folder: DataFolder, period: pd.Period) -> None:
    for earlier in pd.period_range(end=period - 1, periods=_LOOK_BACK):
        if (folder.locks / f"in-line-{earlier}.lock").exists():
            with place_in_line(folder, earlier):
                pass
