"""The interface for notebooks."""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import atm_pipeline
from atm_pipeline_tests.stages import steady

DAYS = steady("A", "2024-03-01", "2024-05-31")


@pytest.mark.system
def test_the_worked_example_runs_without_dagster_and_gives_the_command_lines_plan(planned):
    page = (Path(__file__).parents[2] / "docs/operations.md").read_text(encoding="utf-8")
    script = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    script += """
import sys, tomllib
assert "dagster" not in sys.modules
settings = tomllib.loads(open("data/atm.toml").read())
settings["input"] = {key: f"data/{name}" for key, name in settings["input"].items()}
same = atm_pipeline.plan_month(withdrawals, "2025-01", settings)
for name in ("replenishment_plan", "backtest_weeks"):
    stored = atm_pipeline.read_table("data", name, "2025-01").drop(columns="planning_month")
    pd.testing.assert_frame_equal(getattr(same, name), stored, check_exact=True)
"""
    folder = planned.rename(planned.with_name("data")).parent
    run = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "2024-12" in run.stdout


@pytest.mark.parametrize(
    ("days", "month", "settings", "message"),
    [
        (DAYS, "June", {}, "YYYY-MM"),
        (DAYS, "2024-06", {"costs": {"holding": 1}}, 'Did you mean "holding_rate"'),
        (DAYS, "2024-02", {}, "no withdrawals before 2024-02-01"),
        (DAYS.drop(columns="amount"), "2024-06", {}, "amount|cash"),
        ("withdrawals.csv", "2024-06", {}, "DataFrame"),
    ],
)
def test_faulty_input_is_refused_in_plain_words(days, month, settings, message):
    with pytest.raises(atm_pipeline.UserError, match=message):
        atm_pipeline.plan_month(days, month, settings)


def test_a_morning_counts_on_those_that_were_sent_and_the_scorecard_judges_them():
    settings = {"visits": {"notice_days": 2, "max_gap_days": 30}}
    monday = atm_pipeline.plan_morning(DAYS, "2024-05-27", settings)
    [(wednesday, load)] = monday.daily_orders[["date", "load"]].to_numpy()
    tuesday = atm_pipeline.plan_morning(DAYS, "2024-05-28", settings, sent=[monday])
    assert tuesday.booked_visits[["date", "load"]].to_numpy().tolist() == [[wednesday, load]]
    scored = atm_pipeline.scorecard(DAYS, settings, [monday, tuesday], last="2024-05-29")
    stated = [
        made.projected_balances.set_index("date")["dry_chance"][first:last].sum()
        for made, first, last in ((monday, "2024-05-27", "2024-05-27"), (tuesday, "2024-05-28", "2024-05-29"))
    ]
    total = scored.scorecard_summary.iloc[0]
    assert total[["atm_days", "visits_ordered", "expected_dry_days"]].tolist() == pytest.approx(
        [3, 1, sum(stated)]
    )
    with pytest.raises(atm_pipeline.UserError, match="same morning twice"):
        atm_pipeline.scorecard(DAYS, settings, [monday, monday])


def test_a_month_writes_nothing_and_hands_out_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    month = atm_pipeline.plan_month(DAYS, pd.Period("2024-06"))
    plan = month.replenishment_plan
    plan["load"] = 0
    assert month.replenishment_plan["load"].min() > 600 and not list(tmp_path.iterdir())
    assert any("country" in notice for notice in month.notices)
    with pytest.raises(AttributeError, match="replenishment_plan"):
        _ = month.plan


def test_read_table_gives_all_months_or_one_and_names_what_is_missing(planned):
    plans = atm_pipeline.read_table(planned, "replenishment_plan")
    assert plans.groupby("planning_month").size().to_dict() == {"2024-12": 30, "2025-01": 24}
    assert len(atm_pipeline.read_table(planned, "replenishment_plan", "2025-1")) == 24
    assert list(atm_pipeline.read_table(str(planned), "raw_withdrawals")) == ["atm_id", "date", "amount"]
    for arguments, message in (
        (["vault_total"], '"vault_totals"'),
        (["vault_totals", "2023-01"], "for 2023-01"),
    ):
        with pytest.raises(atm_pipeline.UserError, match=message):
            atm_pipeline.read_table(planned, *arguments)
