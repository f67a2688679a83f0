"""Runs whose process died at a moment when it had no marker."""

import time

import dagster as dg
from dagster._core.test_utils import create_run_for_test

from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.liveness import fail_dead_runs, mark_alive
from atm_pipeline.storage.folder import DataFolder

FIRST_RELEASE = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
"""


def run_after(instance, seconds_ago, *events):
    run = create_run_for_test(instance)
    for name in events:
        step = "work" if name.startswith("STEP") else None
        event = dg.DagsterEvent(name, run.job_name, step_key=step)
        instance.handle_new_event(
            dg.EventLogEntry(None, 20, "", run.run_id, time.time() - seconds_ago, step, run.job_name, event)
        )
    return run.run_id


def test_only_silent_runs_are_ended(planned):
    folder = DataFolder(planned)
    with open_instance(folder) as instance:
        marked = run_after(instance, 600, "PIPELINE_START")
        expected = [
            (run_after(instance, 600, "PIPELINE_STARTING"), "FAILURE"),
            (run_after(instance, 600, "PIPELINE_START"), "FAILURE"),
            (run_after(instance, 600, "PIPELINE_CANCELING"), "CANCELED"),
            (run_after(instance, 20, "PIPELINE_STARTING"), "STARTING"),
            (run_after(instance, 600, "PIPELINE_START", "STEP_START"), "STARTED"),
            (marked, "STARTED"),
        ]
        with mark_alive(folder, marked):
            fail_dead_runs(folder, instance)
        assert [(run, instance.get_run_by_id(run).status.name) for run, _ in expected] == expected


def test_the_first_releases_instance_gains_monitoring_unless_it_was_edited(planned):
    for own, monitored in (("", True), ("# mine\n", False)):
        (planned / "dagster/dagster.yaml").write_text(FIRST_RELEASE + own)
        with open_instance(DataFolder(planned)) as instance:
            assert instance.run_monitoring_enabled == monitored
