"""Commands as processes of their own, which make the tables while a second process runs Dagster's jobs."""

import shutil
import subprocess
import sys

import pytest

from atm_pipeline.orchestration.assets import asset_keys
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.pipeline.daily import DAILY_FIT_STAGES
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.stages import PLANNING
from atm_pipeline_tests.commands import (
    cli,
    configure,
    contents,
    manifest,
    plan_bytes,
    rewrite_withdrawals,
    unsynced,
    with_february,
)

pytestmark = pytest.mark.system

# On any number of cores. It says which files it opened itself, and fails if it ever loads Dagster.
PLAN = """
import os, sys
import atm_pipeline.threads
from atm_pipeline.__main__ import run
atm_pipeline.threads.cores = lambda: 2
sys.addaudithook(lambda event, details: event == "open" and os.write(2, f"opened {{details[0]}}\\n".encode()))
{}
try:
    run()
finally:
    assert "dagster" not in sys.modules
"""


def plan(folder, *arguments, first="", command="plan"):
    call = [sys.executable, "-c", PLAN.format(first), command, "--data", folder, *arguments]
    run = subprocess.run(call, capture_output=True, text=True)
    assert "Traceback" not in run.stderr, run.stderr
    lines = run.stderr.splitlines()
    run.opened = "\n".join(line for line in lines if line.startswith("opened"))
    run.stderr = "".join(f"{line}\n" for line in lines if not line.startswith("opened"))
    return run


def statuses(folder):
    with open_instance(DataFolder(folder)) as instance:
        return [run.status.name for run in instance.get_runs()]


def test_month_after_month_it_says_and_publishes_and_records_what_one_process_would(planned, tmp_path):
    rewrite_withdrawals(planned, with_february)
    alone = shutil.copytree(planned, tmp_path / "alone")
    for costs in ("", "[costs]\nholding_rate = 0.002"):
        for folder in (planned, alone):
            configure(folder, costs)
        run = plan(planned)
        assert run.stdout == cli("plan", "--data", alone).replace(str(alone), str(planned))
        assert "2025-02.draft/report.html" in run.opened
        assert ("Re-scored 2025-01" in run.stdout) == (not costs)
        for month in ("2025-01", "2025-02"):
            assert plan_bytes(planned, month) == plan_bytes(alone, month)
            assert manifest(planned, month)["facts"] == manifest(alone, month)["facts"]
        with open_instance(DataFolder(planned)) as ours, open_instance(DataFolder(alone)) as theirs:
            months = ("2024-12", "2025-01", "2025-02")
            assert unsynced(planned, ours, *months) == unsynced(alone, theirs, *months)
            assert bool(unsynced(planned, ours, "2024-12")) == bool(costs)
            assert not unsynced(planned, ours, "2025-02")
            for event in ours.get_latest_materialization_events(asset_keys(PLANNING)).values():
                made = event.asset_materialization
                assert made.partition == "2025-02" and made.metadata["seconds"].value >= 0
    assert statuses(planned) == statuses(alone) and set(statuses(planned)) == {"SUCCESS"}


def test_mornings_and_an_amended_plan_are_those_of_one_process_too(planned, tmp_path):
    alone = shutil.copytree(planned, tmp_path / "alone")
    for command, arguments, file in (
        ("orders", ["--date", "2025-01-28"], "2025-01-28.draft/orders.html"),
        ("orders", ["--date", "2025-01-29"], "2025-01-29.draft/orders.html"),
        ("orders", ["--date", "2025-01-28"], "2025-01-28/orders.html"),  # kept, as a later one rests on it
        ("plan", ["--from", "2025-01-20"], "2025-01.draft/report.html"),
    ):
        run = plan(planned, *arguments, command=command)
        assert run.stdout == cli(command, "--data", alone, *arguments).replace(str(alone), str(planned))
        assert file in run.opened
    sent = [path.relative_to(alone) for path in alone.glob("output/**/*.csv")]
    assert all((planned / path).read_bytes() == (alone / path).read_bytes() for path in sent)
    with open_instance(DataFolder(planned)) as ours, open_instance(DataFolder(alone)) as theirs:
        assert len(ours.fetch_materializations(asset_keys(DAILY_FIT_STAGES)[0], 9).records) == 1
        periods = ("2025-01", "2025-01-28", "2025-01-29")
        assert unsynced(planned, ours, *periods) == unsynced(alone, theirs, *periods)
    assert set(statuses(planned)) == {"SUCCESS"}


@pytest.mark.parametrize("month", ["2025-06", "1999-01"], ids=["too long after the data", "before the data"])
def test_a_fault_is_told_and_recorded_as_one_process_would(planned, tmp_path, month):
    alone = shutil.copytree(planned, tmp_path / "alone")
    run = plan(planned, "--month", month)
    assert (run.returncode, run.stderr) == (1, cli("plan", "--data", alone, "--month", month, fails=True))
    assert statuses(planned) == statuses(alone)
    assert {*planned.glob("store/*/*.parquet")} == {
        planned / path.relative_to(alone) for path in alone.glob("store/*/*.parquet")
    }


def test_nothing_is_published_if_dagster_cannot_record_it(planned):
    published = contents(planned / "output")
    (planned / "dagster/history/runs.db").write_text("not a database" * 100)
    run = plan(planned)
    assert run.returncode == 1 and "Dagster cannot record runs" in run.stderr
    assert contents(planned / "output") == published


def test_nothing_is_published_if_the_jobs_check_refuses_the_plan(planned):
    spoil = """
from atm_pipeline.storage.store import Store
save = Store._save
def spoilt(store, table, period, frame, header):
    save(store, table, period, frame[1:] if table.name == "replenishment_plan" else frame, header)
Store._save = spoilt
"""
    run = plan(planned, first=spoil)
    assert run.returncode == 1 and "failed its check. ATM-weeks without a load: 1" in run.stderr
    assert not (planned / "output/2025-02").exists()


def test_nothing_is_published_if_the_recording_process_dies(planned):
    kill = """
import subprocess
start = subprocess.Popen.__init__
subprocess.Popen.__init__ = lambda child, *given, **named: start(child, *given, **named) or child.kill()
"""
    run = plan(planned, first=kill)
    assert run.returncode == 1 and "The process that records runs in Dagster stopped" in run.stderr
    assert not (planned / "output/2025-02").exists()


def test_an_unchanged_file_is_not_even_opened_and_one_changed_in_place_is(bank):
    settled = "import atm_pipeline.ingest.files.stamps as stamps; stamps._SETTLED_SECONDS = -1"
    assert "withdrawals.csv" in plan(bank, first=settled).opened
    before = plan_bytes(bank, "2025-02")
    path = bank / "visits.csv"
    path.write_bytes(path.read_bytes().replace(b"0\n", b"1\n", 1))
    opened = plan(bank).opened
    assert "visits.csv" in opened and "withdrawals.csv" not in opened
    assert plan_bytes(bank, "2025-02") == before
