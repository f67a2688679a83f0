"""Loading the stored input tables, once for a whole command where it asks for that."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.stamps import stamp_of
from atm_pipeline.pipeline.rows import Input
from atm_pipeline.storage.store import Store
from atm_pipeline.tables import Result, Table

_LOADED: ContextVar[dict[Path, tuple[object, Input]] | None] = ContextVar("loaded", default=None)


@contextmanager
def inputs_kept_in_memory() -> Iterator[None]:
    """A command makes several runs, and each would load the same withdrawals again."""
    token = _LOADED.set({})
    try:
        yield
    finally:
        _LOADED.reset(token)


def load_input(store: Store, table: Table, just_written: Result | None = None) -> Input:
    loaded, path = _LOADED.get(), store.path(table)
    loaded = {} if loaded is None else loaded
    stamp = stamp_of(path)

    def read() -> Result:
        result = store.read(table)[1]
        if stamp_of(path) != stamp:
            raise UserError(f"Another run changed {table.name} while this one was using it. Run again.")
        return result

    if just_written or path not in loaded or loaded[path][0] != stamp:
        header = store.header(table)
        assert header
        known, load = (just_written, None) if just_written else (header.summary(table), read)
        loaded[path] = stamp, Input(known, load, store.day_sums(table))
    return loaded[path][1]
