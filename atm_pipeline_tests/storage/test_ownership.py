"""Commands run as root in the service account's data folder."""

import os

import pytest

from atm_pipeline_tests.commands import cli, small_bank

pytestmark = pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root can do this"
)
ACCOUNT = 4321


def roots(folder):
    return {
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.lstat().st_uid != ACCOUNT
    }


@pytest.mark.system
def test_what_a_first_command_makes_belongs_to_the_folders_owner(tmp_path):
    os.chown(tmp_path, ACCOUNT, ACCOUNT)
    (tmp_path / "notes.txt").touch()
    cli("plan", "--data", small_bank(tmp_path))
    assert (tmp_path / "output/2025-02/plan.csv").exists() and roots(tmp_path) == {"notes.txt"}


def test_a_failed_command_mends_what_was_left_before_but_nothing_outside(planned, tmp_path):
    os.chown(planned, ACCOUNT, ACCOUNT)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "private").touch()
    (planned / "store/link").symlink_to(elsewhere)
    (planned / "output").rename(elsewhere / "output")
    (planned / "output").symlink_to(elsewhere / "output")
    cli("plan", "--data", planned, "--month", "1999-01", fails=True)
    assert not roots(planned / "store") and not roots(planned / "dagster")
    assert "atm.toml" in roots(planned)
    assert all(path.stat().st_uid == 0 for path in (elsewhere, *elsewhere.rglob("*")))
