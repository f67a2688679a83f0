import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import dagster as dg
import pandas as pd
import pytest

from atm_pipeline.orchestration.build import PLAN_JOB, build_definitions
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.messages import failure_message
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.store import Store
from atm_pipeline_tests.commands import (
    cli,
    configure,
    contents,
    edit,
    manifest,
    materialise,
    rewrite_withdrawals,
)

SPINE = [
    "raw_withdrawals",
    "weekly_withdrawals",
    "enriched_weeks",
    "trend_fits",
    "pooled_regression",
    "interval_calibration",
    "demand_forecast",
    "replenishment_plan",
    "backtest_report",
]


def failed_checks(result):
    return {check.check_name for check in result.get_asset_check_evaluations() if not check.passed}


def test_the_lineage_runs_from_withdrawals_to_backtest_and_every_asset_is_described(bank):
    graph = build_definitions(DataFolder(bank)).resolve_asset_graph()
    nodes = {node.key.to_user_string(): node for node in graph.asset_nodes}
    for upstream, downstream in pairwise(SPINE):
        assert dg.AssetKey(upstream) in nodes[downstream].parent_keys
        assert nodes[downstream].is_partitioned
    assert not nodes["raw_withdrawals"].is_partitioned
    assert {dg.AssetKey("atm_locations"), dg.AssetKey("calendar_weeks")} < nodes["enriched_weeks"].parent_keys
    assert all(node.description and node.kinds and node.group_name != "default" for node in nodes.values())


def test_command_line_runs_are_in_the_instance_with_their_key_numbers(planned):
    plotted = {
        "pooled_regression": ["r_squared"],
        "interval_calibration": ["window", "coverage", "width"],
        "replenishment_plan": ["cash_loaded"],
        "backtest_report": ["cost", "coverage"],
    }
    with open_instance(DataFolder(planned)) as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("published_plan")) == {"2024-12", "2025-01"}
        assert len(instance.fetch_materializations(dg.AssetKey("raw_withdrawals"), 9).records) == 1
        for name in SPINE:
            metadata = instance.get_latest_materialization_event(
                dg.AssetKey(name)
            ).asset_materialization.metadata
            assert metadata["dagster/row_count"].value >= len(metadata["preview"].records) > 0
            assert all(isinstance(metadata[key].value, int | float) for key in plotted.get(name, ()))
        assert metadata["report.html"].value.endswith("output/2025-01/report.html")


@pytest.mark.system
def test_users_text_never_reaches_markdown(bank):
    name = "<script>![x](y)"
    rewrite_withdrawals(bank, lambda days: days.replace("IST-001", name))
    cli("plan", "--data", bank)
    with open_instance(DataFolder(bank)) as instance:
        events = instance.get_latest_materialization_events(instance.all_asset_keys()).values()
    values = [value for event in events for value in event.asset_materialization.metadata.values()]
    markdown = [value.value for value in values if isinstance(value, dg.MarkdownMetadataValue)]
    assert name in str(values) and markdown and name not in str(markdown)


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: edit(folder / "atm.toml", "pay_days = [1, 15]", "pay_days = [2]"),
        lambda folder: edit(folder / "withdrawals.csv", "IST-001,2024-06-03,", "IST-001,2024-06-03,1"),
    ],
    ids=["settings", "withdrawals"],
)
@pytest.mark.system
def test_a_stale_table_is_refused_until_it_is_made_again(planned, change):
    assert materialise(planned, "pooled_regression").success
    change(planned)
    assert "is out of date" in failure_message(materialise(planned, "pooled_regression").all_events)
    assert materialise(planned).success
    assert manifest(planned, "2025-01")["version"] == 2


def test_a_change_of_costs_reads_and_fits_nothing_again(planned):
    def written():
        return {
            path.parent.name: path.stat().st_mtime_ns for path in planned.glob("store/*/[a2]*[l1].parquet")
        }

    before = written()
    configure(planned, "[costs]\nholding_rate = 0.002")
    assert materialise(planned).success
    assert {name for name, _ in written().items() - before.items()} == {
        *("source_files", "replenishment_plan", "vault_totals"),
        *("backtest_report", "backtest_weeks", "published_plan"),
    }


def test_a_plan_that_fails_its_check_is_not_published(planned):
    published, store, month = contents(planned / "output"), Store(planned / "store"), pd.Period("2025-01")
    header, plan = store.read(REPLENISHMENT_PLAN, month)
    store.write(REPLENISHMENT_PLAN, month, replace(plan, table=plan.table[1:]), header.made_from)

    job = build_definitions(DataFolder(planned)).resolve_job_def(PLAN_JOB)
    check = dg.AssetCheckKey(dg.AssetKey("replenishment_plan"), "plan_is_complete")
    job = job.get_subset(asset_selection={dg.AssetKey("published_plan")}, asset_check_selection={check})
    blocked = job.execute_in_process(partition_key="2025-01", raise_on_error=False)
    assert failed_checks(blocked) == {"plan_is_complete"} and not blocked.get_asset_materialization_events()
    assert "failed its check" in failure_message(materialise(planned, "published_plan").all_events)
    assert contents(planned / "output") == published


@pytest.mark.system
def test_the_warning_checks_fail_on_bad_rows_old_data_and_missed_intervals(planned):
    cli("plan", "--data", planned)
    assert failed_checks(materialise(planned, month="2024-12")) <= {"coverage_is_achieved"}

    def troubled(days):
        days.loc[days["date"] >= "2025-01-01", "amount"] *= 9
        days = days[~days["date"].between("2024-12-15", "2024-12-31")].astype(str)
        days.loc[3, "amount"] = "broken"
        return days

    rewrite_withdrawals(planned, troubled)
    result = materialise(planned)
    assert result.success
    assert failed_checks(result) == {
        "every_row_is_usable",
        "published_plans_are_current",
        "history_is_sound",
        "coverage_is_achieved",
    }


@pytest.mark.system
def test_a_change_in_a_database_is_noticed_though_no_file_changed(planned, monkeypatch):
    monkeypatch.setenv("ATM_PIPELINE_DATABASE_URL", f"sqlite:///{planned / 'bank.db'}")
    edit(planned / "atm.toml", 'withdrawals = "withdrawals.csv"', 'query = "SELECT * FROM days"')
    with closing(sqlite3.connect(planned / "bank.db", isolation_level=None)) as database:
        pd.read_csv(planned / "withdrawals.csv").to_sql("days", database, index=False)
        assert materialise(planned).success and manifest(planned, "2025-01")["version"] == 1
        database.execute("UPDATE days SET amount = 2 * amount")
    assert "is out of date" in failure_message(
        materialise(planned, "raw_withdrawals", "trend_fits").all_events
    )
    # While a query runs, or after it fails, other runs still find what it last gave.
    (planned / "bank.db").write_bytes(b"")
    assert not materialise(planned, "raw_withdrawals").success
    assert (planned / "store/rejected_rows/all.parquet").exists()
