"""Failing runs whose process is gone. Left open, they would hold their place in the run queue for ever.

A run's process leaves a marker and holds a lock. The system frees the lock however the process ends, and the
marker stays until Dagster has that run as finished. That also finds a run whose end a full disk kept out.
"""

import time
from pathlib import Path

import dagster as dg
from filelock import BaseFileLock, Timeout

from atm_pipeline.orchestration.internals import end_run, events_of, has_step_at_work, start_timeout
from atm_pipeline.storage.folder import DataFolder

_Status = dg.DagsterRunStatus
UNFINISHED = [_Status.QUEUED, _Status.STARTING, _Status.STARTED, _Status.CANCELING]
_GONE = "The process of this run was killed, or the disk was too full for it to record its end."


def mark_alive(folder: DataFolder, run_id: str) -> BaseFileLock:
    """The run counts as alive until the lock is released."""
    lock = folder.lock(run_id)
    lock.acquire()
    _marker(folder, run_id).touch()
    return lock


def is_marked(folder: DataFolder, run_id: str) -> bool:
    return _marker(folder, run_id).exists()


def fail_dead_runs(folder: DataFolder, instance: dg.DagsterInstance) -> None:
    _fail_marked_runs(folder, instance)
    if patience := start_timeout(instance):
        _end_silent_runs(folder, instance, patience)


def _marker(folder: DataFolder, run_id: str) -> Path:
    return folder.locks / f"{run_id}.running"


def _fail_marked_runs(folder: DataFolder, instance: dg.DagsterInstance) -> None:
    for marker in folder.locks.glob("*.running"):
        try:
            with folder.lock(marker.stem).acquire(blocking=False):
                run = instance.get_run_by_id(marker.stem)
                if marker.exists() and run and not run.is_finished:
                    end_run(instance, run, _GONE)
                marker.unlink(missing_ok=True)
        except Timeout:
            continue
        marker.with_suffix(".lock").unlink(missing_ok=True)


def _end_silent_runs(folder: DataFolder, instance: dg.DagsterInstance, patience: int) -> None:
    """A run has no marker while its process starts. Killed then, it shows only by its silence."""
    statuses = [_Status.STARTING, _Status.CANCELING]
    if folder.dagster_home.is_relative_to(folder.root):  # a shared instance has runs that keep no marker
        statuses.append(_Status.STARTED)
    for record in instance.get_run_records(dg.RunsFilter(statuses=statuses)):
        run = record.dagster_run
        if is_marked(folder, run.run_id) or has_step_at_work(instance, run.run_id):
            continue  # one at work without a marker is for another data folder or code location
        events = events_of(instance, run.run_id)
        heard = events[-1].timestamp if events else record.update_timestamp.timestamp()
        if time.time() - heard >= patience:
            silence = f"it gave no sign of life for {patience} seconds"
            end_run(instance, run, f"The process of this run was killed: {silence}.")
