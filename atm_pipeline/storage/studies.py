"""Comparisons and replays. They run in memory on the folder's inputs, and touch nothing published."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from atm_pipeline.pipeline.comparison import compare
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.replay import replay_of
from atm_pipeline.report.comparison import Comparison, write_comparison
from atm_pipeline.report.daily.contents import ReplayContents
from atm_pipeline.report.daily.files import write_replay
from atm_pipeline.settings import changed_settings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.morning import require_visits
from atm_pipeline.storage.output import Manifest, publish
from atm_pipeline.storage.publishing import provenance_of
from atm_pipeline.storage.stages import read_inputs

COMPARE, REPLAY = "compare", "replay"  # folders of output/


def run_comparison(
    bank: Bank, months: Sequence[pd.Period], assignments: Sequence[str], progress: Callable[[], object]
) -> Comparison:
    variants = {assignment: changed_settings(bank.settings, assignment) for assignment in assignments}
    comparison = compare(_in_memory(bank), months, variants, progress)
    manifest: Manifest = {"from": str(months[0]), "to": str(months[-1]), "set": list(assignments)}
    with bank.folder.lock(COMPARE):
        publish(
            bank.folder,
            COMPARE,
            study_manifest(manifest, bank, comparison.notices),
            partial(write_comparison, comparison),
        )
    return comparison


def run_replay(
    bank: Bank, first: pd.Period, last: pd.Period, progress: Callable[[int, int], None]
) -> ReplayContents:
    require_visits(bank.settings, bank.folder)
    results = replay_of(_in_memory(bank), first, last, progress)
    inputs = {table.name: bank.summary(table) for reading in INPUT_STAGES for table in reading.makes}
    contents = ReplayContents(first.start_time, last.start_time, bank.settings, inputs | results)
    manifest = study_manifest({"from": str(first), "to": str(last)}, bank, contents.notices)
    with bank.folder.lock(REPLAY):
        publish(bank.folder, REPLAY, manifest, partial(write_replay, contents))
    return contents


def _in_memory(bank: Bank) -> Memory:
    read_inputs(bank)
    return Memory(bank.settings, root=bank.root, inputs=bank.input, spread=bank.spread)


def study_manifest(manifest: Manifest, bank: Bank, notices: Sequence[str]) -> Manifest:
    return (
        manifest
        | provenance_of(bank)
        | {"made_from": bank.sources.everything, "facts": {}, "notices": list(notices)}
    )
