"""The real Dagster UI and daemon, driven in headless Chromium."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from atm_pipeline_tests.commands import COMMAND, cli, configure, manifest
from atm_pipeline_tests.services import eventually, free_port, graphql, service

pytestmark = pytest.mark.system
WORKSPACE = Path(__file__).parents[2] / "workspace.yaml"


def staleness(port, asset, month):
    query = f'{{ assetNodeOrError(assetKey: {{path: ["{asset}"]}}) {{ ... on AssetNode {{ staleStatus(partition: "{month}") }} }} }}'  # noqa: E501
    return graphql(port, query)["assetNodeOrError"]["staleStatus"]


def test_lineage_a_backfill_by_the_daemon_and_what_is_out_of_date(bank, tmp_path):
    cli("plan", "--data", bank)
    port, shots = free_port(), Path(os.environ.get("ATM_PIPELINE_SCREENSHOTS", tmp_path))
    site = f"http://127.0.0.1:{port}"
    with (
        service(*COMMAND, "ui", "--data", bank, "--port", port, "--workspace", WORKSPACE) as ui,
        sync_playwright() as playwright,
    ):
        eventually(lambda: ui.poll() or graphql(port, "{ version }"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1900, "height": 1000})
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
        page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)

        page.goto(f"{site}/locations/atm_pipeline/asset-groups/forecast")
        for asset in ("trend_fits", "pooled_regression", "interval_calibration", "demand_forecast"):
            expect(page.get_by_text(asset, exact=True).first).to_be_visible()
        expect(page.get_by_text("Loading…").or_(page.get_by_text("Loading..."))).to_have_count(0)
        page.screenshot(path=shots / "lineage.png")

        page.goto(f"{site}/locations/atm_pipeline/jobs/monthly_plan")
        page.get_by_role("button", name="Materialize all").click()
        months = page.get_by_role("dialog").get_by_role("textbox").first
        months.fill("[2024-11...2024-12]")
        months.press("Enter")
        page.screenshot(path=shots / "backfill.png")
        page.get_by_role("button", name="Launch backfill").click()

        def backfill_outcome():
            found = graphql(
                port, "{ partitionBackfillsOrError { ... on PartitionBackfills { results { status } } } }"
            )
            statuses = [result["status"] for result in found["partitionBackfillsOrError"]["results"]]
            return statuses != ["REQUESTED"] and statuses

        assert eventually(backfill_outcome) == ["COMPLETED_SUCCESS"]
        assert all(manifest(bank, month)["facts"]["scored"] for month in ("2024-11", "2024-12"))

        page.goto(f"{site}/assets/interval_calibration?view=partitions&partition=2024-12")
        expect(page.get_by_text("coverage_against_width").first).to_be_visible()
        page.screenshot(path=shots / "calibration.png")

        assert staleness(port, "replenishment_plan", "2024-12") == "FRESH"
        configure(bank, "[costs]\nholding_rate = 0.002")
        eventually(lambda: staleness(port, "replenishment_plan", "2024-12") == "STALE")

        ui.terminate()
        assert ui.wait(90) == 0 and graphql(port, "{ version }") is None
