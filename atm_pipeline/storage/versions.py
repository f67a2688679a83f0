"""What a new version of a plan or of a morning's orders changed."""

import shutil
from pathlib import Path

import pandas as pd

from atm_pipeline.ingest.wording import counted
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_ORDERS
from atm_pipeline.pipeline.replanning import load_changes
from atm_pipeline.report.csv_files import write_csv
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import is_morning, main_file, place_of, read_manifest, sends_the_same
from atm_pipeline.storage.published import sent_rows

CHANGES = "changes.csv"


def version_of(folder: DataFolder, period: pd.Period) -> int | None:
    manifest = read_manifest(folder, period)
    return manifest["version"] if manifest else None


def write_changes(
    folder: DataFolder,
    period: pd.Period,
    loads: pd.DataFrame,
    draft: Path,
    unchanged: bool = False,
    reasons: pd.DataFrame | None = None,
) -> None:
    """A new version lists how its loads differ from the last. An unchanged one keeps its file."""
    place, main = place_of(folder, period), str(main_file(period))
    if not (read_manifest(folder, period) and (place / main).exists()):
        return
    if unchanged or sends_the_same(place, draft, main):
        for name in (main, CHANGES):
            if (place / name).exists():
                shutil.copy2(place / name, draft)
    else:
        table, day = (SENT_ORDERS, "date") if is_morning(period) else (APPROVED_LOADS, "week_start")
        changes = load_changes(sent_rows(folder, [period], table), loads, ["atm_id", day])
        write_csv(changes if reasons is None else changes.merge(reasons, how="left"), draft / CHANGES)


def replacement(folder: DataFolder, period: pd.Period, before: int | None) -> list[str]:
    """How the published version differs from the one before it. The run began at version `before`.

    Every run says so, as the one that replaced it may have been killed before it could.
    """
    version, place = version_of(folder, period), place_of(folder, period)
    if version is None or version == 1 or not (place / CHANGES).exists():
        return []
    changes = pd.read_csv(place / CHANGES, usecols=["change"])["change"]
    who = "An earlier run replaced" if version == before else "Replaced"
    return [
        f"{who} the {'orders of' if is_morning(period) else 'plan for'} {period} with version {version}: "
        f"{counted(len(changes), 'load')} changed, by {changes.sum():+z,.0f} in all. {place / CHANGES} lists "
        f"them, and the old version is in {place / 'versions' / f'{version - 1:03d}'}."
    ]
