"""The scorecard through its command and the morning's job."""

import dagster as dg
import pandas as pd
import pytest

from atm_pipeline import read_table
from atm_pipeline.orchestration.build import build_definitions
from atm_pipeline.orchestration.daily import ORDERS_JOB
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import cli, materialise

pytestmark = pytest.mark.system
MONDAY = "2025-01-27"


def summary(bank):
    return pd.read_csv(bank / "output/scorecard/summary.csv").iloc[0]


def test_the_mornings_job_ends_with_the_scorecard_whose_fault_does_not_stop_the_orders(bank):
    blocker = bank / "store/.locks/scorecard.lock"
    blocker.mkdir(parents=True)
    result = materialise(bank, month=MONDAY, job=ORDERS_JOB)
    assert [event.step_key for event in result.get_step_failure_events()] == ["scorecard"]
    assert (bank / "output/orders" / MONDAY / "orders.csv").exists()

    assert materialise(bank, month=MONDAY, job=ORDERS_JOB, tags={"dagster/backfill": "a"}).success

    blocker.rmdir()
    assert materialise(bank, "scorecard", month=None, job="update_scorecard").success
    stated = read_table(bank, "projected_balances", MONDAY).query(f"'{MONDAY}' <= date <= '2025-01-31'")
    assert summary(bank)["expected_dry_days"] == round(stated["dry_chance"].sum(), 2)
    assert 'href="scorecard/scorecard.html"' in (bank / "output/index.html").read_text("utf-8")


def test_a_bank_without_visits_is_scored_on_request_and_sees_nothing_of_it_in_dagster(bank):
    text = (bank / "atm.toml").read_text(encoding="utf-8")
    (bank / "atm.toml").write_text(text[: text.index("[visits]")], encoding="utf-8")
    assert dg.AssetKey("scorecard") not in build_definitions(DataFolder(bank)).resolve_all_asset_keys()
    assert cli("scorecard", "--data", bank, "--if-set") == "" and not (bank / "output").exists()

    said = cli("scorecard", "--data", bank, "--from", "2025-01-01", "--to", "2025-02-10")
    assert "2025-01-01 to 2025-01-31 (simulated data)" in said and "no [visits] section" in said
    visits = pd.read_csv(bank / "visits.csv").query("'2025-01-01' <= date <= '2025-01-31'")["status"]
    total = summary(bank)
    assert total["visits_made"] == (visits == "done").sum()
    assert total["visits_late"] + total["visits_missed"] == (visits == "missed").sum()
