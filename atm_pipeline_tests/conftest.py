import gc
import os
import shutil

import pytest
from filelock import FileLock

from atm_pipeline_tests.commands import cli, small_bank


def pytest_collection_finish():
    gc.freeze()  # or every collection of garbage would search all that the tests have imported


@pytest.fixture(scope="session", autouse=True)
def _away_from_the_users_own_data():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DAGSTER_HOME", raising=False)
        patch.delenv("ATM_PIPELINE_DATA", raising=False)
        yield


@pytest.fixture
def bank(tmp_path):
    """A small simulated bank whose data ends on 2025-01-31."""
    return small_bank(tmp_path / "bank")


@pytest.fixture(scope="session")
def _planned_once(tmp_path_factory):
    """Once for all of xdist's processes, whose own folders lie side by side."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "planned"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            cli("backfill", "--data", small_bank(folder), "--from", "2024-12", "--to", "2025-01")
    return folder


@pytest.fixture
def planned(_planned_once, tmp_path):
    """The same bank with 2024-12 (all scored) and 2025-01 (its last week pending) published."""
    return shutil.copytree(_planned_once, tmp_path / "planned")
