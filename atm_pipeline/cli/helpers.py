"""Sharing a backfill's months with helper processes, since most of a small network's month holds the GIL.

Run as a module, this is the helper. It is sent months, and answers each with its error or null.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from atm_pipeline.cli.children import Answer, Child, error_of, interruptible, serve
from atm_pipeline.threads import cores

MOST_PROCESSES = 4  # beyond this they queue for Dagster's SQLite log
MONTHS_PER_PROCESS = 2  # a helper takes about as long to start as two months take to plan
MOST_ROWS = 40_000_000  # of withdrawals in all processes together: about 3 GB
_DIED = "The process that was planning it stopped. Check that there is memory to spare, and run again."


@contextmanager
def started(folder: Path | None, months: int) -> Iterator[list[Child]]:
    """Started first of all, so that their imports run beside this process's."""
    count = min(cores(), MOST_PROCESSES, months // MONTHS_PER_PROCESS) - 1
    helpers = [Child(__name__, folder) for _ in range(count)]
    try:
        yield helpers
    finally:
        for helper in helpers:
            helper.stop()


def share(
    months: list[str],
    helpers: list[Child],
    rows: int,
    plan: Callable[[str], None],
    finished: Callable[[str, str | None], None],
) -> None:
    """Plan each month once, oldest first. `finished` gets it with its error, if it had one."""
    waiting, lock = deque(months), threading.Lock()

    def work(attempt: Callable[[str], str | None]) -> None:
        while True:
            with lock:
                if not waiting:
                    return
                month = waiting.popleft()
            error = attempt(month)
            with lock:
                finished(month, error)
            if error == _DIED:
                return

    def feed(helper: Child, ready: threading.Event) -> None:
        with suppress(EOFError):
            helper.receive()
            ready.set()
            work(partial(_ask, helper))

    feeders = []
    for helper in helpers[: max(MOST_ROWS // max(rows, 1) - 1, 0)]:
        ready = threading.Event()
        feeders.append((threading.Thread(target=feed, args=(helper, ready), daemon=True), ready))
        feeders[-1][0].start()
    try:
        work(lambda month: error_of(partial(plan, month)))
    finally:
        waiting.clear()
    for feeder, ready in feeders:
        if ready.is_set():
            feeder.join()


def _ask(helper: Child, month: str) -> str | None:
    try:
        helper.send(month)
        error: str | None = helper.receive()
    except EOFError:
        return _DIED
    return error


def _help(root: str, months: Iterator[Any], answer: Answer) -> None:
    import pandas as pd

    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.inputs import inputs_kept_in_memory

    answer("ready")
    if first := next(months, None):  # by now the inputs have been read
        with launcher(DataFolder.at(root)) as runs, inputs_kept_in_memory():
            for month in chain([first], months):
                with interruptible():
                    error = error_of(partial(runs.plan, pd.Period(month, "M")))
                answer(error)


if __name__ == "__main__":
    serve(_help)
