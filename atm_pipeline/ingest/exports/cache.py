"""What each file of a folder was read as, kept so that a new export does not mean reading them all."""

import hashlib
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.ingest.exports.daily import DailyAmounts
from atm_pipeline.ingest.exports.export import Export
from atm_pipeline.ingest.files.stamps import sha256_of, stamp_of
from atm_pipeline.ingest.wording import NoRows, Unclear

_ENDING = ".export.npz"
_PASSING = {"Unclear": Unclear, "NoRows": NoRows}  # a folder is read on in spite of these


class ExportCache:
    """It holds only what is stored anyway: ATM-days, notices, and the used cells of rows set aside."""

    def __init__(self, folder: Path, code: str) -> None:
        self._folder, self._code = folder, code
        self._used: set[Path] = set()

    def read(self, path: Path, how: object, reader: Callable[[], list[Export]]) -> list[Export]:
        """What `reader` makes of the file. `how` is all else that this depends on, as JSON can hold it."""
        try:
            stamp, content = stamp_of(path), sha256_of(path)
        except OSError:
            return reader()  # which says what is wrong
        key = hashlib.sha256(json.dumps([content, how, self._code], sort_keys=True).encode()).hexdigest()
        entry = self._folder / (key[:32] + _ENDING)
        self._used.add(entry)
        if (outcome := _load(entry)) is None:
            try:
                outcome = reader()
            except (Unclear, NoRows) as error:
                outcome = error
            if stamp_of(path) == stamp:  # or else it was still being written
                _save(entry, outcome)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def prune(self) -> None:
        """Removes all that this reading did not use."""
        for entry in set(self._folder.glob(f"*{_ENDING}*")) - self._used:
            entry.unlink(missing_ok=True)


def _save(entry: Path, outcome: list[Export] | Exception) -> None:
    arrays: dict[str, Any] = {}

    def as_json(value: Any) -> Any:
        """An array is stored beside the JSON, which holds its name."""
        if isinstance(value, np.ndarray):
            arrays[name := str(len(arrays))] = value
            return name
        return value.to_dict("list") if isinstance(value, pd.DataFrame) else vars(value)

    if isinstance(outcome, Exception):
        about = json.dumps({"error": [type(outcome).__name__, str(outcome)]})
    else:
        about = json.dumps({"exports": outcome}, default=as_json)
    entry.parent.mkdir(parents=True, exist_ok=True)
    unfinished = entry.with_name(f"{entry.name}.{os.getpid()}")
    with unfinished.open("wb") as file:
        np.savez(file, about=np.frombuffer(about.encode(), np.uint8), **arrays)
    with suppress(FileNotFoundError):  # pruned by another reading
        unfinished.replace(entry)


def _load(entry: Path) -> list[Export] | Exception | None:
    """None if the entry is missing or damaged."""
    try:
        with entry.open("rb") as file, np.load(file) as stored:
            about = json.loads(stored["about"].tobytes())
            if "error" in about:
                return _PASSING[about["error"][0]](about["error"][1])
            return [_export(found, stored) for found in about["exports"]]
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return None


def _export(found: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Export:
    def days(atms: list[str], keys: str, amounts: str) -> DailyAmounts:
        return DailyAmounts(atms, arrays[keys], arrays[amounts])

    found["days"], found["span"] = days(*found["days"]), found["span"] and tuple(found["span"])
    found["notes"] = {note: days(*parts) for note, parts in found["notes"].items()}
    return Export(**found | {name: pd.DataFrame(found[name]) for name in ("aside", "hours")})
