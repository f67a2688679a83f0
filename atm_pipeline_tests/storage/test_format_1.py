"""A data folder as release 0.1.0 (commit 0087334) wrote it. Never write the archive again.

It is a simulated bank with 2024-11 scored, 2024-12 in its second version and 2025-01 with a week pending.
february.csv holds the withdrawals that arrived afterwards.
"""

import pandas as pd
import pytest

from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import (
    cli,
    contents,
    manifest,
    materialise,
    rewrite_withdrawals,
    unpacked,
    unsynced,
)


@pytest.fixture
def released(tmp_path):
    return unpacked("format_1.tar.xz", tmp_path / "bank")


def plans(folder):
    return {name: data for name, data in contents(folder / "output").items() if name.endswith("plan.csv")}


def add_february(folder):
    rewrite_withdrawals(folder, lambda days: pd.concat([days, pd.read_csv(folder / "february.csv")]))


def test_it_is_rescored_and_planned_on_with_its_plans_unchanged(released):
    before, earlier = plans(released), contents(released / "output/2024-12/versions")
    assert len(before) == 4 and manifest(released, "2025-01")["facts"]["pending"] == 4
    add_february(released)

    said = cli("plan", "--data", released)
    assert "Re-scored 2025-01" in said and "Plan for 2025-03" in said and "could not" not in said
    facts = manifest(released, "2025-01")["facts"]
    assert facts["pending"] == 0 and facts["scored"] > 12
    assert plans(released).items() > before.items()
    assert contents(released / "output/2024-12/versions") == earlier
    assert [manifest(released, month)["version"] for month in ("2024-11", "2024-12", "2025-01")] == [1, 2, 1]
    assert "2024-11/report.html" in (released / "output/index.html").read_text(encoding="utf-8")


@pytest.mark.system
def test_its_own_assets_can_be_made_again_without_naming_the_newer_ones(released):
    old = [path.parent.name for path in released.glob("store/*/2024-11.parquet")]
    with open_instance(DataFolder(released)) as instance:
        assert materialise(released, month=None, job="read_inputs", instance=instance).success
        for month in ("2024-11", "2024-12"):
            assert materialise(released, *old, month=month, instance=instance).success
        assert not unsynced(released, instance, "2024-11", "2024-12")


def test_its_rejected_rows_go_even_if_the_next_read_fails(released):
    (released / "withdrawals.csv").write_text("nothing to read\n")
    assert (released / "store/rejected_rows/all.parquet").exists()
    cli("plan", "--data", released, fails=True)
    assert not (released / "store/rejected_rows/all.parquet").exists()
