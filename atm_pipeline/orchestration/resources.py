"""Dagster resources: the data folder, and the place where fits run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import dagster as dg
import pandas as pd
from pydantic import Field, PrivateAttr

from atm_pipeline.forecast.method import Spread
from atm_pipeline.orchestration.liveness import alive
from atm_pipeline.orchestration.progress import progress
from atm_pipeline.orchestration.staleness import mark_out_of_date, start_markers
from atm_pipeline.pipeline.compute import Cluster
from atm_pipeline.settings.operations import ComputeSettings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import is_morning
from atm_pipeline.threads import on_threads

# Tags of a run.
REPLAN_FROM = "atm_pipeline/from"  # as `plan --from`
REPLACE = "atm_pipeline/replace"  # replace the orders of a morning that is published already
APPROVE = "atm_pipeline/approve"  # approve the plan once it is published


class BankResource(dg.ConfigurableResource[Bank]):
    """The data folder, with its settings and stored tables."""

    data_folder: str = Field(description="The folder that holds atm.toml.")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Bank]:
        folder, run, instance = DataFolder.at(self.data_folder), context.run, context.instance
        with ExitStack() as locks:
            if not (run and instance and folder.root.is_dir()):
                yield Bank(folder, locks)
                return
            locks.enter_context(alive(folder, run.run_id))
            period, day = run.tags.get("dagster/partition"), run.tags.get(REPLAN_FROM)
            if period and not is_morning(period):
                start_markers(instance, folder, period)
            bank = Bank(folder, locks, pd.Timestamp(day) if day else None, REPLACE in run.tags)
            try:
                yield bank
            finally:
                progress().wait_for_end()
                with suppress(OSError):  # the step that met it has said so
                    mark_out_of_date(instance, bank, pd.Period(period, "M") if period else None)


class DaskResource(dg.ConfigurableResource["DaskResource"]):
    """The Dask cluster that atm.toml names. Without one, fits run in this process."""

    _cluster: Cluster | None = PrivateAttr(default=None)

    def spread(self, settings: ComputeSettings) -> Spread:
        if not settings.dask_scheduler:
            return on_threads
        self._cluster = self._cluster or Cluster(settings)
        return self._cluster.spread

    def teardown_after_execution(self, context: dg.InitResourceContext) -> None:
        if self._cluster:
            self._cluster.close()
