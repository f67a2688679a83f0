"""Keeping Dagster's SQLite event log open during a command.

Dagster opens the database, compiles its SQL and checkpoints afresh for every event, which takes longer
than planning a small network does. This is the one place that reaches past Dagster's public interface,
and it steps aside if that interface differs.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import dagster as dg
from sqlalchemy import Connection, Engine, StaticPool, create_engine, event, make_url

from atm_pipeline.storage.atomic import replacing_file

OPEN_DATABASES = 3  # each run has a database of its own, beside the index
_OPTIONS = {"timeout": 30, "check_same_thread": False}


@contextmanager
def connections_kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    log: Any = instance.event_log_storage
    if not all(hasattr(log, name) for name in ("conn_string_for_shard", "_connect", "has_asset_key_col")):
        yield
        return
    connect_afresh, lock = log._connect, threading.Lock()
    engines: dict[str, Engine] = {}
    empty: list[bytes] = []

    def create(shard: str) -> Engine:
        """Making a run's database loads every migration, so later runs get a copy of the first one's."""
        url = make_url(log.conn_string_for_shard(shard))
        path = Path(url.database or "")
        is_new = not path.exists()
        if is_new and empty:
            with replacing_file(path) as draft:
                draft.write_bytes(empty[0])
        else:
            with connect_afresh(shard):
                pass
            if is_new and not path.with_name(f"{path.name}-wal").exists():
                empty.append(path.read_bytes())
        return create_engine(url, poolclass=StaticPool, connect_args=_OPTIONS)

    @contextmanager
    def connect(shard: str) -> Iterator[Connection]:
        with lock:
            engine = engines.pop(shard, None)
            if engine is None:
                engine = create(shard)
                # With its write-ahead log, SQLite stays whole without waiting for the disk at each event.
                event.listen(engine, "connect", lambda db, _: db.execute("PRAGMA synchronous = NORMAL"))
            engines[shard] = engine
            if len(engines) > OPEN_DATABASES:
                engines.pop(next(iter(engines))).dispose()
            with engine.begin() as connection:
                yield connection

    log._connect = connect
    log.has_table, log.has_asset_key_col = cache(log.has_table), cache(log.has_asset_key_col)
    try:
        yield
    finally:
        del log._connect, log.has_table, log.has_asset_key_col
        for engine in engines.values():
            engine.dispose()
