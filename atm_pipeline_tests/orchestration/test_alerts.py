import datetime as dt
import json
import logging
import time
import traceback
from dataclasses import replace

import dagster as dg
import pytest
from dagster._core.test_utils import create_run_for_test
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster._core.workspace.load_target import GrpcServerTarget
from dagster._daemon.run_coordinator.queued_run_coordinator_daemon import QueuedRunCoordinatorDaemon

from atm_pipeline.orchestration.alerts import QUICK_ATTEMPTS, build_failure_sensor, deliver
from atm_pipeline.orchestration.incidents import incidents
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.internals import allow_reexecution
from atm_pipeline.orchestration.webhook import Alert, Undelivered, body_for, post
from atm_pipeline.settings.operations import ScheduleSettings
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.services import free_port
from atm_pipeline_tests.webhooks import webhook

ALERT = Alert("key", "the run failed.", "A cell says <!channel> & more", "monthly_schedule", "2025-06", "id")
LOG = logging.getLogger("alerts")


@pytest.fixture
def instance(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with dg.DagsterInstance.ephemeral() as instance:
        yield instance


def scheduled(schedule="monthly_schedule", partition="2025-06"):
    return {"dagster/schedule_name": schedule, "dagster/partition": partition}


def failed_run(instance, tags):
    run = create_run_for_test(instance, tags=tags)
    instance.report_run_failed(run, "It was killed.")
    return run.run_id


def tick(instance, url, cursor=None):
    """By a new sensor each time, as after a restart."""
    with dg.build_sensor_context(instance, cursor) as context:
        return build_failure_sensor(ScheduleSettings(webhook=url)).evaluate_tick(context).skip_message


def test_an_alert_is_sent_until_it_is_delivered_and_then_never_again(instance):
    run_id = failed_run(instance, scheduled())
    failed_run(instance, {})  # started by hand: someone is watching
    with webhook(503, 302, 307, None, 429) as receiver:
        waiting = [tick(instance, receiver.url)[-2] for _ in range(8)]
    assert "".join(waiting) == "11111000" and len(receiver.bodies) == 6
    assert receiver.bodies[-1] == {
        "text": "atm-pipeline: the scheduled run for 2025-06 failed. It was killed.",
        "month": "2025-06",
        "run_id": run_id,
        "error": "It was killed.",
        "schedule": "monthly_schedule",
        "partition": "2025-06",
    }


def test_a_refused_alert_does_not_hold_up_a_mornings(instance):
    failed_run(instance, scheduled())
    failed_run(instance, scheduled("morning_schedule", "2025-07-03"))
    with webhook(400) as receiver:
        assert tick(instance, receiver.url).endswith("1.")
    assert [receiver.bodies[1][key] for key in ("month", "partition")] == ["2025-07", "2025-07-03"]


def test_attempts_slow_down_and_end_after_three_days(instance, caplog):
    with webhook(*[500] * 99) as receiver:
        for minute in range(20):
            assert deliver(instance, receiver.url, [ALERT], 60 * minute, LOG) == 1
        assert len(receiver.bodies) == QUICK_ATTEMPTS + 1
        assert [deliver(instance, receiver.url, [ALERT], 86_400 * day, LOG) for day in (2, 3, 4)] == [1, 0, 0]
    assert len(receiver.bodies) == QUICK_ATTEMPTS + 3
    assert "was given up: it answered 500" in caplog.text and "s3cret" not in caplog.text


def test_what_the_first_release_has_sent_is_not_sent_again(instance):
    @dg.run_failure_sensor
    def first_release():
        pass

    failed_run(instance, scheduled(partition="2025-05"))
    with dg.build_sensor_context(instance) as context:
        cursor = first_release.evaluate_tick(context).cursor
    failed_run(instance, scheduled(partition="2025-06"))
    with webhook() as receiver:
        tick(instance, receiver.url, cursor)
    assert [body["month"] for body in receiver.bodies] == ["2025-06"]


def test_a_run_that_waits_or_runs_too_long_is_an_incident(instance):
    create_run_for_test(instance, tags=scheduled())
    running = create_run_for_test(instance, tags=scheduled(partition="2025-05"))
    instance.report_dagster_event(dg.DagsterEvent("PIPELINE_START", running.job_name), running.run_id)

    def after(minutes):
        now = dt.datetime.fromtimestamp(time.time() + 60 * minutes, dt.UTC)
        return [alert.headline[22:] for alert in incidents(instance, None, now, now, 0)]

    assert after(29) == [] and after(31) == ["2025-06 has not started."]
    assert after(121) == ["2025-06 has not started.", "2025-05 has not finished."]


@pytest.mark.parametrize("path", ["/s3cret", "/s3cret with a space", "x/s3cret", "/s3crét"])
def test_no_failure_shows_the_url(path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("HOOK", f"http://127.0.0.1:{free_port()}{path}")
    with pytest.raises(Undelivered, match="could not be reached") as raised:
        post("$HOOK", ALERT)
    assert "s3cr" not in "".join(traceback.format_exception(raised.value))


def test_each_chat_gets_the_body_that_it_documents():
    start = "atm-pipeline: the run failed. A cell says"
    assert body_for("/services/T01/B02/x", ALERT) == {"text": f"{start} &lt;!channel&gt; &amp; more"}
    assert body_for("/v1/spaces/AAA/messages?key=x", ALERT) == {"text": f"{start} ‹!channel› & more"}
    teams = body_for("/workflows/0f/triggers/manual/paths/invoke", replace(ALERT, error="💶" * 50_000))
    [attachment] = teams["attachments"]
    assert (teams["type"], attachment["contentType"]) == (
        "message",
        "application/vnd.microsoft.card.adaptive",
    )
    assert attachment["content"]["type"] == "AdaptiveCard"
    assert attachment["content"]["body"][0]["inlines"][0]["text"] == teams["text"]
    assert len(json.dumps(teams, ensure_ascii=False).encode()) < 28_000


@pytest.mark.system
@pytest.mark.filterwarnings("ignore:Error loading repository location")
def test_a_run_waits_out_a_dead_code_server_and_its_alert_names_the_cause(tmp_path):
    dead = GrpcServerTarget("127.0.0.1", free_port(), None, "atm_pipeline")
    with (
        open_instance(DataFolder(tmp_path)) as instance,
        WorkspaceProcessContext(instance, dead) as workspace,
    ):
        run_id = create_run_for_test(instance, tags=scheduled()).run_id
        allow_reexecution(instance, run_id)
        instance.report_dagster_event(dg.DagsterEvent.job_enqueue(instance.get_run_by_id(run_id)), run_id)
        queue, statuses = QueuedRunCoordinatorDaemon(interval_seconds=1), []
        for minute in range(11):
            list(queue.run_iteration(workspace, fixed_iteration_time=time.time() + 60 * minute))
            statuses.append(instance.get_run_by_id(run_id).status.name)
        now = dt.datetime.now(dt.UTC)
        [alert] = incidents(instance, None, now - dt.timedelta(days=1), now, 0)
    assert statuses == ["QUEUED"] * 10 + ["FAILURE"]
    assert "code server could not be reached" in alert.error
