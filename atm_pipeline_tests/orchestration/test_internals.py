"""What orchestration/internals.py takes from Dagster's private parts, on a real instance.

`report_parent` is held by the unsynced marks in test_mornings.py, and `failed_ticks` by test_production.py.
"""

import inspect
import re
from pathlib import Path

import dagster as dg
import pytest
from dagster._annotations import is_public

from atm_pipeline.orchestration import internals
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.storage.folder import DataFolder


@dg.asset
def fragile():
    raise dg.Failure("Mend the file.") from OSError("the root")


@pytest.fixture
def instance(tmp_path):
    with open_instance(DataFolder(tmp_path)) as instance:
        yield instance


def test_no_other_file_goes_past_the_public_interface():
    private = {
        name
        for name in dir(dg.DagsterInstance)
        if not is_public(inspect.getattr_static(dg.DagsterInstance, name))
    }
    found = {}
    for path in Path(internals.__file__).parents[1].rglob("*.py"):
        text = path.read_text("utf-8")
        if used := {
            *re.findall(r"dagster\._\w+", text),
            *(set(re.findall(r"\binstance\.(\w+)", text)) & private),
        }:
            found[path.name] = used
    assert list(found) == ["internals.py"], found


def test_a_run_can_be_read_given_a_location_and_deleted_with_its_files(instance, tmp_path):
    job = dg.Definitions([fragile], jobs=[dg.define_asset_job("all")]).resolve_job_def("all")
    assert internals.selected_assets(job) == {fragile.key}
    run_id = job.execute_in_process(instance=instance, raise_on_error=False).run_id

    events = [entry.dagster_event for entry in internals.events_of(instance, run_id) if entry.dagster_event]
    [failure] = [event for event in events if event.is_step_failure]
    assert internals.plain_failure_of(failure) == "Mend the file."
    assert internals.errors_of(failure)[-1].message.strip() == "OSError: the root"
    assert not internals.has_step_at_work(instance, run_id)

    assert internals.location_of(instance.get_run_by_id(run_id)) is None
    internals.allow_reexecution(instance, run_id)
    assert internals.location_of(instance.get_run_by_id(run_id)) == "atm_pipeline"

    assert list(tmp_path.rglob(f"{run_id}*"))
    internals.delete_runs(instance, [run_id])
    assert instance.get_run_by_id(run_id) is None and not list(tmp_path.rglob(f"{run_id}*"))


def test_the_instances_settings_and_memory(instance):
    assert internals.start_timeout(instance) == 180
    assert internals.recall(instance, "key") is None
    internals.remember(instance, "key", "value")
    assert internals.recall(instance, "key") == "value"
    assert list(internals.failed_ticks(instance, None)) == []
