"""What the command line prints of published months."""

from collections.abc import Iterable

import pandas as pd

from atm_pipeline.planning.tables import REPLENISHMENT_PLAN
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import is_approved, published_months, read_manifest
from atm_pipeline.storage.published import Published
from atm_pipeline.storage.versions import replacement, version_of
from atm_pipeline.tables import Fact


def plan_summary(folder: DataFolder, month: pd.Period) -> str:
    manifest = read_manifest(folder, month)
    assert manifest
    plan = Published(folder, month, manifest).read(REPLENISHMENT_PLAN).table
    settings = manifest["settings"]
    title = f"Plan for {month}" + (" (simulated data)" if settings["simulated"] else "")
    lines = [
        f"{title}: {plan['atm_id'].nunique():,} ATMs, {settings['forecast']['method']} forecast, "
        f"{settings['plan']['policy']} policy",
        f"  {'Week of':<10} {'Forecast':>16} {'Load':>16}",
    ]
    for week, totals in plan.groupby("week_start")[["forecast", "load"]].sum().iterrows():
        lines.append(f"  {week:%Y-%m-%d} {totals['forecast']:>16,.0f} {totals['load']:>16,.0f}")
    lines.append(f"Backtest: {_score(manifest['facts'])}")
    lines += notes(manifest["notices"])
    lines.append(f"Results: {folder.output / str(month)} (report.html, plan.xlsx, plan.csv)")
    return "\n".join(lines)


def what_changed(
    folder: DataFolder, month: pd.Period, before: int | None, replan_from: pd.Period | None = None
) -> list[str]:
    """What a run did to a plan that was at version `before`."""
    lines = replacement(folder, month, before)
    if is_approved(folder, month) and not replan_from:
        lines.append(
            f"{month} is approved, so its loads were only re-scored. To change the weeks still to come: "
            f"atm-pipeline plan --month {month} --from DAY"
        )
    elif replan_from and version_of(folder, month) == before:
        lines.append(f"The plan for {month} is unchanged.")
    return lines


def notes(notices: Iterable[str]) -> list[str]:
    return [f"Note: {notice}" for notice in notices]


def aligned(cells: list[list[str]]) -> list[str]:
    """Rows of a table: the first column to the left, the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    return ["  ".join(["", name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in cells]


def backfill_summary(folder: DataFolder, versions_before: dict[pd.Period, int | None]) -> str:
    manifests = published_months(folder)
    lines = [f"{month}: {_score(manifests[month]['facts'])}" for month in versions_before]
    months_with: dict[str, list[pd.Period]] = {}
    for month, before in versions_before.items():
        lines += what_changed(folder, month, before)
        for notice in manifests[month]["notices"]:
            months_with.setdefault(notice, []).append(month)
    for notice, months in months_with.items():
        concerned = "" if len(months) == len(versions_before) else f" ({', '.join(map(str, months))})"
        lines.append(f"Note{concerned}: {notice}")
    return "\n".join([*lines, f"All months: {folder.output / 'index.html'}"])


def _score(facts: dict[str, Fact]) -> str:
    counts = f"{facts['scored']:,} ATM-weeks scored, {facts['pending']:,} pending"
    if not facts["scored"]:
        return counts
    if facts.get("ran_dry"):
        counts += f"; {facts['ran_dry']:,} ran dry, turning away an estimated {facts['turned_away']:,.0f}"
    return (
        f"cost {facts['cost']:,.2f} per ATM-week, stock-outs {facts['stockout_rate']:.1%}, "
        f"coverage {facts['coverage']:.1%}, WAPE {facts['wape']:.1f}%; {counts}"
    )
