"""A backfill's months on several processes, since most of a small network's month holds the GIL."""

import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
from atm_pipeline.orchestration.launcher import Launcher, launcher
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.threads import cores

MOST_PROCESSES = 4  # beyond this they queue for Dagster's SQLite log
MONTHS_PER_PROCESS = 3  # fewer are planned sooner than a process starts
MOST_ROWS = 40_000_000  # of withdrawals in all processes together: about 5 GB

Outcome = tuple[pd.Period, str | None]  # a month, and its error if it had one


def plan_months(runs: Launcher, months: list[pd.Period]) -> Iterator[Outcome]:
    """Each month once, begun from the oldest."""
    fit_in_memory = MOST_ROWS // runs.bank.header(RAW_WITHDRAWALS).rows
    processes = min(cores(), MOST_PROCESSES, len(months) // MONTHS_PER_PROCESS, fit_in_memory)
    if processes < 2:
        yield from (_attempt(runs, month) for month in months)
        return
    try:
        with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _end_with_parent) as pool:
            at_work: set[Future[Outcome]] = set()
            waiting = list(months)
            while waiting or at_work:
                while waiting and len(at_work) < processes:  # no more, or they would outlast a Ctrl-C
                    at_work.add(pool.submit(_attempt_in, runs.folder, waiting.pop(0)))
                done, at_work = wait(at_work, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
    except BrokenExecutor:
        raise UserError(
            "A process of the backfill stopped. Check that there is memory to spare, and run again: "
            "the months that were made are kept."
        ) from None


def _attempt(runs: Launcher, month: pd.Period) -> Outcome:
    try:
        runs.plan(month)
    except UserError as error:
        return month, str(error)
    return month, None


def _attempt_in(folder: DataFolder, month: pd.Period) -> Outcome:
    with launcher(folder) as runs:
        return _attempt(runs, month)


def _end_with_parent() -> None:
    """A pool's processes would otherwise wait for ever once the command is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
