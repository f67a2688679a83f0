"""All Dagster definitions for one data folder."""

import dagster as dg

from atm_pipeline.orchestration.alerts import build_failure_sensor
from atm_pipeline.orchestration.approval import approval_job
from atm_pipeline.orchestration.assets import asset_keys, build_asset
from atm_pipeline.orchestration.automation import build_input_sensor, build_schedule
from atm_pipeline.orchestration.checks import build_checks
from atm_pipeline.orchestration.daily import daily_definitions
from atm_pipeline.orchestration.partitions import planning_months
from atm_pipeline.orchestration.pruning import prune_job
from atm_pipeline.orchestration.resources import BankResource, DaskResource
from atm_pipeline.orchestration.scorecard import scorecard_definitions
from atm_pipeline.orchestration.staleness import build_markers
from atm_pipeline.orchestration.turns import PLAN_JOB
from atm_pipeline.settings import has_daily_orders, load_schedule
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.stages import PLANNING, READING

INPUT_JOB = "read_inputs"


def build_definitions(folder: DataFolder, with_scorecard: bool = False) -> dg.Definitions:
    """A bank without daily orders has the scorecard only while its command asks for it."""
    schedule = load_schedule(folder.root)
    months = planning_months(folder, schedule.timezone)
    monthly = dg.Definitions(
        assets=[
            *(build_asset(stage, None) for stage in READING),
            *(build_asset(stage, months) for stage in PLANNING),
            *build_markers(PLANNING, months),
        ],
        asset_checks=build_checks(months),
        jobs=[
            dg.define_asset_job(
                PLAN_JOB,
                asset_keys((*READING, *PLANNING)),
                description="Read the inputs, then plan, score and publish one month.",
            ),
            dg.define_asset_job(INPUT_JOB, asset_keys(READING), description="Read the inputs that changed."),
            approval_job,
            prune_job,
        ],
        schedules=[build_schedule(folder, schedule, PLAN_JOB)],
        sensors=[build_input_sensor(folder, INPUT_JOB), build_failure_sensor(schedule)],
        resources={"bank": BankResource(data_folder=str(folder.root)), "dask": DaskResource()},
        # A process for each step would spend most of its time on imports.
        executor=dg.in_process_executor,
    )
    if has_daily_orders(folder.root):
        return dg.Definitions.merge(
            monthly, daily_definitions(folder, schedule, months), scorecard_definitions(with_orders=True)
        )
    if with_scorecard:
        return dg.Definitions.merge(monthly, scorecard_definitions(with_orders=False))
    return monthly
