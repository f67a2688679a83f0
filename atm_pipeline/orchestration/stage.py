"""Turning a stage into Dagster assets: one asset for each table that it makes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

import dagster as dg
import pandas as pd

from atm_pipeline.errors import UserError, explain_os_error
from atm_pipeline.features.history import History
from atm_pipeline.forecast.method import Method, Spread, method_for
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
from atm_pipeline.orchestration.bank import READ_FROM_FILES, Bank
from atm_pipeline.orchestration.compute import single_threaded_algebra
from atm_pipeline.orchestration.metadata import column_schema, table_metadata
from atm_pipeline.orchestration.resources import DaskResource
from atm_pipeline.orchestration.sources import fingerprint
from atm_pipeline.tables import Result, Table


@dataclass(frozen=True)
class Month:
    """What a monthly stage works with."""

    bank: Bank
    month: pd.Period
    dask: DaskResource

    @property
    def history(self) -> History:
        return self.bank.history(self.month)

    @property
    def method(self) -> Method:
        return method_for(self.history)

    @property
    def spread(self) -> Spread:
        return self.dask.spread(self.bank.settings.compute)

    def read(self, table: Table) -> Result:
        return self.bank.read(table, self.month)


@dataclass(frozen=True)
class Stage:
    compute: Callable[[Any], Result | tuple[Result, ...]]  # takes a Month if monthly, else the Bank
    makes: Sequence[Table]
    after: Sequence[Table]
    group: str
    kind: str


def stage(*makes: Table, after: Sequence[Table] = (), group: str, kind: str) -> Callable[[Any], Stage]:
    return lambda compute: Stage(compute, makes, after, group, kind)


def build_asset(stage: Stage, months: dg.PartitionsDefinition | None) -> dg.AssetsDefinition:
    specs = [
        dg.AssetSpec(
            table.name,
            description=table.description,
            deps=[upstream.name for upstream in stage.after],
            group_name=stage.group,
            kinds={stage.kind, "parquet"},
            partitions_def=months,
            metadata={"dagster/column_schema": column_schema(table)},
            skippable=True,
        )
        for table in stage.makes
    ]

    @dg.multi_asset(name=stage.makes[0].name, specs=specs, can_subset=True)
    def asset(
        context: dg.AssetExecutionContext, bank: dg.ResourceParam[Bank], dask: DaskResource
    ) -> Iterator[dg.MaterializeResult]:
        month = pd.Period(context.partition_key, "M") if months else None
        with plain_failures(bank):
            _make(stage, bank, month, dask)
            for table in stage.makes:
                if dg.AssetKey(table.name) in context.selected_asset_keys:
                    header = bank.header(table, month)
                    yield dg.MaterializeResult(
                        asset_key=table.name,
                        metadata=table_metadata(bank, table, month),
                        data_version=dg.DataVersion(fingerprint(header.made_from, header.facts.get("_rows"))),
                    )

    return asset


@contextmanager
def plain_failures(bank: Bank) -> Iterator[None]:
    """Fail the step with a plain message, when the cause is the user's to mend."""
    try:
        yield
    except UserError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    except OSError as error:
        raise dg.Failure(explain_os_error(error, bank.folder.root)) from error


def _make(stage: Stage, bank: Bank, month: pd.Period | None, dask: DaskResource) -> None:
    queried = bank.settings.input.query and RAW_WITHDRAWALS in stage.makes
    if month:
        bank.hold(month)
    with nullcontext() if month else bank.folder.lock("inputs"):
        if not queried and all(table in READ_FROM_FILES and bank.is_current(table) for table in stage.makes):
            return
        with single_threaded_algebra():
            made = stage.compute(Month(bank, month, dask) if month else bank)
        if not month:
            bank.sources.refuse_if_changed()
        for table, result in zip(stage.makes, made if isinstance(made, tuple) else (made,), strict=True):
            bank.write(table, month, result)
