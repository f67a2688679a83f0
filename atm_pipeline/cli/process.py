"""Settings of the whole process, for one that runs a single command."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# glibc's mallopt: M_MMAP_THRESHOLD and M_TRIM_THRESHOLD, in bytes, and M_ARENA_MAX.
_KEPT_MEMORY = {-3: 32 << 20, -1: 128 << 20, -8: 1}
_IMPORTED_OBJECTS = 500_000  # a few more than Dagster's imports and ours leave
_YOUNG_OBJECTS = 50_000  # at the default of 700, Dagster's events set off one collection after another
_SWITCH_SECONDS = 2e-4  # the default, 5 ms, is longer than most of the NumPy calls that wait for it


@contextmanager
def tuned_process() -> Iterator[None]:
    # Batches use the cores, so BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # or every installed package is searched
    gc.set_threshold(_IMPORTED_OBJECTS)
    gc.callbacks.append(_pass_over_imports)
    sys.setswitchinterval(_SWITCH_SECONDS)
    _reuse_memory()
    try:
        yield
    finally:
        gc.freeze()  # and once more on the way out


def _pass_over_imports(*_: object) -> None:
    """Before the first garbage collection. What imports made lives for ever, and takes long to search."""
    gc.callbacks.remove(_pass_over_imports)
    gc.freeze()
    gc.set_threshold(_YOUNG_OBJECTS)


def _reuse_memory() -> None:
    """One heap for NumPy, Arrow and all threads, since memory fresh from the system is slow to touch."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")  # a virtual machine's huge pages are the slowest
        for option, size in _KEPT_MEMORY.items():
            mallopt(option, size)
