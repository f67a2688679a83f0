"""A data folder as release 0.2.0 (commit 4874734) wrote it. Never write the archive again.

It is a simulated bank. 2025-01 is approved, and 2025-02 is approved and was amended from the 17th. The
mornings of 11 to 14 February are published, the last with routes. later/ holds the rows that came afterwards.
"""

import shutil

import pandas as pd
import pytest

import atm_pipeline
from atm_pipeline_tests.commands import cli, contents, manifest, unpacked

MORNINGS = ["2025-02-11", "2025-02-12", "2025-02-13", "2025-02-14"]


@pytest.fixture
def released(tmp_path):
    return unpacked("second_release.tar.xz", tmp_path / "bank")


def sent(folder):
    files = contents(folder / "output").items()
    return {name: data for name, data in files if name.endswith(("plan.csv", "orders.csv", "changes.csv"))}


def records_until(folder, day):
    for name in ("withdrawals.csv", "balances.csv"):
        rows = pd.concat([pd.read_csv(folder / name), pd.read_csv(folder / "later" / name)])
        rows[rows["date"] <= day].drop_duplicates().to_csv(folder / name, index=False)


def test_each_of_its_tables_opens_whole(released):
    for place in released.glob("store/[a-z]*/"):
        stored = sum(len(pd.read_parquet(path)) for path in place.glob("*.parquet"))
        assert len(atm_pipeline.read_table(released, place.name)) == stored
    orders = atm_pipeline.read_table(released, "daily_orders")
    assert orders.groupby("morning")["van"].count().to_dict() == dict(
        zip(MORNINGS, [0, 0, 0, 7], strict=True)
    )


@pytest.mark.system
def test_the_next_morning_and_month_count_on_what_it_sent(released):
    before = sent(released)
    assert "so they stay" in cli("orders", "--data", released, "--date", MORNINGS[0])

    records_until(released, "2025-02-14")
    assert "Orders of 2025-02-15" in cli("orders", "--data", released)
    booked = atm_pipeline.read_table(released, "booked_visits", "2025-02-15")
    routed = pd.read_csv(released / "output/orders/2025-02-14/orders.csv")
    assert booked.set_index("atm_id")["load"].to_dict() == routed.set_index("atm_id")["load"].to_dict()

    records_until(released, "2025-03-05")
    said = cli("plan", "--data", released)
    assert "Re-scored 2025-02" in said and "Plan for 2025-03" in said and "could not" not in said
    assert manifest(released, "2025-02")["facts"]["pending"] == 0
    assert sent(released).items() > before.items()


@pytest.mark.system
def test_pruning_keeps_what_was_sent_and_what_scores_it(released, tmp_path):
    cli("orders", "--data", released, "--date", MORNINGS[0])
    whole, output = shutil.copytree(released, tmp_path / "whole"), contents(released / "output")
    assert "records of 0 runs" in cli("prune", "--data", released, "--keep-days", 10_000)
    assert contents(released / "store").keys() == contents(whole / "store").keys()

    assert "records of 1 run" in cli("prune", "--data", released, "--keep-days", 0)
    assert contents(released / "output") == output
    for name in ("daily_forecast", "enriched_weeks"):
        assert not any(len(pd.read_parquet(path)) for path in released.glob(f"store/**/{name}/*.parquet"))
    for folder in (released, whole):
        records_until(folder, "2025-03-05")
        assert "Re-scored 2025-02" in cli("plan", "--data", folder)
    assert sent(released) == sent(whole)
    assert manifest(released, "2025-02")["facts"] == manifest(whole, "2025-02")["facts"]
    assert "so they stay" in cli("orders", "--data", released, "--date", MORNINGS[0])
