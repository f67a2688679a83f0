"""Pruning old working tables and Dagster's records of old runs, from the command line or as a job."""

import dagster as dg
import pandas as pd
from pydantic import Field

from atm_pipeline.ingest.wording import counted
from atm_pipeline.orchestration.assets import asset_keys, plain_failures
from atm_pipeline.orchestration.internals import LOCATION, delete_runs, location_of
from atm_pipeline.orchestration.tags import PARTITION
from atm_pipeline.settings import load_schedule
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.pruning import prune_tables
from atm_pipeline.storage.span import today
from atm_pipeline.storage.stages import READING


def prune(folder: DataFolder, instance: dg.DagsterInstance, keep_days: int) -> str:
    """Returns what to tell the user."""
    first_kept, size = today(load_schedule(folder.root).timezone) - keep_days + 1, _megabytes(folder)
    prune_tables(folder, first_kept)
    runs = _old_runs(folder, instance, first_kept)
    delete_runs(instance, runs)
    return (
        f"Pruned the working tables of months and mornings before {first_kept}, and Dagster's records of "
        f"{counted(len(runs), 'run')}. "
        f"The data folder went from {size:,.1f} MB to {_megabytes(folder):,.1f} MB."
    )


def _old_runs(folder: DataFolder, instance: dg.DagsterInstance, first_kept: pd.Period) -> list[str]:
    """The runs that last read the inputs stay, and so do those of months and mornings that are kept."""
    latest = (instance.get_latest_materialization_event(key) for key in asset_keys(READING))
    needed = {event.run_id for event in latest if event}
    is_own_instance = folder.dagster_home.is_relative_to(folder.root)
    old = []
    for record in instance.get_run_records(
        dg.RunsFilter(created_before=first_kept.start_time.tz_localize("UTC"))
    ):
        run, period = record.dagster_run, record.dagster_run.tags.get(PARTITION, "")
        is_ours = is_own_instance or location_of(run) == LOCATION
        is_over = period < str(first_kept)[: len(period)] if period else True
        if is_ours and is_over and run.is_finished and run.run_id not in needed:
            old.append(run.run_id)
    return old


def _megabytes(folder: DataFolder) -> float:
    """A file with two names counts once."""
    files = [path.stat() for path in folder.root.rglob("*") if path.is_file()]
    return sum({file.st_ino: file.st_size for file in files}.values()) / 1e6


class Pruning(dg.Config):
    keep_days: int = Field(default=90, ge=0, description="The last days, of which everything stays.")


@dg.op(
    description="Removes old working tables and old runs. What was sent stays, and so does what scores it."
)
def pruning(context: dg.OpExecutionContext, config: Pruning, bank: dg.ResourceParam[Bank]) -> None:
    with plain_failures(bank):
        context.log.info(prune(bank.folder, context.instance, config.keep_days))


@dg.job(name="prune", description="Free the space that old working tables and old runs take.")
def prune_job() -> None:
    pruning()
