"""What is sent takes effect in order, however its runs are started."""

import shutil
import subprocess

import dagster as dg
import pandas as pd
import pytest
from dagster._core.test_utils import create_run_for_test

from atm_pipeline.orchestration import turns
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.tags import APPROVE, PARTITION
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import COMMAND, cli, configure, plan_bytes
from atm_pipeline_tests.orchestration.test_mornings import MONDAY, TUESDAY, desk, orders  # noqa: F401
from atm_pipeline_tests.services import eventually, free_port, graphql, service


@pytest.fixture
def in_turn(desk, tmp_path):  # noqa: F811
    """The bank, and the orders that its two mornings make when they are run one after the other."""
    copy = shutil.copytree(desk, tmp_path / "in turn")
    for day in (MONDAY, TUESDAY):
        cli("orders", "--data", copy, "--date", day)
    assert len(orders(copy, MONDAY)) > len(orders(copy, TUESDAY))
    return desk, sent(copy)


def sent(folder):
    return [orders(folder, day).to_csv() for day in (MONDAY, TUESDAY)]


@pytest.mark.parametrize(
    ("job", "tags", "period", "waits"),
    [
        ("morning_orders", {PARTITION: MONDAY}, TUESDAY, True),
        ("morning_orders", {PARTITION: TUESDAY}, MONDAY, False),
        ("another_project", {PARTITION: MONDAY}, TUESDAY, False),
        ("monthly_plan", {PARTITION: "2024-12", APPROVE: "true"}, "2025-01", True),
        ("monthly_plan", {PARTITION: "2024-12"}, "2025-01", False),
    ],
)
def test_a_run_waits_for_the_earlier_ones_that_send(tmp_path, job, tags, period, waits):
    with dg.DagsterInstance.ephemeral() as instance:
        earlier = create_run_for_test(instance, job, tags=tags, status=dg.DagsterRunStatus.STARTING)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(turns.time, "sleep", lambda _: instance.report_run_failed(earlier))
            turns.wait_for_turn(DataFolder(tmp_path), instance, pd.Period(period))
        assert instance.get_run_by_id(earlier.run_id).is_finished == waits


@pytest.mark.system
def test_a_morning_that_comes_too_late_does_not_order_the_same_machines_again(desk):  # noqa: F811
    cli("orders", "--data", desk, "--date", TUESDAY)
    said = cli("orders", "--data", desk, "--date", MONDAY, fails=True)
    assert f"from {TUESDAY} on, were published first, and also order visits to" in said
    assert not (desk / "output/orders" / MONDAY).exists()


@pytest.mark.system
def test_two_commands_started_together_order_as_they_would_in_turn(in_turn):
    bank, expected = in_turn
    runs = [
        subprocess.Popen([*COMMAND, "orders", "--data", bank, "--date", day]) for day in (TUESDAY, MONDAY)
    ]
    assert [run.wait() for run in runs] == [0, 0] and sent(bank) == expected


@pytest.mark.system
def test_a_backfill_in_the_ui_orders_in_turn_and_a_commands_run_can_be_executed_again(in_turn):
    (bank, expected), port = in_turn, free_port()
    cli("plan", "--data", bank)
    with open_instance(DataFolder(bank)) as instance, service(*COMMAND, "ui", "--data", bank, "--port", port):
        [planning] = instance.get_runs(dg.RunsFilter(job_name="monthly_plan"))
        eventually(lambda: graphql(port, "{ version }"))
        answer = graphql(
            port,
            f"""mutation {{
                launchPartitionBackfill(backfillParams: {{
                    selector: {{
                        partitionSetName: "morning_orders_partition_set",
                        repositorySelector: {{
                            repositoryLocationName: "atm_pipeline", repositoryName: "__repository__"
                        }}
                    }},
                    partitionNames: ["{TUESDAY}", "{MONDAY}"]
                }}) {{ __typename }}
                launchRunReexecution(reexecutionParams: {{
                    parentRunId: "{planning.run_id}", strategy: ALL_STEPS
                }}) {{ __typename }}
            }}""",
        )
        assert [each["__typename"] for each in answer.values()] == [
            "LaunchBackfillSuccess",
            "LaunchRunSuccess",
        ]

        def finished():
            runs = [
                run for run in instance.get_runs() if run.job_name == "morning_orders" or run.parent_run_id
            ]
            return len(runs) == 3 and all(run.is_finished for run in runs) and runs

        runs = eventually(finished, 400)
    assert all(run.is_success for run in runs) and sent(bank) == expected
    assert [run.asset_selection for run in runs if run.parent_run_id] == [planning.asset_selection]


@pytest.mark.system
def test_top_ups_count_on_a_month_that_is_amended_beside_them(planned, tmp_path):
    configure(planned, '[orders]\ndelivery = "top_up"')
    cli("backfill", "--data", planned, "--from", "2024-12", "--to", "2025-01")
    said = cli("approve", "--data", planned, "--month", "2024-12")
    assert "the top-ups of 2025-01 were planned without these loads" in said
    configure(planned, "[costs]\nholding_rate = 0.0001")
    copy = shutil.copytree(planned, tmp_path / "in turn")
    commands = [("plan", "--from", "2024-12-23"), ("plan", "--month", "2025-01")]
    for command in commands:
        cli(*command, "--data", copy)
    runs = [subprocess.Popen([*COMMAND, *command, "--data", planned]) for command in reversed(commands)]
    assert [run.wait() for run in runs] == [0, 0]
    assert plan_bytes(planned, "2025-01") == plan_bytes(copy, "2025-01")
