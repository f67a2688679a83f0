"""Daily orders through the commands and Dagster."""

import datetime as dt
import json
import shutil
import subprocess
from zoneinfo import ZoneInfo

import dagster as dg
import pandas as pd
import pytest

import atm_pipeline
from atm_pipeline.dispatch.orders.checks import order_faults
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.orchestration.build import build_definitions
from atm_pipeline.orchestration.daily import MORNING_SCHEDULE, ORDERS_JOB
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.launcher import QUIET
from atm_pipeline.settings.planning import OrderSettings
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline_tests.commands import (
    COMMAND,
    cli,
    contents,
    edit,
    materialise,
    rewrite_withdrawals,
    unsynced,
)
from atm_pipeline_tests.services import eventually, free_port, service

MONDAY, TUESDAY = "2025-01-13", "2025-01-14"


def orders(folder, day):
    return pd.read_csv(folder / "output/orders" / day / "orders.csv")


@pytest.fixture
def desk(bank):
    """Every machine is nearly empty on the eve of MONDAY, and the bank records no visits."""
    edit(bank / "atm.toml", 'visits = "visits.csv"\n', "")
    rows = "".join(f"IST-00{n},2025-01-12,{15_000 * n}\n" for n in range(1, 7))
    (bank / "balances.csv").write_text(f"atm_id,date,balance\n{rows}")
    return bank


def test_mornings_fed_their_own_orders_equal_the_replay_and_are_never_replaced_in_silence(desk, tmp_path):
    played = shutil.copytree(desk, tmp_path / "played")
    job = build_definitions(DataFolder(played)).resolve_job_def("replay")
    job.execute_in_process(
        QUIET | {"ops": {"replay_mornings": {"config": {"first": MONDAY, "last": TUESDAY}}}}
    )
    whole = (desk / "withdrawals.csv").read_bytes()
    for day in (MONDAY, TUESDAY):
        (desk / "withdrawals.csv").write_bytes(whole)
        rewrite_withdrawals(desk, lambda days, day=day: days[days["date"] < day])
        assert f"Orders of {day} (simulated data)" in cli("orders", "--data", desk)
    made = pd.concat([orders(desk, day) for day in (MONDAY, TUESDAY)], ignore_index=True)
    first = ["atm_id", "date", "load", "ordered_on"]
    assert list(made)[:4] == first and len(orders(desk, MONDAY))
    replayed = pd.read_csv(played / "output/replay/visits.csv")
    assert sorted(made[first].to_numpy().tolist()) == sorted(replayed[first].to_numpy().tolist())
    assert len(atm_pipeline.read_table(desk, "daily_orders", MONDAY)) == len(orders(desk, MONDAY))
    with open_instance(DataFolder(desk)) as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("daily_fit")) == {"2025-01"}
        assert not unsynced(desk, instance, "2025-01", MONDAY, TUESDAY)

    sent = contents(desk / "output/orders" / MONDAY)
    edit(desk / "atm.toml", "cost = 50", "cost = 400")
    assert materialise(desk, month=MONDAY, job=ORDERS_JOB).success
    assert "so they stay" in cli("orders", "--data", desk, "--date", MONDAY)
    assert contents(desk / "output/orders" / MONDAY) == sent
    said = cli("orders", "--data", desk, "--date", MONDAY, "--replace")
    assert f"Replaced the orders of {MONDAY} with version 2" in said
    assert (desk / "output/orders" / MONDAY / "versions/001/orders.csv").read_bytes() == sent["orders.csv"]


@pytest.mark.system
def test_a_negative_balance_is_flagged_and_stops_nothing(desk):
    edit(desk / "balances.csv", "IST-002,2025-01-12,30000", "IST-002,2025-01-12,-500")
    assert "below zero cannot be right, and are not used: 1 row. The first is on line 3" in cli(
        "orders", "--data", desk, "--date", MONDAY
    )
    flags = atm_pipeline.read_table(desk, "cash_positions").set_index("atm_id")["flag"].dropna()
    assert flags.to_dict() == {"IST-002": "impossible"}


@pytest.mark.system
def test_late_data_gives_a_warning_and_then_a_refusal(desk):
    result = materialise(desk, month="2025-02-04", job=ORDERS_JOB)
    failed = {check.check_name for check in result.get_asset_check_evaluations() if not check.passed}
    assert result.success and {"withdrawals_are_recent", "balances_are_usable"} <= failed
    assert "2025-01-31" in str(
        json.loads((desk / "output/orders/2025-02-04/manifest.json").read_bytes())["notices"]
    )
    assert "refuse_after_days" in cli("orders", "--data", desk, "--date", "2025-02-14", fails=True)
    assert not (desk / "output/orders/2025-02-14").exists()


def test_the_schedule_orders_for_the_banks_own_day_and_the_days_descend_from_the_month(desk):
    definitions = build_definitions(DataFolder(desk))
    schedule = definitions.resolve_schedule_def(MORNING_SCHEDULE)
    assert schedule.default_status == dg.DefaultScheduleStatus.RUNNING
    graph = definitions.resolve_asset_graph()
    assert dg.AssetKey("daily_fit") in graph.get(dg.AssetKey("daily_forecast")).parent_keys
    today = pd.Timestamp.now("Europe/Istanbul").normalize()
    context = dg.build_schedule_context(
        scheduled_execution_time=(today + dt.timedelta(hours=1)).to_pydatetime().astimezone(ZoneInfo("UTC")),
        repository_def=definitions.get_repository_def(),
    )
    assert [run.partition_key for run in schedule.evaluate_tick(context).run_requests] == [
        f"{today:%Y-%m-%d}"
    ]


