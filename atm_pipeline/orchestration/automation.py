"""What runs unattended: the schedules, and a watch on the inputs."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress

import dagster as dg
import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.assets import asset_keys
from atm_pipeline.orchestration.liveness import fail_dead_runs
from atm_pipeline.orchestration.tags import APPROVE
from atm_pipeline.settings import load_settings
from atm_pipeline.settings.operations import ScheduleSettings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import published_months
from atm_pipeline.storage.scoring import months_to_rescore
from atm_pipeline.storage.sources import Sources
from atm_pipeline.storage.stages import READING, RESCORING, read_inputs
from atm_pipeline.storage.store import Store
from atm_pipeline.storage.tables import SOURCE_FILES

SCHEDULE = "monthly_schedule"
_READ_IN_A_TICK = 50_000_000  # bytes of input: a second or two, where Dagster allows a tick a minute


def build_schedule(folder: DataFolder, settings: ScheduleSettings, job_name: str) -> dg.ScheduleDefinition:
    rescoring, tags = asset_keys((*READING, *RESCORING)), {APPROVE: "true"} if settings.approve else {}

    @dg.schedule(
        name=SCHEDULE,
        cron_schedule=f"0 {settings.hour} {settings.day} * *",
        execution_timezone=settings.timezone,
        job_name=job_name,
        default_status=status_of(settings),
        description="Reads the inputs, plans the new month, and re-scores months with new actuals.",
    )
    def monthly(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest]:
        month = day_of_tick(context, settings).asfreq("M") + settings.months_ahead
        yield dg.RunRequest(run_key=f"plan {month}", partition_key=str(month), tags=tags)
        for earlier in _months_to_rescore(folder, month):
            yield dg.RunRequest(
                f"re-score {earlier} for {month}", partition_key=str(earlier), asset_selection=rescoring
            )

    return monthly


def status_of(settings: ScheduleSettings) -> dg.DefaultScheduleStatus:
    return dg.DefaultScheduleStatus.RUNNING if settings.enabled else dg.DefaultScheduleStatus.STOPPED


def day_of_tick(context: dg.ScheduleEvaluationContext, settings: ScheduleSettings) -> pd.Period:
    return pd.Period(pd.Timestamp(context.scheduled_execution_time).tz_convert(settings.timezone).date(), "D")


def _months_to_rescore(folder: DataFolder, before: pd.Period) -> list[pd.Period]:
    """Those with weeks pending, and those whose rows changed. No fault here may cancel the new plan."""
    months: set[pd.Period] = set()
    with suppress(UserError, OSError):
        published = published_months(folder).items()
        months = {
            month for month, manifest in published if month < before and manifest["facts"].get("pending")
        }
        bank = Bank(folder, ExitStack())
        # The sensor keeps larger inputs current.
        if (
            not bank.settings.input.query
            and sum(file["bytes"] for file in bank.sources.files) < _READ_IN_A_TICK
        ):
            read_inputs(bank)
        months.update(months_to_rescore(bank, before))
    return sorted(months)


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
            sources = Sources(folder, load_settings(folder.root))
            if sources.glance != context.cursor:
                context.update_cursor(sources.glance)
                header = Store(folder.store).header(SOURCE_FILES)
                if header is None or header.made_from != sources.everything:
                    return dg.RunRequest()
        except UserError as error:
            return dg.SkipReason(str(error))
        return dg.SkipReason("Nothing has changed.")

    return inputs_changed
