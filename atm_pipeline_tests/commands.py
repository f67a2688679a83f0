"""Using the product as its users do: the command line, and the files of a data folder."""

import json
import sys
import tarfile
from pathlib import Path

import dagster as dg
import pandas as pd
from click.testing import CliRunner
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest

from atm_pipeline.cli import main
from atm_pipeline.orchestration.build import PLAN_JOB, build_definitions
from atm_pipeline.orchestration.launcher import QUIET
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.stages import discover_span

COMMAND = [sys.executable, "-m", "atm_pipeline"]


def cli(*arguments, fails=False):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert bool(result.exit_code) == fails, result.output
    return result.output


def small_bank(folder, atms=6, end="2025-01-31"):
    cli("sample", folder, "--atms", atms, "--years", 1.2, "--end", end)
    return folder


def unpacked(archive, folder):
    """A data folder that an earlier release wrote."""
    with tarfile.open(Path(__file__).parent / "storage" / archive) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
    return folder


def configure(folder, text):
    """Add TOML sections that the sample's settings lack."""
    with (folder / "atm.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{text}\n")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def rewrite_withdrawals(folder, change):
    path = folder / "withdrawals.csv"
    change(pd.read_csv(path)).to_csv(path, index=False)


def with_february(days):
    copy = days[days["date"].between("2025-01-01", "2025-01-09")]
    return pd.concat([days, copy.assign(date=copy["date"].str.replace("2025-01", "2025-02"))])


def materialise(folder, *assets, month="2025-01", job=PLAN_JOB, **options):
    """As from the Dagster UI: the named assets, or else the whole job."""
    discover_span(DataFolder(folder))
    selection = [dg.AssetKey(name) for name in assets] or None
    return (
        build_definitions(DataFolder(folder))
        .resolve_job_def(job)
        .execute_in_process(
            QUIET, partition_key=month, asset_selection=selection, raise_on_error=False, **options
        )
    )


def unsynced(folder, instance, *partitions):
    """What the Dagster UI would mark, as pairs of asset and partition."""
    graph = build_definitions(DataFolder(folder)).resolve_asset_graph()
    resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
    return {
        (node.key.to_user_string(), partition)
        for node in graph.asset_nodes
        for partition in partitions
        if node.partitions_def
        and partition in node.partitions_def.get_partition_keys()
        and resolver.get_status(node.key, partition).name == "STALE"
    }


def plan_bytes(folder, month):
    return (folder / "output" / month / "plan.csv").read_bytes()


def manifest(folder, month):
    return json.loads((folder / "output" / month / "manifest.json").read_bytes())


def contents(folder):
    """Without the cache of the inputs' hashes, which depends on how many seconds old they were."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".hashes.json")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
