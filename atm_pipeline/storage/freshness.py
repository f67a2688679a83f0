"""The fingerprint that each stored table would get if it were made now."""

from typing import Protocol

import pandas as pd

from atm_pipeline.pipeline.daily import DAILY_FIT_STAGES, MORNING_STAGES
from atm_pipeline.pipeline.fingerprints import stage_fingerprint
from atm_pipeline.pipeline.monthly import PLANNING_STAGES
from atm_pipeline.pipeline.order import maker_of
from atm_pipeline.pipeline.rows import Input, Rows, When
from atm_pipeline.pipeline.stage import Stage, table_of
from atm_pipeline.settings import Settings
from atm_pipeline.storage.published import Published
from atm_pipeline.storage.sources import Sources
from atm_pipeline.storage.store import Header
from atm_pipeline.storage.tables import SOURCE_FILES
from atm_pipeline.tables import Table

# The stages whose tables stay as they are once a plan is approved or a morning is published.
COMMITTED = (*PLANNING_STAGES, *MORNING_STAGES)


class Current(Protocol):
    """What is in the data folder now."""

    replan_from: pd.Timestamp | None

    @property
    def settings(self) -> Settings: ...

    @property
    def sources(self) -> Sources: ...

    @property
    def amended(self) -> Published | None: ...

    def when(self, period: pd.Period) -> When: ...

    def input(self, table: Table) -> Input: ...

    def header(self, table: Table) -> Header: ...

    def expected(self, stage: Stage, period: pd.Period) -> str: ...


class Fingerprints:
    """With `published`, the plan's tables and settings count as they were when it was published."""

    def __init__(self, bank: Current, period: pd.Period | None, published: Published | None = None) -> None:
        self._bank, self._period, self.published = bank, period, published
        self._known: dict[Stage, str] = {}

    def of(self, stage: Stage) -> str:
        if stage not in self._known:
            self._known[stage] = self._work_out(stage)
        return self._known[stage]

    def _work_out(self, stage: Stage) -> str:
        bank, period = self._bank, self._period
        if SOURCE_FILES in stage.makes:
            return bank.sources.everything
        if period is None:
            files = bank.sources.files_of(stage.files)
            return stage_fingerprint(
                stage, bank.settings, lambda source: bank.header(table_of(source)), files
            )
        published = None if stage in DAILY_FIT_STAGES else self.published
        if published and stage in COMMITTED:
            return published.header(stage.makes[0]).made_from

        # A plan is scored from the 1st, even if its later weeks were planned again.
        when = bank.when(period) if stage in PLANNING_STAGES else When(period, period.start_time)

        def of_source(source: Table | Rows) -> str:
            if isinstance(source, Rows):
                return bank.input(source.table).digest(source, when)
            maker = maker_of(source)
            if maker is None or maker.per is None:
                return of_source(Rows(source))
            return (
                self.of(maker) if maker.per == stage.per else bank.expected(maker, period.asfreq(maker.per))
            )

        settings = published.settings if published else bank.settings
        amended = bank.amended if when.cutoff == bank.replan_from and stage in PLANNING_STAGES else None
        return stage_fingerprint(stage, settings, of_source, when, amended and amended.manifest["made_from"])
