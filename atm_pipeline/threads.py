"""Batches on this machine's cores. NumPy and Arrow let go of the GIL, so threads will do."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

MOST_THREADS = 8  # each holds a batch in memory
Batch = TypeVar("Batch")
Made = TypeVar("Made")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(work: Callable[[Batch], Made], batches: Sequence[Batch]) -> list[Made]:
    if len(batches) < 2:
        return list(map(work, batches))
    with ThreadPoolExecutor(min(cores(), MOST_THREADS)) as pool:
        context = copy_context()
        return list(pool.map(lambda batch: context.copy().run(work, batch), batches))
