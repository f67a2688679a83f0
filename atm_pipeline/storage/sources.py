"""The input files that the settings name, and their fingerprints."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.stamps import Stamp, hashes_to_json, recall_hashes, sha256_of, stamp_of
from atm_pipeline.ingest.sources import files_named, input_files
from atm_pipeline.pipeline.fingerprints import code_fingerprint, fingerprint
from atm_pipeline.settings import Settings
from atm_pipeline.storage.atomic import replacing_file
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import approved_months

_OPERATIONAL = {"schedule", "compute", "output", "scorecard"}  # these change no table, and may hold secrets


def describe_files(paths: Iterable[Path], folder: Path) -> pd.DataFrame:
    return pd.DataFrame([describe_file(path, folder) for path in paths])


def describe_file(path: Path, folder: Path) -> dict[str, Any]:
    name = path.relative_to(folder) if path.is_relative_to(folder) else path
    return {"file": name.as_posix(), "bytes": path.stat().st_size, "sha256": sha256_of(path)}


class Sources:
    def __init__(self, folder: DataFolder, settings: Settings) -> None:
        self._folder, self._root, self._settings = folder, folder.root, settings
        self._stamps = self._stamps_now()
        self._described: dict[tuple[str, ...], list[dict[str, Any]]] = {}
        self._hashes = folder.store / ".hashes.json"
        recall_hashes(self._hashes)

    @cached_property
    def files(self) -> list[dict[str, Any]]:
        return [describe_file(path, self._root) for path in input_files(self._root, self._settings)]

    def files_of(self, keys: Iterable[str]) -> list[dict[str, Any]]:
        """Those that these keys of [input] name."""
        keys, given = tuple(keys), self._settings.input
        if keys not in self._described:
            paths = (path for key in keys for path in files_named(self._root, given, key))
            self._described[keys] = [describe_file(path, self._root) for path in paths]
        return self._described[keys]

    @cached_property
    def plan_settings(self) -> dict[str, Any]:
        return self._settings.model_dump(mode="json", exclude=_OPERATIONAL)

    @property
    def everything(self) -> str:
        """Changes with anything that could put a table out of date, but for the rows a SQL query returns."""
        return self._with(self.files)

    @property
    def glance(self) -> str:
        """The same from sizes and times alone, cheap enough for a sensor."""
        return self._with(self._stamps)

    def refuse_if_changed(self) -> None:
        if self._stamps_now() != self._stamps:
            raise UserError(f"An input file of {self._root} changed while it was being read. Run again.")

    def save_hashes(self) -> None:
        """So that the next run reads only the files that have changed. The caller holds the inputs' lock."""
        text = hashes_to_json(Path(name) for name, _ in self._stamps).encode()
        if not self._hashes.exists() or self._hashes.read_bytes() != text:
            with replacing_file(self._hashes) as draft:
                draft.write_bytes(text)

    def _with(self, files: object) -> str:
        return fingerprint(code_fingerprint(), self.plan_settings, approved_months(self._folder), files)

    def _stamps_now(self) -> list[tuple[str, Stamp]]:
        return [(str(path), stamp_of(path)) for path in input_files(self._root, self._settings)]
