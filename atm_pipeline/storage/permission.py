"""What a run may do to what was sent before."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import later_mornings

Replace = Literal["never", "latest", "always"]


@dataclass(frozen=True)
class Permission:
    replan_from: pd.Timestamp | None = None  # plan the month's weeks again from this day, even if approved
    replace: Replace = "never"  # when a morning's published orders may be made again
    approve: bool = False  # the plan counts as sent once it is published

    def replaces(self, folder: DataFolder, morning: pd.Period) -> bool:
        return self.replace == "always" or (self.replace == "latest" and not later_mornings(folder, morning))


NO_PERMISSION = Permission()
