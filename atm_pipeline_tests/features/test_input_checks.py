"""The inputs, held against each other."""

import numpy as np
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, TRAVEL_TIMES
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.settings import Settings
from atm_pipeline_tests.ingest.exports import csv, daily, write

# B lies 11.1 km north of A, and the depot as far to its south.
SITES = "atm_id,latitude,longitude / A,50.0,8.0 / B,50.1,8.0"


def read(folder, wanted=TRAVEL_TIMES, **files):
    """One table, and all notices."""
    for key, text in ({"withdrawals": csv(*daily(9, "A"), *daily(9, "B"))} | files).items():
        write(folder / f"{key}.csv", text)
    inputs = {key: f"{key}.csv" for key in ("withdrawals", *files)}
    chain = Memory(Settings.model_validate({"input": inputs, "routes": {"depot": [49.9, 8.0]}}), root=folder)
    results = [chain.read(table) for table in (ATM_LOCATIONS, PLANNER_ENTRIES, TRAVEL_TIMES)]
    return chain.read(wanted).table, " ".join(notice for result in results for notice in result.notices)


@pytest.mark.parametrize(
    ("key", "header", "row"),
    [
        ("balances", "atm_id,date,balance", "{},2024-01-09,500"),
        ("visits", "atm_id,date,added", "{},2024-01-09,500"),
        ("past_loads", "atm_id,week,load", "{},2024-01-08,500"),
        ("overrides", "atm_id,week,load", "{},2024-02-05,500"),
        ("travel_times", "from,to,minutes", "depot,{},20"),
        ("atms", "atm_id,capacity", "{},500"),
    ],
)
def test_unknown_ids_are_named_and_a_file_of_nothing_else_stops_the_run(tmp_path, key, header, row):
    assert read(tmp_path, **{key: f"{header} / {row.format('A')}"})[1] == ""
    notices = read(tmp_path, **{key: f"{header} / {row.format('A')} / {row.format('b')}"})[1]
    assert f"[input] {key}" in notices and '"b". Some differ only in case' in notices
    with pytest.raises(UserError, match=rf'No id in \[input\] {key} .* "7", and the ATMs are "A", "B"'):
        read(tmp_path, **{key: f"{header} / {row.format('7')}"})


def test_a_register_may_list_only_new_atms(tmp_path):
    atms, overrides = "atm_id,opening_date / N,2024-02-01", "atm_id,week,load / N,2024-02-05,500"
    assert read(tmp_path, atms=atms, overrides=overrides)[1] == ""


def test_withdrawals_are_not_taken_for_balances(tmp_path):
    with pytest.raises(UserError, match="are each day's withdrawals"):
        read(tmp_path, balances=csv(*daily(9)))


@pytest.mark.parametrize(("first_paid", "first_day"), [(100, "2023-12-31"), (101, "2024-01-01")])
def test_opening_balances_are_told_by_their_values(tmp_path, first_paid, first_day):
    cash = 2000 - np.cumsum([0, *range(first_paid, first_paid + 7)])
    lines = [f"A,2024-01-0{day + 1},{amount}" for day, amount in enumerate(cash)]
    entries, notices = read(tmp_path, PLANNER_ENTRIES, balances=" / ".join(["atm_id,date,balance", *lines]))
    assert f"{entries['date'].min():%Y-%m-%d}" == first_day and ("opening" in notices) == (first_paid == 100)


def test_balances_in_another_unit_are_named(tmp_path):
    assert "not notes, thousands or cents" in read(tmp_path, balances=csv(*daily(9, amount=1)))[1]
    assert read(tmp_path, balances=csv(*daily(9, amount=500)))[1] == ""


@pytest.mark.parametrize(
    ("header", "times", "minutes", "notice"),
    [
        ("duration", (20, 25), [20, 25], ""),
        ("duration", (1200, 1500), [20, 25], "were read as seconds"),
        ("minutes", (1200, 1500), [1200, 1500], "may be in another unit"),
        ("minutes", (20, 0), [20], 'for the 11.1 km from "depot" to "A"'),
    ],
)
def test_driving_times_are_held_against_the_coordinates(tmp_path, header, times, minutes, notice):
    text = f"from,to,{header} / A,B,{times[0]} / depot,A,{times[1]}"
    trips, notices = read(tmp_path, atms=SITES, travel_times=text)
    assert trips["minutes"].tolist() == minutes
    assert notice in notices if notice else not notices


def test_seconds_are_told_without_coordinates_too(tmp_path):
    assert read(tmp_path, travel_times="from,to,time / A,B,1200")[0]["minutes"].tolist() == [20]
