"""Running the jobs from the command line, in this process and in the instance that the UI shows."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property

import dagster as dg
import pandas as pd
from sqlalchemy.exc import DBAPIError

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.assets import asset_keys
from atm_pipeline.orchestration.build import INPUT_JOB, PLAN_JOB, build_definitions
from atm_pipeline.orchestration.daily import ORDERS_JOB
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.liveness import alive
from atm_pipeline.orchestration.messages import failure_message, was_interrupted
from atm_pipeline.orchestration.resources import REPLACE, REPLAN_FROM
from atm_pipeline.pipeline.stage import Stage
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.span import stored_span
from atm_pipeline.storage.stages import ORDERING, PLANNING, RESCORING

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def launcher(folder: DataFolder) -> Iterator["Launcher"]:
    try:
        with open_instance(folder) as instance:
            yield Launcher(folder, instance)
    except DBAPIError as error:
        raise UserError(
            f"Dagster cannot record runs in {folder.dagster_home}: {str(error.orig).strip()}. "
            "Check that the disk has room and that the database is up, then run again."
        ) from None


class Launcher:
    def __init__(self, folder: DataFolder, instance: dg.DagsterInstance) -> None:
        self._folder, self._instance = folder, instance
        self._jobs: dict[tuple[Stage, ...], dg.JobDefinition] = {}

    @property
    def bank(self) -> Bank:
        """The folder as it is now, for looking at."""
        return Bank(self._folder, ExitStack())

    def read_inputs(self, once: Callable[[], None] = lambda: None) -> None:
        """`once` is waited for after the job is built, and before it runs."""
        span = stored_span(self._folder)
        job = self._definitions.resolve_job_def(INPUT_JOB)
        once()
        self._execute(job)
        if stored_span(self._folder) != span:  # the inputs decide which months exist
            del self._definitions

    def plan(self, month: pd.Period, replan_from: pd.Period | None = None) -> None:
        self._execute_month(month, PLANNING, {REPLAN_FROM: str(replan_from)} if replan_from else {})

    def rescore(self, month: pd.Period) -> None:
        self._execute_month(month, RESCORING, {})

    def order(self, day: pd.Period, replace: bool) -> None:
        job = self._subset(ORDERS_JOB, ORDERING)
        if job.partitions_def and not job.partitions_def.has_partition_key(str(day)):
            first, last = (
                job.partitions_def.get_first_partition_key(),
                job.partitions_def.get_last_partition_key(),
            )
            raise UserError(f"There can be no orders on {day}. Choose a morning from {first} to {last}.")
        self._execute(job, str(day), {REPLACE: "true"} if replace else {})

    def _subset(self, job: str, stages: tuple[Stage, ...]) -> dg.JobDefinition:
        if stages not in self._jobs:
            whole = self._definitions.resolve_job_def(job)
            self._jobs[stages] = whole.get_subset(asset_selection=set(asset_keys(stages)))
        return self._jobs[stages]

    @cached_property
    def _definitions(self) -> dg.Definitions:
        return build_definitions(self._folder)

    def _execute_month(self, month: pd.Period, stages: tuple[Stage, ...], tags: dict[str, str]) -> None:
        job = self._subset(PLAN_JOB, stages)
        months = job.partitions_def
        if months and not months.has_partition_key(str(month)):
            first, last = months.get_first_partition_key(), months.get_last_partition_key()
            raise UserError(
                f"{month} cannot be planned: the withdrawals begin in {first}, and {last} is as far ahead as "
                "plans go. Choose a month between them."
            )
        self._execute(job, str(month), tags)

    def _execute(
        self, job: dg.JobDefinition, month: str | None = None, tags: dict[str, str] | None = None
    ) -> None:
        run_id = str(uuid.uuid4())
        with alive(self._folder, run_id):
            result = job.execute_in_process(
                QUIET, self._instance, month, raise_on_error=False, run_id=run_id, tags=tags
            )
        if result.success:
            return
        if was_interrupted(result.all_events):  # Dagster turns Ctrl-C into a failed run
            raise KeyboardInterrupt
        for check in result.get_asset_check_evaluations():
            if "faults" in check.metadata:
                raise UserError(
                    f"Nothing was published, as it failed its check. {check.metadata['faults'].value}"
                )
        raise UserError(
            failure_message(result.all_events) or f"The run {run_id} failed. See `atm-pipeline ui`."
        )
