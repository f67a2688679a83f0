"""What runs unattended: the monthly schedule, a watch on the inputs, and word of a failed run."""

import json
import os
import urllib.request
from collections.abc import Iterator

import dagster as dg
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.folder import DataFolder
from atm_pipeline.orchestration.liveness import fail_dead_runs
from atm_pipeline.orchestration.messages import failure_message
from atm_pipeline.orchestration.output import months_awaiting_actuals
from atm_pipeline.orchestration.sources import Sources
from atm_pipeline.orchestration.store import Store
from atm_pipeline.orchestration.tables import SOURCE_FILES
from atm_pipeline.settings import load_settings
from atm_pipeline.settings.operations import ScheduleSettings

SCHEDULE = "monthly_schedule"
WEBHOOK_SECONDS = 20


def build_schedule(
    folder: DataFolder, settings: ScheduleSettings, job_name: str, rescoring: list[dg.AssetKey]
) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=SCHEDULE,
        cron_schedule=f"0 {settings.hour} {settings.day} * *",
        execution_timezone=settings.timezone,
        job_name=job_name,
        default_status=dg.DefaultScheduleStatus.RUNNING
        if settings.enabled
        else dg.DefaultScheduleStatus.STOPPED,
        description="Reads the inputs, plans the new month, and re-scores months that awaited actuals.",
    )
    def monthly(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest]:
        today = pd.Timestamp(context.scheduled_execution_time).tz_convert(settings.timezone).date()
        month = pd.Period(today, "M") + settings.months_ahead
        yield dg.RunRequest(run_key=f"plan {month}", partition_key=str(month))
        for earlier in months_awaiting_actuals(folder, before=month):
            yield dg.RunRequest(
                f"re-score {earlier} for {month}", partition_key=str(earlier), asset_selection=rescoring
            )

    return monthly


def build_input_sensor(folder: DataFolder, job_name: str) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=job_name,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Reads the inputs again when they or the settings change, so that Dagster shows "
        "what is out of date. It never plans. It also fails runs whose process was killed.",
    )
    def inputs_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        fail_dead_runs(folder, context.instance)
        try:
            sources = Sources(folder.root, load_settings(folder.root))
            if sources.glance != context.cursor:
                context.update_cursor(sources.glance)
                header = Store(folder.store).header(SOURCE_FILES)
                if header is None or header.made_from != sources.planning:
                    return dg.RunRequest()
        except UserError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason("Nothing has changed.")

    return inputs_changed


def build_failure_sensor(settings: ScheduleSettings) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        default_status=dg.DefaultSensorStatus.RUNNING if settings.webhook else dg.DefaultSensorStatus.STOPPED,
        description="Posts to [schedule] webhook when a scheduled run fails.",
    )
    def scheduled_run_failed(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        if settings.webhook and run.tags.get("dagster/schedule_name") == SCHEDULE:
            month = run.tags.get("dagster/partition")
            error = failure_message(context.get_step_failure_events()) or context.failure_event.message
            text = f"atm-pipeline: the scheduled run for {month} failed. {error}"
            _post(settings.webhook, {"text": text, "month": month, "run_id": run.run_id, "error": error})

    return scheduled_run_failed


def _post(webhook: str, body: dict[str, str | None]) -> None:
    url = os.environ.get(webhook[1:], "") if webhook.startswith("$") else webhook
    if not url.startswith(("http://", "https://")):
        raise UserError(f"atm.toml, [schedule] webhook: set {webhook} to a URL in the daemon's environment.")
    request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    urllib.request.urlopen(request, timeout=WEBHOOK_SECONDS).close()
