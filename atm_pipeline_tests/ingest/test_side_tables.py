"""The register and the planner's files."""

import datetime as dt

import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.planner_files import read_planner_entries
from atm_pipeline.ingest.register import read_register
from atm_pipeline.ingest.tables import REGISTER
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline_tests.ingest.exports import workbook, write


def register(folder, text, **keys):
    write(folder / "atms.csv", text)
    return read_register(folder, InputSettings(withdrawals="w", atms="atms.csv", **keys))


def entries(folder, key, text, **keys):
    write(folder / "file.csv", text)
    return read_planner_entries(folder, InputSettings(withdrawals="w", **{key: "file.csv"}, **keys))


def given(table):
    return [row.dropna().to_dict() for _, row in table.iterrows()]


def test_without_files_the_tables_are_empty(tmp_path):
    settings = InputSettings(withdrawals="w")
    assert (
        read_register(tmp_path, settings).table.empty and read_planner_entries(tmp_path, settings).table.empty
    )


def test_a_register_as_a_bank_keeps_it(tmp_path):
    table = register(
        tmp_path,
        "Our ATMs /  / ;Terminal No;Region;Lat;Long;Capacity (TL);"
        "Open Date;Close Date;POI 500m;Floor Area;Zip;Street / "
        ";;;-;-;TL;;;;m2;; / "
        "0; 8526.0 ;01;41,015;28°58'30\"E;250.000;15.01.2020;31.12.9999;12;1,5;34000;Main / "
        "1;0012;;0;0;;;;;;34001;Side / "
        "1;0012;;0;0;;;;;;34001;Side / "
        "Total;Total;;;;250.000;;;;;; / Printed on 1 May 2024",
    ).table
    assert given(table) == [
        {"atm_id": "0012", "address": "Side"},
        {
            "atm_id": "8526",
            "cluster": "01",
            "latitude": 41.015,
            "longitude": pytest.approx(28.975),
            "capacity": 250000,
            "opening_date": pd.Timestamp("2020-01-15"),
            "poi_500m": 12,
            "floor_area": 1.5,
            "address": "Main",
        },
    ]
    assert list(table) == [*REGISTER.names, "floor_area"]


def test_loosely_named_columns_are_announced_and_cassettes_are_no_limit(tmp_path):
    result = register(tmp_path, "ATM name,id,atm_lat,atm_long,Cassette capacity / Mall,7,41.5,29.5,2000")
    assert given(result.table) == [
        {"atm_id": "7", "latitude": 41.5, "longitude": 29.5, "name": "Mall", "cassette_capacity": 2000}
    ]
    assert '"atm_lat" was read as the latitude' in result.notices[0]


def test_a_register_of_ids_alone(tmp_path):
    assert register(tmp_path, "atm_id / NA / 7 / Mall").table["atm_id"].tolist() == ["7", "Mall", "NA"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,capacity / A,5", 'no column "atm_id"'),
        ("atm_id,capacity / A,5 / ,6", "line 3: the ATM's id is missing"),
        ("atm_id,capacity / A,5 / B,lots", 'line 3: "lots" in "capacity" is not a number'),
        ("atm_id,capacity / A,0", "Leave it blank"),
        ("atm_id,capacity / A,-5", "below zero"),
        ("atm_id,capacity / A,5 / B,250,000 / C,5", "line 3: it has more cells"),
        ("atm_id;capacity / A;250.000", "decimal"),
        ("atm_id,capacity / A,5 / A,6", "line 3.*earlier line"),
        ("atm_id,lat / A,5", "only one of"),
        ("atm_id,lat,lon / A,139.7,35.6 / B,139.8,35.7", "not swapped"),
        ("atm_id,opening_date / A,1402/01/01", "Persian"),
        ("atm_id,opening_date / A,03/04/2024", "date_order"),
        ("atm_id,opening_date,closing_date / A,2024-02-01,2024-01-01", "before the opening date"),
        ("atm_id,capacity", "no rows"),
    ],
)
def test_a_faulty_register_is_refused(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        register(tmp_path, text)


@pytest.mark.parametrize(
    ("key", "header"),
    [
        ("overrides", "atm_id,week_start,amount"),
        ("overrides", "ATM,Week,Load"),
        ("balances", "Terminal,Date,Cash balance (EUR)"),
        ("past_loads", "atm id,Load date,Amount loaded"),
        ("past_loads", "atm_id,week_start,load"),
    ],
)
def test_planner_files_under_natural_headers(tmp_path, key, header):
    table = entries(tmp_path, key, f'{header} /  / 8526.0,18/03/2024,"120,000"').table
    assert given(table) == [
        {
            "kind": key.removesuffix("s"),
            "atm_id": "8526",
            "date": pd.Timestamp("2024-03-18"),
            "amount": 120000,
            "source": "file.csv, line 3",
        }
    ]


def test_overrides_in_a_workbook_keep_their_reason(tmp_path):
    rows = [["ATM", "Week", "Amount", "Reason"], [12, dt.date(2024, 3, 4), 0, "<b>Road  works</b>"]]
    workbook(tmp_path / "o.xlsx", Help=[["Fill in the next sheet"]], Overrides=rows)
    table = read_planner_entries(tmp_path, InputSettings(withdrawals="w", overrides="o.xlsx")).table
    assert table[["atm_id", "amount", "reason"]].to_numpy().tolist() == [["12", 0, "<b>Road  works</b>"]]


@pytest.mark.parametrize(
    "row",
    [
        "B,2024-03-04,",
        "B,,5",
        ",2024-03-04,5",
        "B,week 10,5",
        "B,2024-03-04,full",
        "A,2024-03-04,6",
        "B",
        "The mall by the sea",
    ],
)
def test_an_unusable_override_is_never_skipped(tmp_path, row):
    with pytest.raises(UserError, match=r"file\.csv, line 3"):
        entries(tmp_path, "overrides", f"atm_id,week,amount / A,2024-03-04,5 / {row}")


def test_a_lone_override_is_not_taken_for_a_header(tmp_path):
    with pytest.raises(UserError, match="needs a header"):
        entries(tmp_path, "overrides", "B,soon,5")


def test_the_date_order_settles_only_what_a_file_leaves_open(tmp_path):
    for written, day in (("04/03/2024", "2024-03-04"), ("03/18/2024", "2024-03-18")):
        table = entries(tmp_path, "overrides", f"atm,week,load / A,{written},5", date_order="dmy").table
        assert table["date"].tolist() == [pd.Timestamp(day)]


def test_no_overrides_and_blank_balances_are_ordinary(tmp_path):
    assert entries(tmp_path, "overrides", "atm_id,week_start,amount,reason").table.empty
    result = entries(tmp_path, "balances", "atm,date,balance / A,2024-03-04, / B,2024-03-04,0")
    assert result.table["atm_id"].tolist() == ["B"] and "1 row with no amount" in result.notices[0]
