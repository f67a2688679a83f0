"""All that the scorecard's files are written from."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from atm_pipeline.dispatch.scorecard.tables import HEADLINE, SCORECARD_SUMMARY
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Result, Table


@dataclass(frozen=True)
class ScorecardContents:
    first: pd.Timestamp
    last: pd.Timestamp
    settings: Settings
    results: Mapping[str, Result]  # by table name

    def table(self, table: Table) -> pd.DataFrame:
        return self.results[table.name].table

    @property
    def total(self) -> pd.Series:
        return self.table(SCORECARD_SUMMARY).iloc[0]

    @property
    def facts(self) -> dict[str, float]:
        """Those of the headline figures that are known."""
        return self.total[list(HEADLINE)].astype(float).dropna().round(6).to_dict()

    @property
    def has_balances(self) -> bool:
        """Without them, all that is said of the cash is an estimate."""
        return bool(self.results[SCORECARD_SUMMARY.name].facts["_has_balances"])

    @property
    def notices(self) -> list[str]:
        return list(self.results[SCORECARD_SUMMARY.name].notices)
