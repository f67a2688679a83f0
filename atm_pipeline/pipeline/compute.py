"""Keeping a plan the same wherever its batches run, and running them on a Dask cluster."""

import pickle
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from atm_pipeline.errors import UserError
from atm_pipeline.settings.operations import ComputeSettings


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (SciPy's own BLAS must be loaded before it can be limited)

    return ThreadpoolController()


def single_threaded_algebra() -> AbstractContextManager[object]:
    """With threads the order of additions depends on the machine, and the plan must not."""
    return _libraries().limit(limits=1, user_api="blas")


class Cluster:
    """A connection to a Dask scheduler. Dask runs a batch again if its worker dies."""

    def __init__(self, settings: ComputeSettings) -> None:
        self._settings = settings
        try:
            from distributed import Client
        except ImportError:
            raise self._error("Dask is not installed. Install atm-pipeline with its `dask` extra") from None
        try:
            self._client = Client(
                settings.dask_scheduler, timeout=settings.connect_seconds, set_as_default=False
            )
        except (OSError, ValueError):
            raise self._error("no Dask scheduler answers there. Start it or mend the address") from None

    def close(self) -> None:
        self._client.close()

    def spread(self, work: Callable[[Any], Any], batches: Sequence[Any]) -> list[Any]:
        import cloudpickle
        from distributed import KilledWorker, wait

        # The scheduler unpickles each task. Sealed as bytes, and opened by a function that is sent whole
        # because it is local, a batch needs this package on the workers only.
        def opened(sealed: bytes) -> Any:
            run, *arguments = pickle.loads(sealed)
            return run(*arguments)

        tasks = (cloudpickle.dumps((_on_one_core, work, batch)) for batch in batches)
        futures = [self._client.submit(opened, task, pure=False) for task in tasks]
        last_worker_seen = time.monotonic()
        try:
            while not all(future.done() for future in futures):
                with self._client.as_current(), suppress(TimeoutError):
                    wait(futures, timeout=1)
                if self._client.status == "running" and self._client.nthreads():
                    last_worker_seen = time.monotonic()
                elif time.monotonic() - last_worker_seen > self._settings.connect_seconds:
                    raise self._error("the cluster has no workers. Start some with `dask worker`")
            return list(self._client.gather(futures))
        except KilledWorker:
            raise self._error("workers keep dying on one batch. Give them more memory") from None
        except ImportError as error:
            raise self._error(f"a worker lacks {error.name}. Install this release on each") from None
        except (OSError, CancelledError):
            raise self._error("the connection to the scheduler was lost. Restart it") from None

    def _error(self, problem: str) -> UserError:
        return UserError(
            f'atm.toml, [compute] dask_scheduler = "{self._settings.dask_scheduler}": {problem}, '
            "or remove the key to run on this machine."
        )


def _on_one_core(work: Callable[[Any], Any], batch: Any) -> Any:
    single_threaded_algebra()  # for good: the worker's other threads may be running batches too
    return work(batch)
