"""A month or a morning counts on what was sent before it, so its run waits for the runs that send that."""

import time

import dagster as dg
import pandas as pd

from atm_pipeline.orchestration.liveness import UNFINISHED, fail_dead_runs
from atm_pipeline.orchestration.tags import APPROVE, PARTITION, REPLAN_FROM
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import is_morning
from atm_pipeline.storage.tables import PUBLISHED_ORDERS, PUBLISHED_PLAN
from atm_pipeline.storage.turns import wait_for_earlier_commands

PLAN_JOB, ORDERS_JOB = "monthly_plan", "morning_orders"
LOOK_EVERY_SECONDS = 0.5
QUEUED_SECONDS = 120  # after which a run that is still in the queue may be waiting for this one's place


def wait_for_turn(folder: DataFolder, instance: dg.DagsterInstance, period: pd.Period) -> None:
    wait_for_earlier_commands(folder, period)
    last_at_work = time.monotonic()
    while earlier := _earlier_runs(instance, period):
        if any(run.status != dg.DagsterRunStatus.QUEUED for run in earlier):
            last_at_work = time.monotonic()
        elif time.monotonic() - last_at_work > QUEUED_SECONDS:
            return  # if that is a morning, its own check refuses orders that this one has made too
        time.sleep(LOOK_EVERY_SECONDS)
        fail_dead_runs(folder, instance)


def _earlier_runs(instance: dg.DagsterInstance, period: pd.Period) -> list[dg.DagsterRun]:
    runs = (record.dagster_run for record in instance.get_run_records(dg.RunsFilter(statuses=UNFINISHED)))
    return [run for run in runs if _sends_before(run, period)]


def _sends_before(run: dg.DagsterRun, period: pd.Period) -> bool:
    """Every morning's run sends. A month's does only if it approves or amends."""
    job, asset = (ORDERS_JOB, PUBLISHED_ORDERS) if is_morning(period) else (PLAN_JOB, PUBLISHED_PLAN)
    publishes = run.job_name == job or dg.AssetKey(asset.name) in (run.asset_selection or ())
    sends = is_morning(period) or APPROVE in run.tags or REPLAN_FROM in run.tags
    return publishes and sends and run.tags.get(PARTITION, str(period)) < str(period)
