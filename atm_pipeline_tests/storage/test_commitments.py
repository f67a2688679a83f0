"""Approved plans, amended plans, and re-scoring."""

import shutil

import pandas as pd
import pytest

import atm_pipeline
from atm_pipeline.orchestration.approval import APPROVAL_JOB
from atm_pipeline.orchestration.build import build_definitions
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import (
    cli,
    configure,
    manifest,
    materialise,
    plan_bytes,
    rewrite_withdrawals,
)

DEARER = "[costs]\nholding_rate = 0.004"


def scaled(folder, since, until, factor):
    rewrite_withdrawals(
        folder,
        lambda days: days.assign(
            amount=days["amount"].mask(days["date"].between(since, until), factor * days["amount"])
        ),
    )


def test_nothing_changes_an_approved_month_until_that_is_undone(planned):
    sent = plan_bytes(planned, "2025-01")
    configure(planned, DEARER)
    assert materialise(planned, "replenishment_plan").success  # another plan now lies in the store
    assert "Approved version 1" in cli("approve", "--data", planned, "--month", "2025-01")
    scaled(planned, "2024-12-01", "2024-12-31", 2)

    said = cli("backfill", "--data", planned, "--from", "2025-01", "--to", "2025-01")
    assert "2025-01 is approved, so its loads were only re-scored" in said
    assert materialise(planned, "replenishment_plan", "published_plan").success
    assert plan_bytes(planned, "2025-01") == sent and manifest(planned, "2025-01")["version"] == 1
    stored = atm_pipeline.read_table(planned, "replenishment_plan", "2025-01")
    assert stored["load"].tolist() == pd.read_csv(planned / "output/2025-01/plan.csv")["load"].tolist()

    job = build_definitions(DataFolder(planned)).resolve_job_def(APPROVAL_JOB)
    job.execute_in_process({"ops": {"approval": {"config": {"month": "2025-01", "undo": True}}}})
    said = cli("plan", "--data", planned, "--month", "2025-01")
    assert "Replaced the plan for 2025-01 with version 2: 24 loads changed" in said and "versions/001" in said
    assert (planned / "output/2025-01/versions/001/plan.csv").read_bytes() == sent


@pytest.mark.system
def test_an_approved_plan_outlasts_its_tables_and_its_manifest(planned):
    sent = plan_bytes(planned, "2025-01")
    cli("approve", "--data", planned, "--month", "2025-01")
    shutil.rmtree(planned / "store")
    assert "stays as it is" in cli("plan", "--data", planned, "--month", "2025-01", fails=True)
    (planned / "output/2025-01/manifest.json").write_text("[]")
    assert "Its loads stay" in cli("plan", "--data", planned, "--month", "2025-01", fails=True)
    assert "2025-01/manifest.json cannot be read" in cli("plan", "--data", planned)
    assert plan_bytes(planned, "2025-01") == sent
    assert "no published plan" in cli("approve", "--data", planned, "--month", "2024-06", fails=True)


@pytest.mark.system
def test_a_correction_rescores_a_finished_month_and_never_sends_the_plan_in_the_store(planned):
    sent, before = plan_bytes(planned, "2024-12"), manifest(planned, "2024-12")["facts"]
    configure(planned, DEARER)
    assert materialise(planned, "replenishment_plan", month="2024-12").success
    scaled(planned, "2024-12-01", "2025-01-05", 1.1)

    assert "Re-scored 2024-12" in cli("plan", "--data", planned, "--month", "2025-01")
    after = manifest(planned, "2024-12")
    assert round(after["facts"]["withdrawn"] / before["withdrawn"], 6) == 1.1
    assert plan_bytes(planned, "2024-12") == sent and after["settings"]["costs"]["holding_rate"] == 0.001

    # An export that has rolled on past the month leaves its score alone.
    rewrite_withdrawals(planned, lambda days: days[days["date"] >= "2024-12-20"])
    assert "Re-scored 2024-12" not in cli("plan", "--data", planned, "--month", "2025-01")


@pytest.mark.system
def test_the_later_weeks_are_planned_again_from_the_days_before(planned):
    cli("approve", "--data", planned, "--month", "2025-01")
    first, path = pd.read_csv(planned / "output/2025-01/plan.csv"), planned / "output/2025-01"
    scaled(planned, "2025-01-01", "2025-01-31", 0.5)
    said = cli("plan", "--data", planned, "--month", "2025-01", "--from", "2025-01-20")
    assert "version 2: 12 loads changed" in said
    amended, second = plan_bytes(planned, "2025-01"), pd.read_csv(path / "plan.csv")
    later = first["week_start"] >= "2025-01-20"
    pd.testing.assert_frame_equal(second[~later], first[~later])
    assert second["forecast"][later].sum() < 0.8 * first["forecast"][later].sum()
    changes = pd.read_csv(path / "changes.csv")
    assert changes["previous_load"].tolist() == first["load"][later].tolist()
    assert changes["load"].tolist() == second["load"][later].tolist()
    vault = atm_pipeline.read_table(planned, "vault_totals", "2025-01")
    assert vault["load"].tolist() == second.groupby("week_start")["load"].sum().round(2).tolist()

    scaled(planned, "2025-01-20", "2025-01-31", 9)
    assert "is unchanged" in cli("plan", "--data", planned, "--from", "2025-01-20")
    assert "only re-scored" in cli("plan", "--data", planned, "--month", "2025-01")
    assert plan_bytes(planned, "2025-01") == amended and (path / "changes.csv").exists()
    assert "No week of 2025-01" in cli("plan", "--data", planned, "--from", "2025-01-28", fails=True)


@pytest.mark.system
def test_data_that_ends_inside_an_approved_month_plans_the_next(planned):
    rewrite_withdrawals(planned, lambda days: days[days["date"] <= "2025-01-27"])
    assert "atm-pipeline plan --month 2025-02" in cli("plan", "--data", planned)
    cli("approve", "--data", planned, "--month", "2025-01")
    said = cli("plan", "--data", planned)
    assert "2025-01 is approved and under way" in said and "Plan for 2025-02" in said
