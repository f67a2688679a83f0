"""Dagster resources: the data folder, and the place where fits run."""

import atexit
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import dagster as dg
import pandas as pd
from pydantic import Field, PrivateAttr

from atm_pipeline.errors import UserError
from atm_pipeline.forecast.method import Spread
from atm_pipeline.orchestration.internals import allow_reexecution
from atm_pipeline.orchestration.liveness import is_marked, mark_alive
from atm_pipeline.orchestration.staleness import mark_out_of_date, start_markers
from atm_pipeline.orchestration.tags import PARTITION, permission_of
from atm_pipeline.pipeline.compute import Cluster
from atm_pipeline.settings.operations import ComputeSettings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import is_morning
from atm_pipeline.threads import on_threads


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
            if is_marked(folder, run.run_id):  # by the command that runs it
                allow_reexecution(instance, run.run_id)
            else:
                # Held until the process ends, as Dagster records the run's end only after this resource's.
                atexit.register(mark_alive(folder, run.run_id).release)
            try:
                bank = Bank(folder, locks, permission_of(run.tags))
            except UserError as error:
                raise dg.Failure(str(error), allow_retries=False) from None
            period = run.tags.get(PARTITION)
            if period and not is_morning(period):
                start_markers(instance, folder, period)
            try:
                yield bank
            finally:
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
