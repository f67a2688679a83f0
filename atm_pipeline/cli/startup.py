"""Starting a command that runs jobs: beside a recorder, or alone and reading inputs while Dagster loads."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from typing import TYPE_CHECKING

from atm_pipeline.cli.ahead import Ahead, working_ahead
from atm_pipeline.cli.children import Child
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
from atm_pipeline.room import is_large
from atm_pipeline.settings import load_settings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.inputs import inputs_kept_in_memory
from atm_pipeline.storage.stages import read_inputs

if TYPE_CHECKING:
    from atm_pipeline.orchestration.launcher import Launcher


@contextmanager
def with_inputs_read(folder: DataFolder) -> Iterator["Launcher"]:
    settings = load_settings(folder.root)  # before anything is written to what may be the wrong folder
    with inputs_kept_in_memory():
        ahead = threading.Thread(target=copy_context().run, args=(_read_ahead, folder), daemon=True)
        if not settings.input.query:  # the job would only ask the database again
            ahead.start()
        from atm_pipeline.orchestration.launcher import launcher

        with launcher(folder) as runs:
            runs.read_inputs(once=ahead.join if ahead.ident else lambda: None)
            yield runs


@contextmanager
def running(folder: DataFolder, recorder: Child | None) -> Iterator["Launcher | Ahead"]:
    """With the inputs read. A Dask cluster is a resource of the job, so with one the job does the work."""
    if recorder and not load_settings(folder.root).compute.dask_scheduler:
        with inputs_kept_in_memory(), working_ahead(folder, recorder) as ahead:
            yield ahead
    else:
        if recorder:
            recorder.stop()
        with with_inputs_read(folder) as runs:
            yield runs


def _read_ahead(folder: DataFolder) -> None:
    with suppress(Exception):  # the job meets the same fault, and records it
        bank = Bank(folder, ExitStack())
        read_inputs(bank)
        if not is_large((days := bank.input(RAW_WITHDRAWALS)).rows):
            days.whole  # noqa: B018 (loads it)
