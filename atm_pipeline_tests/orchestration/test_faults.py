"""Kills, full disks and simultaneous runs, on real processes."""

import itertools
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pandas as pd
import pytest

from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.internals import instance_at
from atm_pipeline.storage.atomic import recover_folder
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import COMMAND, cli, configure, contents, manifest, plan_bytes

pytestmark = [pytest.mark.system, pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")]

# The process kills itself just before the n-th file operation whose description holds the given text.
KILL = """
import os, signal, sys
text, left = sys.argv.pop(1), int(sys.argv.pop(1))
def kill(event, details):
    global left
    if event.startswith(("open", "os.", "shutil.")) and event != "os.kill" and text in str(details):
        left -= 1
        if not left:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(kill)
"""
REPLACE = """
import runpy, sys
from pathlib import Path
atomic = runpy.run_path(sys.argv.pop(1))["replacing_folder"]
if sys.argv.pop(1) == "two renames":
    atomic.__wrapped__.__globals__["_exchange"] = lambda *_: False
{kill}
with atomic(Path(sys.argv[1])) as draft:
    for name in "ab":
        (draft / name).write_text("new")
"""


@pytest.mark.parametrize("how", ["one swap", "two renames"])
def test_a_kill_before_any_file_operation_leaves_all_old_or_all_new(tmp_path, how):
    script, seen = REPLACE.format(kill=KILL), set()
    for step in itertools.count(1):
        month = tmp_path / str(step) / "month"
        month.mkdir(parents=True)
        for name in "ab":
            (month / name).write_text("old")
        arguments = [recover_folder.__code__.co_filename, how, "", str(step), month]
        code = subprocess.run([sys.executable, "-S", "-c", script, *arguments]).returncode
        if how == "two renames":
            recover_folder(month)
        seen.add((code, *sorted(contents(month).values())))
        if code != -signal.SIGKILL:
            break
    assert seen == {(-9, b"old", b"old"), (-9, b"new", b"new"), (0, b"new", b"new")}


@pytest.mark.parametrize(
    "point", ["raw_withdrawals/.all", "pooled_regression/.2025", "draft/report.html", "versions/001"]
)
def test_a_killed_run_leaves_the_published_plan_and_the_next_succeeds(planned, point):
    published = contents(planned / "output/2025-01")
    configure(planned, "[costs]\nholding_rate = 0.002")
    with (planned / "withdrawals.csv").open("a") as file:
        file.write("\n")  # so that it is read again
    arguments = ["plan", "--data", planned, "--month", "2025-01"]
    script = KILL + "from atm_pipeline.cli import main; main()"
    killed = subprocess.run([sys.executable, "-c", script, point, "1", *arguments], capture_output=True)
    assert killed.returncode == -signal.SIGKILL and b"Traceback" not in killed.stderr
    assert contents(planned / "output/2025-01") == published

    cli(*arguments)
    assert (planned / "output/2025-01/versions/001/plan.csv").read_bytes() == published["plan.csv"]
    assert not list(planned.rglob("*.draft"))
    with open_instance(DataFolder(planned)) as instance:
        assert [run.status.name for run in instance.get_runs() if not run.is_success] == ["FAILURE"]


def test_a_replacement_is_told_though_its_run_was_killed_just_after_the_swap(planned):
    configure(planned, "[costs]\nholding_rate = 0.002")
    arguments = ["plan", "--data", planned, "--month", "2025-01"]
    script = KILL + "from atm_pipeline.cli import main; main()"
    killed = subprocess.run([sys.executable, "-c", script, ".index.html.draft", "1", *arguments])
    assert killed.returncode == -signal.SIGKILL and manifest(planned, "2025-01")["version"] == 2
    assert "An earlier run replaced the plan for 2025-01 with version 2: 24 loads changed" in cli(*arguments)


def test_ids_that_the_consoles_code_page_lacks_stop_nothing(bank):
    for name in ("withdrawals.csv", "atms.csv"):  # without balances, each ATM is named in a note
        (bank / name).write_text((bank / name).read_text("utf-8").replace("IST-001", "İŞ-ğ"), "utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    run = subprocess.run([*COMMAND, "orders", "--data", bank], capture_output=True, env=environment)
    assert run.returncode == 0 and rb"\u0130\u015e-\u011f" in run.stdout


def interrupted(point, *arguments):
    script = KILL.replace("SIGKILL", "SIGINT") + "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    script += "from atm_pipeline.cli import main; main()"
    run = subprocess.run(
        [sys.executable, "-c", script, point, "1", *arguments], capture_output=True, text=True
    )
    assert run.returncode == 1 and run.stderr.endswith("Aborted!\n") and "Traceback" not in run.stderr


def test_ctrl_c_stops_the_whole_backfill(planned):
    interrupted("trend_fits/.2024-09", "backfill", "--data", planned, "--from", "2024-09", "--to", "2024-10")
    assert not list(planned.glob("store/*/2024-10.parquet"))


@pytest.mark.parametrize("point", ["dry_days/.2025-02", "draft/report.html"])
def test_ctrl_c_stops_a_plan_and_leaves_no_run_open(planned, point):
    interrupted(point, "plan", "--data", planned)
    assert not (planned / "output/2025-02").exists() and not list(planned.glob("store/.locks/*.running"))
    with open_instance(DataFolder(planned)) as instance:
        assert all(run.is_finished for run in instance.get_runs())


@contextmanager
def small_disk(folder):
    """Move the folder's contents onto a small file system of their own, mounted in its place."""
    saved = shutil.move(folder, folder.with_name("saved"))
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", folder]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    try:
        yield shutil.copytree(saved, folder, dirs_exist_ok=True)
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize(
    ("part", "room"), [("output", 30_000), ("store", 0), (".", 0), (".", 300_000), (".", 700_000)]
)
def test_a_full_disk_leaves_the_published_plan_and_the_next_run_succeeds(planned, part, room):
    published = contents(planned / "output/2025-01")
    configure(planned, "[costs]\nholding_rate = 0.002")
    arguments = ["plan", "--data", planned, "--month", "2025-01"]
    with small_disk((planned / part).resolve()) as disk:
        filler = disk / "filler"
        with suppress(OSError):
            filler.write_bytes(bytes(shutil.disk_usage(disk).free - room))
        run = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)
        assert run.returncode == 1 and "is full" in run.stderr and "Traceback" not in run.stderr
        assert contents(planned / "output/2025-01") == published
        filler.unlink()
        cli(*arguments)
        assert manifest(planned, "2025-01")["version"] == 2
        with open_instance(DataFolder(planned)) as instance:
            assert all(run.is_finished for run in instance.get_runs())


def test_a_run_of_the_ui_that_a_full_disk_kept_open_is_failed_once_there_is_room(planned):
    fill_then_run = """
import shutil, sys
from pathlib import Path
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import materialise
folder = Path(sys.argv[1])
def fill(event, details):
    if event == "open" and "draft/report.html" in str(details):
        (folder / "filler").write_bytes(bytes(shutil.disk_usage(folder).free))
sys.addaudithook(fill)
with open_instance(DataFolder(folder)) as instance:
    materialise(folder, instance=instance)
"""
    with small_disk(planned.resolve()):
        subprocess.run([sys.executable, "-c", fill_then_run, planned], capture_output=True)
        (planned / "filler").unlink()
        with instance_at(planned / "dagster") as untouched:
            assert untouched.get_runs()[0].status.name == "STARTED"
        with open_instance(DataFolder(planned)) as instance:
            assert instance.get_runs()[0].is_failure


def test_runs_at_once_give_the_same_plans_as_runs_in_turn(bank, planned):
    runs = [
        subprocess.Popen(
            [*COMMAND, "plan", "--data", bank, "--month", month], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for month, seed in (("2025-01", "1"), ("2025-01", "2"), ("2024-12", "3"))
    ]
    assert [run.wait() for run in runs] == [0, 0, 0]
    for month in ("2024-12", "2025-01"):
        assert plan_bytes(bank, month) == plan_bytes(planned, month)
        assert manifest(bank, month)["version"] == 1
        assert f"{month}/report.html" in (bank / "output/index.html").read_text(encoding="utf-8")


def test_a_backfill_shared_between_processes_gives_the_same_plans_and_a_whole_track_record(bank, planned):
    said = cli("backfill", "--data", bank, "--from", "2024-08", "--to", "2025-01")
    assert said.count("ATM-weeks scored") == 6
    for month in ("2024-12", "2025-01"):
        assert plan_bytes(bank, month) == plan_bytes(planned, month)
    for month, span in (("2024-11", "Aug 2024 to Nov 2024"), ("2024-12", "Aug 2024 to Dec 2024")):
        scored = sum(
            manifest(bank, str(each))["facts"]["scored"]
            for each in pd.period_range("2024-08", month, freq="M")
        )
        assert f"{span}, {scored} ATM-weeks" in (bank / "output" / month / "report.html").read_text("utf-8")
