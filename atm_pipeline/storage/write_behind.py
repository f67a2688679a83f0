"""A store that writes a month's files on another thread, while the next stage is worked out."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from atm_pipeline.storage.store import Header, Store
from atm_pipeline.tables import Table


class WriteBehind(Store):
    """For one holder of the month's lock, who must `close` it before letting go."""

    def __init__(self, root: Path) -> None:
        super().__init__(root)
        self._promised: dict[Path, Header] = {}
        self._writer = ThreadPoolExecutor(1)
        self._latest: Future[None] | None = None

    def then(self, work: Callable[[], None]) -> None:
        """Do this once all that was written so far is on the disk. After a fault, nothing more is done."""

        def in_turn(earlier: Future[None] | None) -> None:
            if earlier:
                earlier.result()
            work()

        self._latest = self._writer.submit(in_turn, self._latest)

    def settle(self) -> None:
        if self._latest:
            self._latest.result()

    def close(self) -> None:
        self._writer.shutdown()

    def header(self, table: Table, period: pd.Period | None = None) -> Header | None:
        return self._promised.get(self.path(table, period)) or super().header(table, period)

    def _save(self, table: Table, period: pd.Period | None, frame: pd.DataFrame, header: Header) -> None:
        self._promised[self.path(table, period)] = header
        self.then(partial(super()._save, table, period, frame.copy(deep=False), header))
