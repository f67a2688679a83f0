"""Running the jobs from the command line, in this process and in the instance that the UI shows."""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dagster as dg
import pandas as pd
from sqlalchemy.exc import DBAPIError

from atm_pipeline.errors import UserError, explain_fault
from atm_pipeline.orchestration.assets import asset_keys
from atm_pipeline.orchestration.build import INPUT_JOB, build_definitions
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.liveness import fail_dead_runs, mark_alive
from atm_pipeline.orchestration.messages import failure_message, was_interrupted
from atm_pipeline.orchestration.scorecard import SCORECARD_JOB
from atm_pipeline.orchestration.tags import REPLACE, REPLAN_FROM
from atm_pipeline.orchestration.turns import ORDERS_JOB, PLAN_JOB
from atm_pipeline.pipeline.stage import Stage
from atm_pipeline.settings import load_schedule, load_settings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.inputs import inputs_kept_in_memory
from atm_pipeline.storage.publishing import SCORECARD
from atm_pipeline.storage.span import months_offered, mornings_offered, stored_span
from atm_pipeline.storage.stages import ORDERING, PLANNING, READING, RESCORING
from atm_pipeline.storage.tables import SOURCE_FILES

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def launcher(folder: DataFolder) -> Iterator["Launcher"]:
    load_settings(folder.root)  # before anything is written to what may be the wrong folder
    try:
        with open_instance(folder) as instance, inputs_kept_in_memory():
            yield Launcher(folder, instance)
    except DBAPIError as error:
        raise UserError(
            explain_fault(error, folder.written_places)
            or f"Dagster cannot record runs in {folder.dagster_home}: {str(error.orig).strip()}. "
            "Check that the disk has space and that the database is up, then run again."
        ) from None


class Launcher:
    def __init__(self, folder: DataFolder, instance: dg.DagsterInstance) -> None:
        self.folder, self.instance = folder, instance

    @property
    def bank(self) -> Bank:
        """The folder as it is now, for looking at."""
        return Bank(self.folder, ExitStack())

    def read_inputs(self) -> None:
        if not self._has_read_these_inputs():
            self.execute(INPUT_JOB)

    def plan(self, month: pd.Period, replan_from: pd.Period | None = None) -> None:
        first, last = months_offered(self.folder, load_schedule(self.folder.root).timezone)
        if not first <= month <= last:
            raise UserError(
                f"{month} cannot be planned: the withdrawals begin in {first}, and {last} is as far ahead as "
                "plans go. Choose a month between them."
            )
        self.execute(PLAN_JOB, PLANNING, month, {REPLAN_FROM: str(replan_from)} if replan_from else {})

    def rescore(self, month: pd.Period) -> None:
        self.execute(PLAN_JOB, RESCORING, month)

    def order(self, day: pd.Period, replace: bool) -> None:
        """The latest morning is always made again, and an earlier one only with `replace`."""
        first, last = mornings_offered(self.folder, load_schedule(self.folder.root).timezone)
        if not first <= day <= last:
            raise UserError(f"There can be no orders on {day}. Choose a morning from {first} to {last}.")
        self.execute(ORDERS_JOB, ORDERING, day, {REPLACE: "true" if replace else "latest"})

    def score(self, first: pd.Period | None, last: pd.Period | None) -> None:
        days = {name: str(day) for name, day in (("first", first), ("last", last)) if day}
        self.execute(SCORECARD_JOB, ops={SCORECARD: {"config": days}})

    def _has_read_these_inputs(self) -> bool:
        """Whether Dagster's last reading succeeded, and nothing has changed since. A database may have."""
        bank, last = self.bank, self.instance.get_latest_materialization_event(dg.AssetKey(SOURCE_FILES.name))
        made, run = (
            (last.asset_materialization, self.instance.get_run_by_id(last.run_id)) if last else (None, None)
        )
        if bank.settings.input.query or not (made and run and run.is_success and stored_span(self.folder)):
            return False
        is_same = made.metadata["made_from"].value == bank.sources.everything
        return is_same and all(bank.holds(stage, None) for stage in READING)

    def execute(
        self,
        job_name: str,
        stages: tuple[Stage, ...] = (),
        period: pd.Period | None = None,
        tags: dict[str, str] | None = None,
        ops: dict[str, object] | None = None,
    ) -> dg.ExecuteInProcessResult:
        """Those of the job's stages, or all. `ops` configures a job that is made of ops."""
        # Defined anew for each run, as the inputs decide which months exist.
        definitions = build_definitions(self.folder, with_scorecard=job_name == SCORECARD_JOB)
        job, run_id = definitions.resolve_job_def(job_name), str(uuid.uuid4())
        alive = mark_alive(self.folder, run_id)
        try:
            result = job.execute_in_process(
                {**QUIET, "ops": ops or {}},
                self.instance,
                partition_key=period and str(period),
                asset_selection=asset_keys(stages) or None,
                raise_on_error=False,
                run_id=run_id,
                tags=tags,
            )
        finally:
            alive.release()
            fail_dead_runs(self.folder, self.instance)
        if result.success:
            return result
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
