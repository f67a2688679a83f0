"""What has gone wrong with scheduled work lately, read afresh from Dagster's records at each look."""

import datetime as dt
from collections.abc import Iterator

import dagster as dg

from atm_pipeline.orchestration.internals import events_of, failed_ticks, location_of
from atm_pipeline.orchestration.messages import failure_message
from atm_pipeline.orchestration.webhook import Alert

LONGEST_WAIT = dt.timedelta(minutes=30)  # the runs ahead take minutes, and a morning's orders cannot wait
LONGEST_RUN = dt.timedelta(hours=2)  # as max_runtime_seconds in deploy/dagster.yaml

_UNEXPLAINED = "No reason was recorded."
_Status = dg.DagsterRunStatus
_WAITING = [_Status.QUEUED, _Status.NOT_STARTED, _Status.STARTING]


def incidents(
    instance: dg.DagsterInstance, location: str | None, since: dt.datetime, now: dt.datetime, told: float
) -> Iterator[Alert]:
    """Those of one code location, or of all. Runs that failed by the timestamp `told` are left out."""
    failed = instance.get_run_records(dg.RunsFilter(statuses=[_Status.FAILURE], updated_after=since))
    unfinished = instance.get_run_records(dg.RunsFilter(statuses=[*_WAITING, _Status.STARTED]))
    for record in sorted([*failed, *unfinished], key=lambda record: record.storage_id):
        run = record.dagster_run
        schedule, partition = run.tags.get("dagster/schedule_name"), run.tags.get("dagster/partition")
        is_ours = location is None or location_of(run) in (None, location)
        if schedule and is_ours:
            trouble = _failure(instance, run, told) if run.is_failure else _delay(instance, record, now)
            if trouble:
                kind, error = trouble
                headline = f"the scheduled run for {partition or schedule} {kind}."
                key = f"{run.run_id}-{kind.replace(' ', '-')}"
                yield Alert(key, headline, error, schedule, partition, run.run_id)
    # A schedule that fails before it asks for a run leaves no run to fail.
    for key, schedule, ended, cause in failed_ticks(instance, location):
        if ended >= since.timestamp():
            yield Alert(key, f"{schedule} could not start its run.", cause or _UNEXPLAINED, schedule)


def _failure(instance: dg.DagsterInstance, run: dg.DagsterRun, told: float) -> tuple[str, str] | None:
    entries = events_of(instance, run.run_id)
    ends = [entry for entry in entries if entry.dagster_event_type == dg.DagsterEventType.RUN_FAILURE]
    if ends and ends[-1].timestamp <= told:
        return None
    last_word = ends[-1].get_dagster_event().message if ends else None
    return "failed", _cause(entries) or last_word or _UNEXPLAINED


def _cause(entries: list[dg.EventLogEntry]) -> str | None:
    return failure_message(entry.dagster_event for entry in entries if entry.dagster_event)


def _delay(instance: dg.DagsterInstance, record: dg.RunRecord, now: dt.datetime) -> tuple[str, str] | None:
    if record.dagster_run.status in _WAITING:
        kind, limit, began = "has not started", LONGEST_WAIT, record.create_timestamp.timestamp()
    else:
        kind, limit, began = "has not finished", LONGEST_RUN, record.start_time or now.timestamp()
    if now.timestamp() - began <= limit.total_seconds():
        return None
    cause = _cause(events_of(instance, record.dagster_run.run_id)) or "See Runs in the Dagster UI."
    return kind, f"It is over {limit.total_seconds() / 60:.0f} minutes old. {cause}"
