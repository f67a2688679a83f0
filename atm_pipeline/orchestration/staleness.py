"""Making Dagster's "unsynced" agree with the store's fingerprints, month by month.

Dagster marks a partition only when a direct parent's data version moves, and an input has one version for
all months. So the inputs' versions stand still, and each monthly stage gets a parent of its own,
`sources_of_<stage>`, which is given a new version for just the months in which that stage is out of date.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import dagster as dg
import pandas as pd
from filelock import Timeout

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.internals import DATA_VERSION
from atm_pipeline.pipeline.daily import DAILY_FIT_STAGES
from atm_pipeline.pipeline.fingerprints import fingerprint
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.stage import Stage
from atm_pipeline.settings import has_daily_orders
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.stages import PLANNING
from atm_pipeline.storage.store import Header

_MOST_MARKS = 10_000  # of one stage; the newest are the ones that count


def marker_key(stage: Stage) -> dg.AssetKey:
    return dg.AssetKey(f"sources_of_{stage.name}")


def build_markers(stages: Iterable[Stage], months: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    return [
        dg.AssetSpec(
            marker_key(stage),
            description=f"The rows and settings behind a month's {stage.name}. It moves when they change.",
            group_name="freshness",
            kinds={"toml"},
            partitions_def=months,
        )
        for stage in stages
    ]


def data_version(stage: Stage, header: Header) -> dg.DataVersion:
    return dg.DataVersion("see the freshness group" if stage in INPUT_STAGES else header.made_from)


def start_markers(instance: dg.DagsterInstance, folder: DataFolder, month: str) -> None:
    """Dagster sees no change in a parent that had never been observed when the child was made."""
    keys = [marker_key(stage) for stage in _monthly_stages(folder)]
    known = {record.asset_entry.asset_key for record in instance.get_asset_records(keys)}
    for key in keys:
        if key not in known:
            instance.report_runless_asset_event(dg.AssetObservation(key, partition=month))


def mark_out_of_date(instance: dg.DagsterInstance, run: Bank, own: pd.Period | None) -> None:
    """After a run: all months if it read the inputs, else its `own`."""
    bank = run.afresh()
    stored = {month for stage in _monthly_stages(run.folder) for month in bank.store.periods(stage.makes[0])}
    months = stored if run.has_read_inputs else stored & {own}
    with suppress(UserError), _idle(run, sorted(months)) as idle:
        for stage in _monthly_stages(run.folder) if idle else ():
            marks = _marks(instance, stage, idle)
            for month in idle:
                with suppress(UserError):  # the next run for that month says what is wrong
                    _mark(instance, bank, stage, month, marks[str(month)])


def _monthly_stages(folder: DataFolder) -> tuple[Stage, ...]:
    return (*PLANNING, *DAILY_FIT_STAGES) if has_daily_orders(folder.root) else PLANNING


@contextmanager
def _idle(run: Bank, months: list[pd.Period]) -> Iterator[list[pd.Period]]:
    """The months that no other run is making. That run marks its own when it ends."""
    idle = []
    with ExitStack() as locks:
        for month in months:
            with suppress(Timeout):
                if month not in run.held:
                    locks.enter_context(run.folder.lock(str(month)).acquire(blocking=False))
                idle.append(month)
        yield idle


def _marks(
    instance: dg.DagsterInstance, stage: Stage, months: list[pd.Period]
) -> dict[str | None, list[tuple[int, str | None]]]:
    """Each month's observations, newest first, as their place in the log and their version."""
    wanted = dg.AssetRecordsFilter(marker_key(stage), asset_partitions=list(map(str, months)))
    marks = defaultdict(list)
    for record in instance.fetch_observations(wanted, _MOST_MARKS).records:
        if observation := record.asset_observation:
            marks[record.partition_key].append((record.storage_id, observation.tags.get(DATA_VERSION)))
    return marks


def _mark(
    instance: dg.DagsterInstance,
    bank: Bank,
    stage: Stage,
    month: pd.Period,
    marks: list[tuple[int, str | None]],
) -> None:
    current = bank.holds(stage, month)
    if current and not any(version for _, version in marks):
        return
    wanted = dg.AssetRecordsFilter(dg.AssetKey(stage.name), asset_partitions=[str(month)])
    for made in instance.fetch_materializations(wanted, 1).records:
        then = next((version for place, version in marks if place < made.storage_id), None)
        shown_as_current = then == (marks[0][1] if marks else None)
        if current != shown_as_current:  # a change that was taken back returns to the old version
            version = then if current else fingerprint(bank.expected(stage, month), made.storage_id)
            tags = {DATA_VERSION: version} if version else {}
            observation = dg.AssetObservation(marker_key(stage), partition=str(month), tags=tags)
            instance.report_runless_asset_event(observation)
