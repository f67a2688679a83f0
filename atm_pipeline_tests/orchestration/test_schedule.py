import datetime as dt
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from atm_pipeline.orchestration.automation import SCHEDULE
from atm_pipeline.orchestration.build import PLAN_JOB, build_definitions
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import (
    cli,
    configure,
    edit,
    manifest,
    materialise,
    plan_bytes,
    rewrite_withdrawals,
)


def tick(folder, *when, zone="Europe/Istanbul"):
    definitions = build_definitions(DataFolder(folder))
    context = dg.build_schedule_context(
        scheduled_execution_time=dt.datetime(*when, tzinfo=ZoneInfo(zone)),
        repository_def=definitions.get_repository_def(),
    )
    return definitions.resolve_schedule_def(SCHEDULE).evaluate_tick(context).run_requests


@pytest.mark.system
def test_across_a_years_end_it_plans_january_and_rescores_december(bank):
    whole = (bank / "withdrawals.csv").read_bytes()
    rewrite_withdrawals(bank, lambda days: days[days["date"] < "2024-12-01"])
    cli("backfill", "--data", bank, "--from", "2024-10", "--to", "2024-10")
    cli("plan", "--data", bank)
    december = plan_bytes(bank, "2024-12")
    (bank / "withdrawals.csv").write_bytes(whole)
    rewrite_withdrawals(bank, lambda days: days[days["date"] < "2025-01-01"])

    requests = tick(bank, 2025, 1, 1, 6)
    assert [request.partition_key for request in requests] == ["2025-01", "2024-12"]
    job = build_definitions(DataFolder(bank)).resolve_job_def(PLAN_JOB)
    for request in requests:
        job.execute_in_process(partition_key=request.partition_key, asset_selection=request.asset_selection)
    assert manifest(bank, "2025-01")["facts"]["pending"] == 24
    assert manifest(bank, "2024-12")["facts"]["pending"] == 6  # the week of 30 December
    assert plan_bytes(bank, "2024-12") == december


def test_a_correction_is_rescored_and_an_unreadable_manifest_does_not_fail_the_tick(planned):
    edit(planned / "withdrawals.csv", "IST-001,2024-12-10,", "IST-001,2024-12-10,1")
    assert [request.partition_key for request in tick(planned, 2025, 2, 1, 6)] == [
        "2025-02",
        "2024-12",
        "2025-01",
    ]
    for damage, months in (("{}", ["2025-02", "2025-01"]), ('{"format_version": 99}', ["2025-02"])):
        (planned / "output/2024-12/manifest.json").write_text(damage)
        assert [request.partition_key for request in tick(planned, 2025, 2, 1, 6)] == months


def test_a_setting_approves_the_scheduled_plan(planned):
    edit(planned / "atm.toml", "[schedule]", "[schedule]\napprove = true")
    request = tick(planned, 2025, 1, 1, 6)[0]
    assert materialise(planned, month=request.partition_key, tags=request.tags).success
    assert [path.parent.name for path in planned.glob("output/*/approved.json")] == ["2025-01"]


@pytest.mark.parametrize(
    ("keys", "cron", "when", "month"),
    [
        ('timezone = "Pacific/Auckland"\nhour = 0', "0 0 1 * *", (2024, 12, 31, 11), "2025-01"),
        ("day = 27\nmonths_ahead = 1", "0 6 27 * *", (2024, 12, 27, 6), "2025-01"),
        ('timezone = "America/Lima"\nday = 3', "0 6 3 * *", (2024, 12, 3, 11), "2024-12"),
    ],
)
def test_day_and_time_zone_are_the_users(planned, keys, cron, when, month):
    edit(planned / "atm.toml", 'timezone = "Europe/Istanbul"', keys)
    assert build_definitions(DataFolder(planned)).resolve_schedule_def(SCHEDULE).cron_schedule == cron
    assert [request.partition_key for request in tick(planned, *when, zone="UTC")] == [month]


def test_this_month_and_the_next_can_be_planned(planned):
    months = build_definitions(DataFolder(planned)).resolve_job_def(PLAN_JOB).partitions_def
    today = dt.datetime.now(ZoneInfo("Europe/Istanbul"))
    assert months.get_partition_keys()[-2] == f"{today:%Y-%m}"


def test_the_sensor_reads_the_inputs_once_for_each_change(planned):
    definitions = build_definitions(DataFolder(planned))
    sensor, cursor, asked = definitions.resolve_sensor_def("inputs_changed"), None, []
    for change in ("", "[costs]\nholding_rate = 0.002", ""):
        configure(planned, change)
        context = dg.build_sensor_context(dg.DagsterInstance.ephemeral(), cursor, definitions=definitions)
        result = sensor.evaluate_tick(context)
        cursor = result.cursor
        asked.append(len(result.run_requests))
    assert asked == [0, 1, 0]
