"""The data folder: where settings, stored tables, results and Dagster's own records live."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import BaseFileLock, FileLock

DATA_VARIABLE = "ATM_PIPELINE_DATA"


@dataclass(frozen=True)
class DataFolder:
    root: Path

    @classmethod
    def at(cls, given: Path | str | None = None) -> Self:
        return cls(Path(given or os.environ.get(DATA_VARIABLE) or "data").expanduser().resolve())

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def output(self) -> Path:
        return self.root / "output"

    @property
    def locks(self) -> Path:
        return self.store / ".locks"

    @property
    def dagster_home(self) -> Path:
        return Path(os.environ.get("DAGSTER_HOME") or self.root / "dagster").expanduser().resolve()

    @property
    def written_places(self) -> list[Path]:
        """Where a run writes. Each may be on a disk of its own."""
        return [self.store, self.output, self.dagster_home, self.root, Path(tempfile.gettempdir())]

    def lock(self, name: str) -> BaseFileLock:
        """A lock between processes, which the system frees if its holder is killed."""
        self.locks.mkdir(parents=True, exist_ok=True)
        return FileLock(self.locks / f"{name}.lock", thread_local=False)
