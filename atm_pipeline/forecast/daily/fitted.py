"""A fit as matrices, and as the table and facts in which it is stored."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.forecast.daily.baseline import Baseline
from atm_pipeline.forecast.daily.law import Law, NetLaws, prior_law
from atm_pipeline.forecast.daily.persistence import USUAL_COMMON, error_model
from atm_pipeline.forecast.daily.stoppages import Circumstances, Stoppages, stopped_days
from atm_pipeline.forecast.daily.tables import DAILY_FIT
from atm_pipeline.forecast.daily.tracking import Days
from atm_pipeline.matrices import long_table
from atm_pipeline.tables import Fact, Result

RUN_UP = 28  # past days on which each morning's filter settles
LEVEL_DOUBT = 0.05  # of a fitted level, in logs
_PARTS = ["fast", "slow", "drift", "weekday"]
_DEPOSITS = "_deposit"  # before the names of their facts


@dataclass(frozen=True)
class Fit:
    """Of withdrawals. Deposits have a fit of the same kind."""

    atms: pd.Index
    dates: pd.DatetimeIndex
    days: Days
    quiet: np.ndarray
    own: np.ndarray  # (ATMs, 4): the variances of _PARTS
    common: np.ndarray  # the network's variances: of its noise, and of _PARTS
    day_law: Law = field(default_factory=prior_law)
    total_law: Law = field(default_factory=prior_law)
    deposits: "Fit | None" = None
    correlation: np.ndarray | None = None  # in the deposits' fit: of each ATM's two errors
    net_laws: NetLaws = field(default_factory=NetLaws)  # likewise
    stoppages: Stoppages | None = None  # likewise

    @classmethod
    def empty(cls) -> Self:
        days, dates = Days(*np.empty((3, 0, 0))), pd.DatetimeIndex([])
        return cls(pd.Index([]), dates, days, np.empty(0, bool), np.empty((0, len(_PARTS))), USUAL_COMMON)

    @classmethod
    def around(
        cls, baseline: Baseline, until: pd.Timestamp, circumstances: Circumstances | None = None
    ) -> Self:
        """With the laws that hold before any trial. Only deposits have `circumstances`."""
        days, own, common = error_model(baseline)
        kept = slice(max(baseline.amounts.shape[1] - RUN_UP, 0), baseline.dates.get_loc(until) + 1)
        fit = cls(baseline.atms, baseline.dates[kept], days[:, kept], baseline.quiet, own, common)
        if circumstances is None:
            return fit
        stopped = stopped_days(
            baseline.amounts, days.expected, circumstances.working(baseline.atms, baseline.dates)
        )
        return replace(fit, stoppages=Stoppages.of(stopped, baseline.dates)[:, kept])

    @classmethod
    def of(cls, stored: Result) -> Self:
        rows, facts = stored.table, stored.facts
        if f"{_DEPOSITS}_common" not in facts:
            return cls._of_rows(rows, facts)
        of_deposits = rows["of_deposits"].to_numpy(dtype=bool, na_value=False)
        theirs = {
            name.removeprefix(_DEPOSITS): fact for name, fact in facts.items() if name.startswith(_DEPOSITS)
        }
        return replace(
            cls._of_rows(rows[~of_deposits], facts), deposits=cls._of_rows(rows[of_deposits], theirs)
        )

    @classmethod
    def _of_rows(cls, rows: pd.DataFrame, facts: Mapping[str, Fact]) -> Self:
        dates = pd.DatetimeIndex(rows["date"].unique())
        firsts = rows.iloc[:: max(len(dates), 1)]
        shape, stoppages = (len(firsts), len(dates)), None
        if "_goes_on" in facts:
            stoppages = Stoppages(
                rows["stoppage"].to_numpy().reshape(shape), json.loads(str(facts["_goes_on"]))
            )
        return cls(
            pd.Index(firsts["atm_id"]),
            dates,
            Days(*(rows[name].to_numpy().reshape(shape) for name in ("expected", "noise", "doubt"))),
            firsts["quiet"].to_numpy(),
            firsts[_PARTS].to_numpy() ** 2,
            np.array(json.loads(str(facts["_common"]))),
            Law.from_json(facts["_day_law"]),
            Law.from_json(facts["_total_law"]),
            correlation=np.nan_to_num(firsts["correlation"].to_numpy()),
            net_laws=NetLaws.from_json(facts.get("_net_laws", "[]")),
            stoppages=stoppages,
        )

    def stored(self) -> Result:
        each = dict(zip(_PARTS, np.sqrt(self.own.T[:, :, None]), strict=True)) | {
            "quiet": self.quiet[:, None]
        }
        facts: dict[str, Fact] = {
            "atms": len(self.atms),
            "_common": json.dumps(self.common.tolist()),
            "_day_law": self.day_law.to_json(),
            "_total_law": self.total_law.to_json(),
        }
        if self.correlation is not None:
            each["correlation"], facts["_net_laws"] = self.correlation[:, None], self.net_laws.to_json()
        if self.stoppages:
            each["stoppage"], facts["_goes_on"] = self.stoppages.starts, json.dumps(self.stoppages.goes_on)
        rows = DAILY_FIT.conform(long_table(self.atms, self.dates, vars(self.days) | each))
        if self.deposits is None:
            return Result(rows, facts)
        theirs = self.deposits.stored()
        rows = pd.concat([rows, theirs.table.assign(of_deposits=True)], ignore_index=True)
        facts |= {_DEPOSITS + name: fact for name, fact in theirs.facts.items() if name.startswith("_")}
        return Result(DAILY_FIT.conform(rows), facts)
