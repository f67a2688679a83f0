"""The daily side in Dagster: its assets and checks, the morning's job and schedule, and the replay."""

import dagster as dg
import pandas as pd
from pydantic import Field

from atm_pipeline.dispatch.position_tables import CASH_POSITIONS
from atm_pipeline.dispatch.tables import DAILY_ORDERS, MACHINES_AT_RISK
from atm_pipeline.forecast.daily.tables import DAILY_FORECAST
from atm_pipeline.orchestration.amendment import amend_job
from atm_pipeline.orchestration.assets import asset_keys, build_asset, plain_failures
from atm_pipeline.orchestration.automation import day_of_tick, status_of
from atm_pipeline.orchestration.checks import Verdict, as_check
from atm_pipeline.orchestration.metadata import link_to
from atm_pipeline.orchestration.partitions import mornings
from atm_pipeline.orchestration.staleness import build_markers
from atm_pipeline.orchestration.turns import ORDERS_JOB
from atm_pipeline.periods import day_of
from atm_pipeline.pipeline.daily import DAILY_FIT_STAGES
from atm_pipeline.settings.operations import ScheduleSettings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.morning import faults_in_orders
from atm_pipeline.storage.publishing import SCORECARD
from atm_pipeline.storage.scoring import last_day
from atm_pipeline.storage.stages import ORDERING, READING
from atm_pipeline.storage.studies import REPLAY, run_replay

MORNING_SCHEDULE = "morning_schedule"
_PROGRESS_LINES = 20


def withdrawals_are_recent(bank: Bank, day: pd.Period) -> Verdict:
    """The record reaches to within [visits] warn_after_days of the morning."""
    late, visits = max((day - last_day(bank)).n - 1, 0), bank.settings.visits
    return Verdict(visits is None or late <= visits.warn_after_days, {"days_missing": late})


def balances_are_usable(bank: Bank, day: pd.Period) -> Verdict:
    """No balance is stale, missing or impossible, and no visit was missed."""
    flags = bank.read(CASH_POSITIONS, day).table["flag"].value_counts()
    return Verdict(flags.empty, {str(flag): int(count) for flag, count in flags.items()})


def orders_are_sound(bank: Bank, day: pd.Period) -> Verdict:
    """Each visit is ordered once, for today or later, within its limit. Blocks publishing."""
    return Verdict.of(faults_in_orders(bank, day))


def no_emergency_is_needed(bank: Bank, day: pd.Period) -> Verdict:
    """No machine is likely to run dry before a regular visit can reach it."""
    emergencies = int(bank.read(MACHINES_AT_RISK, day).table["emergency"].sum())
    return Verdict(not emergencies, {"emergencies": emergencies})


class ReplayDays(dg.Config):
    first: str = Field(description="The first morning, as YYYY-MM-DD.")
    last: str = Field(description="The last morning, included.")


@dg.op(description="Plays those mornings' orders against what happened, and writes output/replay/.")
def replay_mornings(context: dg.OpExecutionContext, config: ReplayDays, bank: dg.ResourceParam[Bank]) -> None:
    def progress(done: int, steps: int) -> None:
        filled = _PROGRESS_LINES * done // steps
        if filled > _PROGRESS_LINES * (done - 1) // steps:
            context.log.info(f"{'█' * filled:░<{_PROGRESS_LINES}} {done} of {steps}")

    with plain_failures(bank):
        contents = run_replay(bank, day_of(config.first), day_of(config.last), progress)
    costs = contents.table("replay_summary").set_index("policy")["cost_per_atm_week"].round(2)
    page = dg.MetadataValue.url(link_to(bank, f"{REPLAY}/replay.html"))
    context.add_output_metadata({"replay.html": page, **costs.add_prefix("cost of ").to_dict()})


@dg.job(name=REPLAY, description="What daily orders would have cost, beside their rivals.")
def replay_job() -> None:
    replay_mornings()


def daily_definitions(
    folder: DataFolder, settings: ScheduleSettings, months: dg.PartitionsDefinition
) -> dg.Definitions:
    days = mornings(folder, settings.timezone)

    @dg.schedule(
        name=MORNING_SCHEDULE,
        cron_schedule=f"0 {settings.morning_hour} * * *",
        execution_timezone=settings.timezone,
        job_name=ORDERS_JOB,
        default_status=status_of(settings),
        description="Reads the inputs, publishes the day's orders, and then writes the scorecard.",
    )
    def morning(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        today = day_of_tick(context, settings)
        return dg.RunRequest(run_key=f"orders {today}", partition_key=str(today))

    return dg.Definitions(
        assets=[
            *(build_asset(stage, months) for stage in DAILY_FIT_STAGES),
            *build_markers(DAILY_FIT_STAGES, months),
            *(build_asset(stage, days) for stage in ORDERING),
        ],
        asset_checks=[
            as_check(withdrawals_are_recent, DAILY_FORECAST, days),
            as_check(balances_are_usable, CASH_POSITIONS, days),
            as_check(orders_are_sound, DAILY_ORDERS, days, blocking=True),
            as_check(no_emergency_is_needed, MACHINES_AT_RISK, days),
        ],
        jobs=[
            dg.define_asset_job(
                ORDERS_JOB,
                [*asset_keys((*READING, *ORDERING)), dg.AssetKey(SCORECARD)],
                description="Read the inputs, publish one morning's orders, then write the scorecard.",
            ),
            amend_job,
            replay_job,
        ],
        schedules=[morning],
    )
