"""What each file of a folder was read as, kept so that a new export does not mean reading them all."""

import hashlib
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from atm_pipeline.ingest.exports.daily import DailyAmounts
from atm_pipeline.ingest.exports.export import Export
from atm_pipeline.ingest.files.stamps import sha256_of, stamp_of
from atm_pipeline.ingest.tables import HOURLY_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.ingest.wording import NoRows, Unclear
from atm_pipeline.tables import DATE

_ENDING = ".export.npz"
_PASSING = {"Unclear": Unclear, "NoRows": NoRows}  # a folder is read on in spite of these
_TABLES = {"aside": REJECTED_ROWS, "faults": REJECTED_ROWS, "hours": HOURLY_WITHDRAWALS}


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
    about: dict[str, Any] = {"exports": []}
    if isinstance(outcome, Exception):
        about["error"] = [type(outcome).__name__, str(outcome)]
    else:
        for number, export in enumerate(outcome):
            for note, days in ({"": export.days} | export.notes).items():
                arrays |= {f"keys{number} {note}": days.keys, f"amounts{number} {note}": days.amounts}
            about["exports"].append(
                {field.name: getattr(export, field.name) for field in fields(export)}
                | {"days": export.days.atms, "span": export.span and list(map(str, export.span))}
                | {"notes": list(export.notes)}
                | {name: getattr(export, name).to_dict("list") for name in _TABLES}
            )
    entry.parent.mkdir(parents=True, exist_ok=True)
    unfinished = entry.with_name(f"{entry.name}.{os.getpid()}")
    with unfinished.open("wb") as file:
        np.savez(file, about=np.frombuffer(json.dumps(about, default=str).encode(), np.uint8), **arrays)
    with suppress(FileNotFoundError):  # pruned by another reading
        unfinished.replace(entry)


def _load(entry: Path) -> list[Export] | Exception | None:
    """None if the entry is missing or damaged."""
    try:
        with entry.open("rb") as file, np.load(file) as stored:
            about = json.loads(stored["about"].tobytes())
            if "error" in about:
                return _PASSING[about["error"][0]](about["error"][1])
            return [_export(found, stored, number) for number, found in enumerate(about["exports"])]
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        return None


def _export(found: dict[str, Any], stored: Mapping[str, np.ndarray], number: int) -> Export:
    def days(note: str) -> DailyAmounts:
        return DailyAmounts(found["days"], stored[f"keys{number} {note}"], stored[f"amounts{number} {note}"])

    found["days"], found["notes"] = days(""), {note: days(note) for note in found["notes"]}
    found["span"] = found["span"] and tuple(map(np.datetime64, found["span"]))
    for name, table in _TABLES.items():
        rows = {
            c.name: np.array(found[name][c.name], DATE if c.kind == "date" else object) for c in table.columns
        }
        found[name] = table.conform(pd.DataFrame(rows)) if any(found[name].values()) else table.empty()
    return Export(**found)