def test_a_bank_without_visits_has_no_daily_side(desk):
    text = (desk / "atm.toml").read_text(encoding="utf-8")
    (desk / "atm.toml").write_text(text[: text.index("[visits]")], encoding="utf-8")
    definitions = build_definitions(DataFolder(desk))
    assert [schedule.name for schedule in definitions.schedules] == ["monthly_schedule"]
    assert not any("daily" in str(key) for key in definitions.resolve_all_asset_keys())
    assert "no [visits] section" in cli("orders", "--data", desk, fails=True)
    assert "no [visits] section" in cli(
        "replay", "--data", desk, "--from", MONDAY, "--to", MONDAY, fails=True
    )
    assert cli("orders", "--data", desk, "--if-set") == "" and not (desk / "output").exists()


def test_each_kind_of_faulty_order_is_named():
    day = pd.Timestamp(MONDAY)
    sound = pd.DataFrame({"atm_id": ["A", "B"], "date": day, "load": 90.0, "to_bring": 90.0})

    def faults(rows):
        return " ".join(order_faults(rows, day, OrderSettings(capacity=100), ATM_LOCATIONS.empty()))

    assert faults(sound) == ""
    assert faults(sound.assign(load=[90, 101])) == "Loads over their limit: 1, such as ATM B."
    assert "twice" in faults(sound.assign(atm_id="A"))
    assert "has passed" in faults(sound.assign(date=day - pd.Timedelta(days=1)))
    assert "negative" in faults(sound.assign(to_bring=float("nan")))


@pytest.mark.system
def test_the_daemon_makes_todays_orders(tmp_path):
    bank, today = tmp_path / "bank", pd.Timestamp.now("UTC").date()
    cli("sample", bank, "--atms", 6, "--years", 1.2, "--end", today - dt.timedelta(days=1))
    edit(bank / "atm.toml", 'timezone = "Europe/Istanbul"', "morning_hour = 0")
    command = [*COMMAND, "ui", "--data", bank, "--port", free_port()]

    with open_instance(DataFolder(bank)) as instance:

        def registered():
            states = instance.all_instigator_state()
            return next((state for state in states if state.instigator_name == MORNING_SCHEDULE), None)

        with service(*command, stderr=subprocess.DEVNULL) as ui:
            state = eventually(registered)
            ui.terminate()
            ui.wait()
        # The daemon was last awake a day ago, so it has missed this morning.
        then = dt.datetime.now().timestamp() - 86_400
        data = state.instigator_data._replace(start_timestamp=then, last_iteration_timestamp=then)
        instance.update_instigator_state(state.with_data(data))
        scheduled = dg.RunsFilter(tags={"dagster/schedule_name": MORNING_SCHEDULE})
        with service(*command):
            [run] = eventually(lambda: [run for run in instance.get_runs(scheduled) if run.is_finished], 400)
    assert run.is_success and run.tags["dagster/partition"] == str(today)
    assert list(orders(bank, str(today)))[:4] == ["atm_id", "date", "load", "ordered_on"]


@pytest.mark.system
def test_a_cancelled_row_calls_off_an_order_that_was_sent_and_no_later_one(desk):
    edit(desk / "atm.toml", "[input]", '[input]\nvisits = "visits.csv"')
    (desk / "visits.csv").write_text(f"atm_id,date,load,status\nIST-001,{TUESDAY},90000,Cancelled\n")
    cli("orders", "--data", desk, "--date", MONDAY)
    first, second, *others = orders(desk, MONDAY)["atm_id"]
    assert first == "IST-001"

    with (desk / "visits.csv").open("a") as file:
        file.write(f"{second},{TUESDAY},90000,Cancelled\n")
    for _ in range(2):
        cli("orders", "--data", desk, "--date", MONDAY)
        assert orders(desk, MONDAY)["atm_id"].tolist() == [first, *others]
    cli("orders", "--data", desk, "--date", TUESDAY)
    assert atm_pipeline.read_table(desk, "booked_visits", TUESDAY)["atm_id"].tolist() == [first, *others]
    cli("scorecard", "--data", desk, "--from", TUESDAY, "--to", TUESDAY)
    assert pd.read_csv(desk / "output/scorecard/summary.csv")["visits_ordered"][0] == len([first, *others])


@pytest.mark.system
def test_a_bank_of_deposit_terminals_gets_collections_a_replay_and_a_scorecard(tmp_path):
    days = pd.MultiIndex.from_product(
        [["T1", "T2"], pd.date_range("2025-06-01", "2025-07-01")], names=["atm_id", "date"]
    )
    pd.DataFrame({"amount": [9_000, 11_000] * 31}, days).to_csv(tmp_path / "deposits.csv")
    rows = [
        f"{atm},2025-06-{day},{full * 10_000}" for day in (20, 30) for atm, full in (("T1", 8), ("T2", 0))
    ]
    (tmp_path / "balances.csv").write_text("\n".join(["atm_id,date,balance", *rows]))
    (tmp_path / "atm.toml").write_text(
        '[input]\ndeposits = "deposits.csv"\nbalances = "balances.csv"\n'
        "[orders]\ndeposit_capacity = 100_000\n[visits]\ndry_day_cost = 1000\nnotice_days = 0\n"
    )
    assert "to collect" in cli("orders", "--data", tmp_path)
    assert orders(tmp_path, "2025-07-02")[["atm_id", "load"]].to_numpy().tolist() == [["T1", 0]]
    assert "Daily orders" in cli("replay", "--data", tmp_path, "--from", "2025-06-21", "--to", "2025-07-01")
    cli("scorecard", "--data", tmp_path)
    assert pd.read_csv(tmp_path / "output/scorecard/summary.csv")["dry_days"].fillna(0).item() == 0
    assert "only deposits" in cli("plan", "--data", tmp_path, fails=True)
