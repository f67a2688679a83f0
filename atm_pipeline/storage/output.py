"""The published folders in output/: replaced whole, with every earlier version kept."""

import datetime as dt
import json
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from atm_pipeline.storage.atomic import replacing_folder
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.store import FORMAT_VERSION, refuse_newer_format

MANIFEST, APPROVAL, AMENDED = "manifest.json", "approved.json", "amendments.csv"
Manifest = dict[str, Any]
_MONTH = "[0-9][0-9][0-9][0-9]-[01][0-9]"
_MORNING = f"orders/{_MONTH}-[0-3][0-9]"
_REQUIRED = {
    "version": int,
    "files": list,
    "made_from": str,
    "settings": dict,
    "facts": dict,
    "notices": list,
}


def place_of(folder: DataFolder, period: pd.Period | str) -> Path:
    """Of a month's plan, a morning's orders, or a study by its name."""
    return folder.output / ("orders" if is_morning(period) else "") / str(period)


def is_morning(period: pd.Period | str) -> bool:
    return str(period).count("-") == 2


def main_file(period: pd.Period | str) -> str | None:
    """The file that is sent. Each different one is a version; a study has none."""
    return {1: "plan.csv", 2: "orders.csv"}.get(str(period).count("-"))


def read_manifest(folder: DataFolder, period: pd.Period | str) -> Manifest | None:
    """None if it is absent or damaged."""
    path = place_of(folder, period) / MANIFEST
    try:
        manifest: Manifest = json.loads(path.read_bytes())
        refuse_newer_format(path, manifest["format_version"])
        return manifest if all(isinstance(manifest[key], kind) for key, kind in _REQUIRED.items()) else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def published_months(folder: DataFolder) -> dict[pd.Period, Manifest]:
    return _published(folder, _MONTH)


def published_mornings(folder: DataFolder) -> dict[pd.Period, Manifest]:
    return _published(folder, _MORNING)


def later_mornings(folder: DataFolder, morning: pd.Period) -> list[pd.Period]:
    """The published ones, which counted on this morning's orders as they then stood."""
    days = _periods(list(folder.output.glob(_MORNING)))
    return [day for day in days if day > morning and read_manifest(folder, day)]


def damaged_manifests(folder: DataFolder) -> list[Path]:
    paths = sorted(folder.output.glob(f"{_MONTH}/{MANIFEST}"))
    return [path for path in paths if not read_manifest(folder, path.parent.name)]


def approved_months(folder: DataFolder) -> list[pd.Period]:
    return _periods([path.parent for path in folder.output.glob(f"{_MONTH}/{APPROVAL}")])


def is_approved(folder: DataFolder, month: pd.Period) -> bool:
    """A file of its own says so, which holds even if the manifest is damaged."""
    return (place_of(folder, month) / APPROVAL).exists()


def publish(
    folder: DataFolder, period: pd.Period | str, manifest: Manifest, write: Callable[[Path], None]
) -> list[Path]:
    """Replace the period's files with those `write` puts in an empty folder. The caller holds the period."""
    target, main = place_of(folder, period), main_file(period)
    with replacing_folder(target) as draft:
        write(draft)
        written = (path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
        names = sorted([*written, MANIFEST])
        previous = read_manifest(folder, period)
        version = _carry_over(target, draft, names, main, previous)
        if (draft / APPROVAL).exists() and (previous is None or previous["version"] != version):
            (draft / APPROVAL).write_text(approval_of(version), encoding="utf-8")
        stamp = {
            "format_version": FORMAT_VERSION,
            "morning" if is_morning(period) else "month" if main else "study": str(period),
            "version": version,
            "published_at": now(),
            "files": names,
        }
        (draft / MANIFEST).write_text(
            json.dumps(stamp | manifest, indent=2, ensure_ascii=False), encoding="utf-8"
        )
    return [target / name for name in names]


def sends_the_same(place: Path, draft: Path, main: str) -> bool:
    """A change by the desk makes a new version, even one to a visit that the bank itself had booked."""
    old, new = (
        [(files / name).read_bytes() for name in (main, AMENDED) if (files / name).exists()]
        for files in (place, draft)
    )
    return old == new


def approval_of(version: int) -> str:
    return json.dumps({"approved_at": now(), "version": version})


def now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")


def _published(folder: DataFolder, pattern: str) -> dict[pd.Period, Manifest]:
    periods = _periods(list(folder.output.glob(pattern)))
    return {period: manifest for period in periods if (manifest := read_manifest(folder, period))}


def _periods(places: list[Path]) -> list[pd.Period]:
    periods = []
    for name in sorted(place.name for place in places):
        try:
            periods.append(pd.Period(name, "D" if is_morning(name) else "M"))
        except ValueError:
            continue  # a folder of the user's, such as 2025-13
    return periods


def _carry_over(
    target: Path, draft: Path, names: list[str], main: str | None, previous: Manifest | None
) -> int:
    """Keep what the new files do not replace, and the old ones if `main` differs. Returns the version."""
    if not target.exists():
        return 1
    ours = {*names, *(previous["files"] if previous else ())}

    def replaced(at: str, entries: list[str]) -> list[str]:
        return [name for name in entries if Path(at, name).relative_to(target).as_posix() in ours]

    shutil.copytree(target, draft, symlinks=True, dirs_exist_ok=True, ignore=replaced)
    kept = max((int(path.name) for path in draft.glob("versions/*") if path.name.isdigit()), default=0)
    version = max(kept + 1, previous["version"] if previous else 1)
    if not (main and (target / main).exists()) or sends_the_same(target, draft, main):
        return version
    archive = draft / "versions" / f"{version:03d}"
    for name in ours:
        if (target / name).is_file():
            (archive / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(target / name, archive / name)
    return version + 1
