"""All that goes past Dagster's public interface. `test_internals.py` fails if an upgrade breaks any of it."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import dagster as dg
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from dagster._core.scheduler.instigation import TickStatus
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._utils.error import SerializableErrorInfo

LOCATION = "atm_pipeline"  # the code location's name in workspace.yaml
DATA_VERSION = "dagster/data_version"  # the tag that Dagster compares to mark a partition unsynced


def instance_at(home: Path) -> dg.DagsterInstance:
    """The public way goes through $DAGSTER_HOME, which would change for the whole process."""
    return dg.DagsterInstance.from_config(str(home))


def selected_assets(job: dg.JobDefinition) -> set[dg.AssetKey]:
    return set(job.asset_layer.selected_asset_keys)


def report_parent(
    context: dg.AssetExecutionContext, made: dg.AssetMaterialization, version: str, parents: list[dg.AssetKey]
) -> None:
    """Record an asset that a step made for itself, with the tags that a run of its own would give it."""
    tags = {DATA_VERSION: version, "dagster/code_version": "unversioned"}
    for parent in parents:
        record, name = context.instance.get_latest_data_version_record(parent), parent.to_user_string()
        event = record and (record.asset_materialization or record.asset_observation)
        seen = (event and event.tags) or {}
        tags[f"dagster/input_data_version/{name}"] = seen.get(DATA_VERSION, "INITIAL")
        tags[f"dagster/input_event_pointer/{name}"] = str(record.storage_id) if record else "NULL"
    context.instance.report_runless_asset_event(
        dg.AssetMaterialization(made.asset_key, metadata=made.metadata, partition=made.partition, tags=tags)
    )
    # The step noted its parents' versions when it started.
    context.get_step_execution_context().wipe_input_asset_version_info(made.asset_key)


def allow_reexecution(instance: dg.DagsterInstance, run_id: str) -> None:
    """A run made in this process names no code location, without which the UI cannot run it again."""
    run = instance.get_run_by_id(run_id)
    if run and run.remote_job_origin is None:
        repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__")
        instance.run_storage.replace_job_origin(run, RemoteJobOrigin(repository, run.job_name))


def location_of(source: dg.DagsterRun | dg.SensorEvaluationContext) -> str | None:
    origin = source.remote_job_origin if isinstance(source, dg.DagsterRun) else source.code_location_origin
    return origin.location_name if origin else None


def events_of(instance: dg.DagsterInstance, run_id: str) -> list[dg.EventLogEntry]:
    return list(instance.all_logs(run_id))


def errors_of(event: dg.DagsterEvent) -> list[SerializableErrorInfo]:
    """The event's error and each of its causes, the root last."""
    return _with_causes(getattr(event.event_specific_data, "error", None))


def plain_failure_of(event: dg.DagsterEvent) -> str | None:
    """The description of a step's `dg.Failure`."""
    failure = event.step_failure_data.user_failure_data if event.is_step_failure else None
    return failure.description if failure else None


def failed_ticks(
    instance: dg.DagsterInstance, location: str | None
) -> Iterator[tuple[str, str, float, str | None]]:
    """Each failed tick of a schedule: a key for it, the schedule's name, its end, and the root cause."""
    if not instance.schedule_storage:
        return
    for state in instance.all_instigator_state(instigator_type=InstigatorType.SCHEDULE):
        if location in (None, state.origin.location_name):
            ticks = instance.get_ticks(
                state.instigator_origin_id, state.selector_id, statuses=[TickStatus.FAILURE]
            )
            for tick in ticks:
                # A tick bears the time at which it was due, and a daemon that was down takes it later.
                key, ended = f"{state.selector_id}-{tick.timestamp:.0f}", tick.end_timestamp or tick.timestamp
                cause = _with_causes(tick.error)[-1].message.strip() if tick.error else None
                yield key, state.name, ended, cause


def recall(instance: dg.DagsterInstance, key: str) -> str | None:
    return instance.daemon_cursor_storage.get_cursor_values({key}).get(key)


def remember(instance: dg.DagsterInstance, key: str, value: str) -> None:
    """At once. A sensor's own cursor is saved only if its tick succeeds."""
    instance.daemon_cursor_storage.set_cursor_values({key: value})


def start_timeout(instance: dg.DagsterInstance) -> int:
    """The seconds in which a run must start on this machine. 0 if there is no limit, or runs go elsewhere."""
    is_local = isinstance(instance.run_launcher, dg.DefaultRunLauncher)
    return instance.run_monitoring_start_timeout_seconds if is_local else 0


def has_step_at_work(instance: dg.DagsterInstance, run_id: str) -> bool:
    return any(step.start_time and not step.end_time for step in instance.get_run_step_stats(run_id))


def end_run(instance: dg.DagsterInstance, run: dg.DagsterRun, message: str) -> None:
    if run.status == dg.DagsterRunStatus.CANCELING:
        instance.report_run_canceled(run, message)
    else:
        instance.report_run_failed(run, message)


def delete_runs(instance: dg.DagsterInstance, run_ids: list[str]) -> None:
    """With their files. Dagster's own deletion leaves the logs, and SQLite's files as large as they were."""
    log = instance.event_log_storage
    for run_id in run_ids:
        instance.delete_run(run_id)
        shutil.rmtree(Path(instance.storage_directory(), run_id), ignore_errors=True)
        if isinstance(log, SqliteEventLogStorage):
            Path(log.path_for_shard(run_id)).unlink(missing_ok=True)
    if run_ids and isinstance(log, SqliteEventLogStorage):
        with closing(sqlite3.connect(log.path_for_shard("index"), timeout=60)) as index:
            index.execute("VACUUM")


def _with_causes(error: SerializableErrorInfo | None) -> list[SerializableErrorInfo]:
    return [error, *_with_causes(error.cause)] if error else []
