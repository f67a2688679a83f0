"""Fingerprints of the input files, the settings and the code, by which stale tables are recognised."""

import hashlib
import json
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import holidays

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.sources import input_files
from atm_pipeline.settings import Settings

_OPERATIONAL = {"schedule", "compute", "output"}  # these change no table, and may hold secrets


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def describe_file(path: Path, folder: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    name = path.relative_to(folder) if path.is_relative_to(folder) else path
    return {"file": name.as_posix(), "bytes": path.stat().st_size, "sha256": digest}


@cache
def _code() -> str:
    """An upgrade may change any table, whether or not the release number moved."""
    modules = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(module.read_bytes() for module in modules)).hexdigest()


class Sources:
    def __init__(self, folder: Path, settings: Settings) -> None:
        self.folder, self.settings = folder, settings
        self.glance = self._glance()

    @cached_property
    def files(self) -> list[dict[str, Any]]:
        return [describe_file(path, self.folder) for path in input_files(self.folder, self.settings)]

    @cached_property
    def plan_settings(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json", exclude=_OPERATIONAL)

    @cached_property
    def reading(self) -> str:
        """Changes with anything that could change the tidy input tables."""
        return fingerprint(_code(), self.files, self.plan_settings["input"], self.plan_settings["location"])

    @cached_property
    def planning(self) -> str:
        """Changes with anything that could change any table, but for the rows a SQL query returns."""
        return fingerprint(self.reading, self.plan_settings, holidays.__version__)

    def refuse_if_changed(self) -> None:
        if self._glance() != self.glance:
            raise UserError(f"An input file of {self.folder} changed while it was being read. Run again.")

    def _glance(self) -> str:
        """A fingerprint from sizes and times alone, cheap enough for a sensor."""
        stats = [(str(path), path.stat()) for path in input_files(self.folder, self.settings)]
        return fingerprint(
            self.plan_settings, [(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats]
        )
