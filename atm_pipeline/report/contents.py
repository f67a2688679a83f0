"""All that a month's files are written from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from atm_pipeline.features.tables import DRY_DAYS
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Fact, Result

TrackRecord = Mapping[str, dict[str, Fact]]  # "YYYY-MM" to that month's backtest and plan facts


@dataclass(frozen=True)
class MonthContents:
    month: pd.Period
    settings: Settings
    results: Mapping[str, Result]  # by table name
    track_record: TrackRecord  # earlier months

    def table(self, name: str) -> pd.DataFrame:
        return self.results[name].table

    @property
    def plan(self) -> pd.DataFrame:
        return self.table("replenishment_plan")

    @property
    def dry(self) -> Result:
        """DRY_DAYS, which a month planned by an earlier release lacks."""
        return self.results.get(DRY_DAYS.name) or Result(DRY_DAYS.empty())

    @cached_property
    def left_out(self) -> pd.DataFrame:
        status = self.table("atm_status")
        return status.loc[~status["planned"], ["atm_id", "status", "reason", "last_day"]]

    @property
    def notices(self) -> list[str]:
        """Every stage's notices, each once, the plan's own first."""
        results = [self.results["replenishment_plan"], *(self.results[name] for name in sorted(self.results))]
        return list(dict.fromkeys(notice for result in results for notice in result.notices))
