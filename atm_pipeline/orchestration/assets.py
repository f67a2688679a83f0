"""Turning a stage into Dagster assets: one asset for each table that it makes."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import dagster as dg
import pandas as pd

from atm_pipeline.errors import UserError, explain_fault
from atm_pipeline.orchestration.internals import report_parent, selected_assets
from atm_pipeline.orchestration.metadata import column_schema, table_metadata
from atm_pipeline.orchestration.resources import DaskResource
from atm_pipeline.orchestration.staleness import data_version, marker_key, start_markers
from atm_pipeline.orchestration.turns import wait_for_turn
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.monthly import PLANNING_STAGES, SCORING_STAGES
from atm_pipeline.pipeline.order import maker_of
from atm_pipeline.pipeline.stage import Stage, table_of
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN
from atm_pipeline.storage.approval import approve
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.stages import PUBLISHING, make, parents_due, publication
from atm_pipeline.storage.tables import SOURCE_FILES


def asset_keys(stages: Iterable[Stage]) -> list[dg.AssetKey]:
    return [dg.AssetKey(table.name) for stage in stages for table in stage.makes]


def build_asset(stage: Stage, periods: dg.PartitionsDefinition | None) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            table.name,
            description=table.description,
            deps=_upstream(stage),
            group_name=stage.group,
            kinds={stage.kind, "parquet"},
            partitions_def=periods,
            metadata={"dagster/column_schema": column_schema(table)},
            skippable=True,
        )
        for table in stage.makes
    ]

    @dg.multi_asset(name=stage.name, specs=specs, can_subset=True)
    def asset(
        context: dg.AssetExecutionContext, bank: dg.ResourceParam[Bank], dask: DaskResource
    ) -> Iterator[dg.MaterializeResult]:
        period = pd.Period(context.partition_key, stage.per) if periods else None
        bank.spread = lambda work, batches: dask.spread(bank.settings.compute)(work, batches)
        bank.rescoring = _only_rescores(context.job_def)
        with plain_failures(bank):
            if period and period not in bank.held:
                wait_for_turn(bank.folder, context.instance, period)
                bank.hold(period)
            for parent in parents_due(bank, stage, period) if period else ():
                _make_on_the_way(context, bank, parent, pd.Period(period, "M"))
            started = time.perf_counter()
            make(bank, stage, period)
            seconds = time.perf_counter() - started
            if period and stage is publication and bank.permission.approve:
                context.log.info(approve(bank, period))
            for table in stage.makes:
                header = bank.store.header(table, period)
                if header and dg.AssetKey(table.name) in context.selected_asset_keys:
                    if stage in PUBLISHING or (table == REPLENISHMENT_PLAN and bank.replan_from):
                        for notice in header.notices:
                            context.log.warning(notice)
                    yield dg.MaterializeResult(
                        asset_key=table.name,
                        metadata=table_metadata(bank, table, period, header) | {"seconds": round(seconds, 3)},
                        data_version=data_version(stage, header),
                    )

    return asset


@contextmanager
def plain_failures(bank: Bank) -> Iterator[None]:
    """Fail the step with a plain message, when the cause is the user's to mend."""
    try:
        yield
    except UserError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    except Exception as error:
        if explanation := explain_fault(error, bank.folder.written_places):
            raise dg.Failure(explanation) from error
        raise


def _only_rescores(job: dg.JobDefinition) -> bool:
    """A run that scores and publishes, but does not plan, must not send a plan that lies in the store."""
    selected = selected_assets(job)
    plans, scores, publishes = (
        not selected.isdisjoint(asset_keys(stages))
        for stages in (PLANNING_STAGES[-1:], SCORING_STAGES, [publication])
    )
    return scores and publishes and not plans


def _make_on_the_way(context: dg.AssetExecutionContext, bank: Bank, stage: Stage, month: pd.Period) -> None:
    """Make and record a parent that is not in this run."""
    make(bank, stage, month)
    start_markers(context.instance, bank.folder, str(month))
    for table in stage.makes:
        header = bank.header(table, month)
        metadata = table_metadata(bank, table, month, header)
        made = dg.AssetMaterialization(table.name, metadata=metadata, partition=str(month))
        report_parent(context, made, header.made_from, _upstream(stage))


def _upstream(stage: Stage) -> list[dg.AssetKey]:
    tables = dict.fromkeys(table_of(source) for source in stage.reads)
    keys = [dg.AssetKey(table.name) for table in tables if maker_of(table)]
    if stage in INPUT_STAGES:
        keys.append(dg.AssetKey(SOURCE_FILES.name))
    return [*keys, marker_key(stage)] if stage.per == "M" else keys
