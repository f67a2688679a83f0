"""The process that runs a command's Dagster jobs, while the command makes their tables. See `ahead.py`.

It is sent a job, as a call of the Launcher, then each stage as it is made, then null. It answers whether the
command may publish, and at the end with the job's error or null.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from atm_pipeline import threads
from atm_pipeline.cli.children import Answer, Child, error_of, interruptible, serve


@contextmanager
def started(folder: Path | None) -> Iterator[Child | None]:
    """First of all, so that it loads Dagster beside this process's imports. None if that gains nothing."""
    recorder = Child(__name__, folder) if threads.cores() > 1 and "dagster" not in sys.modules else None
    try:
        yield recorder
    finally:
        if recorder:
            recorder.stop()


def _record(root: str, requests: Iterator[Any], answer: Answer) -> None:
    import pandas as pd

    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.orchestration.progress import Progress, following
    from atm_pipeline.storage.folder import DataFolder

    def run_jobs(first: list[Any]) -> None:
        with launcher(DataFolder.at(root)) as runs:
            for job, *given in chain([first], requests):
                arguments = (pd.Period(each) if isinstance(each, str) else each for each in given)
                with interruptible(), following(Progress(_stages_made(requests), answer)):
                    error = error_of(partial(getattr(runs, job), *arguments))
                answer(error)
                if error and job == "read_inputs":
                    return

    # The first request shows that this is a data folder, in which Dagster's records may be made.
    if (first := next(requests, None)) and (error := error_of(partial(run_jobs, first))):
        answer(error)


def _stages_made(requests: Iterator[Any]) -> Iterator[tuple[str, float]]:
    for request in requests:
        if request is None:
            return
        yield request
    raise KeyboardInterrupt  # the command was killed, and its run must not go on without it


if __name__ == "__main__":
    serve(_record)
