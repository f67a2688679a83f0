"""The process that runs a command's Dagster jobs, while the command makes their tables. See `ahead.py`.

It is sent a job, then each stage as it is made, then null. It answers whether the command may publish, and
at the end with the job's error or null.
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import Any

from atm_pipeline.cli.children import Answer, error_of, interruptible, serve


def _record(root: str, requests: Iterator[Any], answer: Answer) -> None:
    import pandas as pd

    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.orchestration.progress import Progress, following
    from atm_pipeline.storage.folder import DataFolder

    def run_jobs(first: list[str]) -> None:
        with launcher(DataFolder.at(root)) as runs:
            jobs: dict[str, Any] = {"read": runs.read_inputs, "rescore": runs.rescore, "plan": runs.plan}
            for job, *months in chain([first], requests):
                with interruptible(), following(Progress(_stages_made(requests), answer)):
                    error = error_of(partial(jobs[job], *map(pd.Period, months)))
                answer(error)
                if error and job == "read":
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
