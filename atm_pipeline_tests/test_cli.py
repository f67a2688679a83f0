import shutil
import socket
import subprocess
import sys

import pandas as pd
import pytest

from atm_pipeline import plan_month
from atm_pipeline.cli import READING_FLAGS
from atm_pipeline.settings.inputs import READING_KEYS
from atm_pipeline_tests.commands import (
    cli,
    configure,
    manifest,
    plan_bytes,
    rewrite_withdrawals,
    with_february,
)


def test_plan_takes_the_month_after_the_data_and_the_folder_from_the_environment(bank, monkeypatch):
    monkeypatch.setenv("ATM_PIPELINE_DATA", str(bank))
    assert "Plan for 2025-02 (simulated data): 6 ATMs" in cli("plan")
    plan = pd.read_csv(bank / "output/2025-02/plan.csv")
    assert list(plan)[:6] == ["atm_id", "week_start", "forecast", "lower", "upper", "load"]
    assert plan["week_start"].tolist() == ["2025-02-03", "2025-02-10", "2025-02-17", "2025-02-24"] * 6
    assert plan["load"].between(plan["lower"], plan["upper"]).all()
    assert {"report.html", "plan.xlsx", "left_out.csv"} < set(manifest(bank, "2025-02")["files"])
    assert "2025-02/report.html" in (bank / "output/index.html").read_text(encoding="utf-8")


def exports(bank):
    """Three that differ only from 1 November on, and one that differs just before it."""
    days = pd.read_csv(bank / "withdrawals.csv")
    earlier, later = days[days["date"] < "2024-11-01"], days[days["date"] >= "2024-11-01"]
    altered = later.assign(amount=50 * later["amount"], atm_id=later["atm_id"].replace("IST-002", "AAA"))
    doubled = earlier["amount"].where(earlier["date"] < "2024-10-20", 2 * earlier["amount"])
    return days, pd.concat([earlier, altered]), earlier, earlier.assign(amount=doubled)


def test_nothing_from_the_first_onward_shapes_the_plan(bank):
    plans = []
    for days in exports(bank):
        days.to_csv(bank / "withdrawals.csv", index=False)
        cli("plan", "--data", bank, "--month", "2024-11")
        plans.append(plan_bytes(bank, "2024-11"))
    assert plans[0] == plans[1] == plans[2] != plans[3]


def test_nothing_from_the_first_onward_shapes_the_papers_plan(bank):
    settings = {"input": {"atms": str(bank / "atms.csv")}, "forecast": {"method": "paper"}}
    plans = [plan_month(days, "2024-11", settings).replenishment_plan.to_csv() for days in exports(bank)]
    assert plans[0] == plans[1] == plans[2] != plans[3]


def test_a_backfill_reports_a_failed_month_and_goes_on(bank):
    rewrite_withdrawals(bank, lambda days: days[days["date"] >= "2024-11-01"])
    said = cli("backfill", "--data", bank, "--from", "2024-10", "--to", "2024-12", fails=True)
    assert "2024-10 cannot be planned" in said and "no withdrawals before 2024-11-01" in said
    assert "2 of 3 months failed: 2024-10, 2024-11." in said and "Traceback" not in said
    assert manifest(bank, "2024-12")["facts"]["scored"] > 0


@pytest.mark.system
def test_new_actuals_rescore_the_published_plan_without_changing_it(planned):
    before, plan = manifest(planned, "2025-01"), plan_bytes(planned, "2025-01")
    assert before["facts"]["pending"] == 6

    rewrite_withdrawals(planned, with_february)
    configure(planned, "[costs]\nholding_rate = 0.004")
    assert "Re-scored 2025-01" in cli("plan", "--data", planned)
    after = manifest(planned, "2025-01")
    assert after["facts"]["pending"] == 0 and after["facts"]["scored"] > before["facts"]["scored"]
    assert plan_bytes(planned, "2025-01") == plan
    assert (after["settings"], after["inputs"]) == (before["settings"], before["inputs"])


def test_init_then_plan_on_ones_own_export(bank, tmp_path):
    export = shutil.copy(bank / "withdrawals.csv", tmp_path / "export.csv")
    arguments = ("init", tmp_path / "own", "--withdrawals", export, "--country", "TR")
    cli(*arguments)
    assert "Plan for 2025-02: 6 ATMs" in cli("plan", "--data", tmp_path / "own")
    assert "already exists" in cli(*arguments, fails=True)


def test_inspect_prints_the_tidy_table(tmp_path):
    (tmp_path / "x.csv").write_text("Terminal;Tag;Summe\n0012;31.01.2024;1.234,50\n")
    printed = cli("inspect", tmp_path / "x.csv", "--csv", "--amount", "Summe").splitlines()
    assert printed[-2] == "atm_id,date,amount" and printed[-1].startswith("0012,2024-01-31,1234.5")


def test_every_reading_key_is_a_flag():
    assert tuple(READING_FLAGS) == READING_KEYS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "--month", "2025-13"], "YYYY-MM"),
        (["plan", "--month", "2025-06"], "refuse_after_days"),
        (["backfill", "--from", "2025-01", "--to", "2024-01"], "Swap them"),
        (["backfill", "--from", "2025-01"], "both --from and --to"),
    ],
)
def test_a_mistake_ends_in_a_plain_message(bank, arguments, message):
    assert message in cli(*arguments, "--data", bank, fails=True)


def test_a_wrong_folder_is_left_untouched(tmp_path):
    assert "atm.toml does not exist" in cli("plan", "--data", tmp_path, fails=True)
    assert not list(tmp_path.iterdir())


def test_a_missing_input_is_named(bank):
    (bank / "atms.csv").unlink()
    assert "atms.csv" in cli("plan", "--data", bank, fails=True)


def test_a_busy_port_is_named(bank):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert "another --port" in cli("ui", "--data", bank, "--port", busy.getsockname()[1], fails=True)


def test_help_loads_nothing_heavy():
    probe = (
        "import sys, atm_pipeline.cli; print(sorted({'pandas', 'dagster', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "[]"


@pytest.mark.system
def test_recent_months_go_back_only_as_far_as_the_data(bank):
    rewrite_withdrawals(bank, lambda days: days[days["date"] >= "2024-12-01"])
    assert "begin on 2024-12-01, so the backfill starts with 2025-01" in cli(
        "backfill", "--data", bank, "--recent", 12
    )
    assert [path.name for path in bank.glob("output/20*")] == ["2025-01"]
    rewrite_withdrawals(bank, lambda days: days[days["date"] >= "2025-01-01"])
    assert "no whole month can be planned" in cli("backfill", "--data", bank, "--recent", 3, fails=True)


def test_a_section_given_twice_is_told_how_to_be_joined(bank):
    configure(bank, '[input]\ndecimal = "point"')
    assert "add new keys to the section that is there" in cli("plan", "--data", bank, fails=True)
