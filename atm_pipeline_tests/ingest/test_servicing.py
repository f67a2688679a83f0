"""Visits, travel times, the register's details, and DataFrames in place of files."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location_table import covariate_names
from atm_pipeline.features.sites.opening_hours import open_spans, open_weekdays
from atm_pipeline.ingest.register import read_register
from atm_pipeline.ingest.travel_times import read_travel_times
from atm_pipeline.ingest.values.schedules import days_of_week, minute_of_day, time_span
from atm_pipeline.ingest.withdrawals import read_frame, read_withdrawals
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline_tests.ingest.exports import Read, csv, daily, refusal, workbook, write
from atm_pipeline_tests.ingest.test_side_tables import entries, given, register

SETTINGS = InputSettings(withdrawals="w.csv")


def travel(folder, text):
    write(folder / "t.csv", text)
    return read_travel_times(folder, InputSettings(withdrawals="w", travel_times="t.csv"))


def test_no_visits_are_ordinary_and_one_without_a_load_is_not(tmp_path):
    assert entries(tmp_path, "visits", "atm_id,date,load").notices == ()
    assert "is empty" in entries(tmp_path, "visits", b"").notices[0]
    with pytest.raises(UserError, match="line 2: the amount is missing"):
        entries(tmp_path, "visits", "atm_id,date,load / A,2025-06-03,")


@pytest.mark.parametrize(
    "text",
    [
        "From;To;Minutes / Depot;007;12,5 / 007;depot;14 / 007;8; / 007;depot;14",
        "origin,destination,distance_km,duration (s) / depot,007,5.1,750 / 007,depot,5.2,840",
        "from_atm,from_lat,to_atm,to_lat,travel_time_min / depot,1.5,007,1.6,12.5 / 007,1.6,depot,1.5,14",
        "Von;Nach;Fahrzeit in Sekunden / Depot;007;750 / 007;Depot;840",
        "from,to,time / depot,007,0:12:30 / 007,depot,00:14:00",
        "DEPOT,007,checked, / ,12.5,yes,depot /  / 14,,yes,007",
        ",007,depot / depot,12.5, / 007,-,14",
        "Driving times /  / ;from \\ to;007;depot / ;007;;14 / ;depot;12,5;",
    ],
)
def test_travel_times(tmp_path, text):
    assert sorted(travel(tmp_path, text).table.values.tolist()) == [
        ["007", "depot", 14],
        ["depot", "007", 12.5],
    ]


def test_a_short_list_of_numbered_trips_is_no_square(tmp_path):
    assert travel(tmp_path, "from,to,minutes / 1,2,3 / 2,3,1 / 3,1,2").table["minutes"].tolist() == [3, 1, 2]


def test_a_square_table_of_numbered_atms_in_seconds(tmp_path):
    workbook(tmp_path / "t.xlsx", s=[[None, 60, 120], [60, 0, 120], [120, 60, 0]])
    settings = InputSettings(
        withdrawals="w", travel_times="t.xlsx", reading={"travel_times": {"seconds": "*"}}
    )
    trips = read_travel_times(tmp_path, settings).table.set_index(["from_id", "to_id"])["minutes"]
    assert (trips["60", "120"], trips["120", "60"]) == (2, 1)


def test_travel_times_that_are_refused(tmp_path):
    assert read_travel_times(tmp_path, SETTINGS).table.empty
    with pytest.raises(UserError, match="line 3: an earlier line"):
        travel(tmp_path, "from,to,minutes / A,B,1 / A,B,2")
    with pytest.raises(UserError, match='no column "minutes"'):
        travel(tmp_path, "from,to,distance (km) / A,B,6")


def test_details_are_read_and_are_no_covariates(tmp_path):
    table = register(
        tmp_path,
        "atm_id,Replaces,Moved on,closed_from,closed_until,expected_weekly,Model,Cost per visit,Service days,"
        "Depot,opening_hours / A,007,2025-01-02,2025-02-01,2025-02-09,9000,6684,55.5,Mon Thu,1,08:30-17:00 / "
        "B,B,,,,,n/a,,,,",
    ).table
    assert given(table) == [
        {"atm_id": "A", "predecessor_id": "007", "moved_on": pd.Timestamp("2025-01-02")}
        | {"closed_from": pd.Timestamp("2025-02-01"), "closed_until": pd.Timestamp("2025-02-09")}
        | {"expected_weekly": 9000, "model": "6684", "visit_cost": 55.5, "service_days": "monday,thursday"}
        | {"depot": "1", "opens_at": 510, "closes_at": 1020},
        {"atm_id": "B"},
    ]
    assert covariate_names(table) == []


def test_a_registers_columns_help_each_other_and_its_groups_have_one_spelling(tmp_path):
    result = register(
        tmp_path,
        "atm_id,cluster,opening_date,moved_on / A,North,25/01/2020,02/03/2024 / B,NORTH.,, / C,North,,",
    )
    assert result.table["moved_on"][0] == pd.Timestamp("2024-03-02")
    assert set(result.table["cluster"]) == {"North"} and '"NORTH."' in result.notices[0]


def test_times_from_a_spreadsheet(tmp_path):
    workbook(tmp_path / "a.xlsx", s=[["atm_id", "opens_at", "closes_at"], ["A", dt.time(8, 30), dt.time(0)]])
    table = read_register(tmp_path, InputSettings(withdrawals="w", atms="a.xlsx")).table
    assert given(table) == [{"atm_id": "A", "opens_at": 510, "closes_at": 1440}]


def test_a_column_that_only_looks_like_a_detail_is_passed_over(tmp_path):
    result = register(tmp_path, "atm_id,service_days,Moved,hours / A,5,yes,40 / B,7,no,as the mall")
    assert given(result.table) == [{"atm_id": "A"}, {"atm_id": "B"}] and len(result.notices) == 3


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("service_days", "Mon-Fri", "Mon-Fry"),
        ("opens_at", "08:30", "dawn"),
        ("visit_cost", "50", "by contract"),
        ("expected_weekly", "9000", "-1"),
        ("moved_on", "2025-01-31", "spring"),
    ],
)
def test_a_mistyped_detail_is_named_and_the_rest_is_read(tmp_path, column, good, bad):
    result = register(tmp_path, f"atm_id,{column} / A,{good} / B,{bad}")
    assert result.table[column].notna().tolist() == [True, False]
    assert f'line 3: "{bad}" in "{column}"' in result.notices[0]


@pytest.mark.parametrize("end", ["soon", "2025-01-30"])
def test_a_closure_with_a_faulty_end_does_not_become_endless(tmp_path, end):
    header, faulty = "atm_id,closed_from,closed_until", f"B,2025-01-31,{end}"
    result = register(tmp_path, f"{header} / A,2025-01-31,2025-02-09 / {faulty}")
    assert [len(atm) for atm in given(result.table)] == [3, 1]
    assert "1 ATM will be planned without closed_from and closed_until" in result.notices[0]
    assert given(register(tmp_path, f"{header} / {faulty}").table) == [{"atm_id": "B"}]


def test_days_and_times_as_people_write_them():
    assert days_of_week("Mon - Wed; Fri.") == "monday,tuesday,wednesday,friday"
    assert days_of_week("Sat to Mon") == "monday,saturday,sunday"
    assert days_of_week("Mon-Wed-Fri") == days_of_week("Pzt/Çar/Cum") == "monday,wednesday,friday"
    assert days_of_week("weekdays") == days_of_week("Mo-Fr") == days_of_week("Mon..Fri") != None  # noqa: E711
    assert [minute_of_day(text) for text in ("8:30 PM", "0830", "0.5", "25:00")] == [1230, 510, 720, None]
    assert [time_span(text) for text in ("9-5", "24/7", "22:00–06:00")] == [
        (540, 1020),
        (0, 1440),
        (1320, 360),
    ]


def test_a_frame_reads_as_its_file_does(tmp_path):
    write(tmp_path / "w.csv", csv(*daily(), "A,2024-03-01,oops"))
    expected = read_withdrawals(tmp_path, SETTINGS)[0].table
    frame = pd.read_csv(tmp_path / "w.csv", parse_dates=["date"])
    mixed = frame.assign(amount=[*range(100, 140), "oops"])
    for variant in (frame, mixed, frame.set_index(["atm_id", "date"]), frame.astype({"atm_id": "category"})):
        days, rejected, *_ = read_frame(variant, SETTINGS)
        pd.testing.assert_frame_equal(days.table, expected)
        assert rejected.table["line"].tolist() == [41]


def test_hours_with_breaks_or_by_weekday_are_kept_and_an_odd_cell_costs_only_itself(tmp_path):
    cells = ["Mo-Fr 9-12, 2-5; Sa 09:00-12:00; PH off", "22:00-06:00", "as the mall", ""]
    lines = [f'{atm},"{cell}"' for atm, cell in zip("ABCD", cells, strict=True)]
    result = register(tmp_path, " / ".join(["atm_id,Opening hours", *lines]))
    assert len(result.notices) == 1 and "line 4" in result.notices[0]
    monday = np.nan_to_num(open_spans(result.table, 0), nan=-1).tolist()
    always = [[0, 1440], [-1, -1]]
    assert monday == [[[540, 720], [840, 1020]], [[1320, 1800], [-1, -1]], always, always]
    assert open_spans(result.table, 5)[0].tolist() == [[540, 720]]
    assert open_weekdays(result.table)[:, 6].tolist() == [False, True, True, True]


def test_columns_of_times_are_used_or_named(tmp_path):
    result = register(
        tmp_path,
        "atm_id,service_window_start,service_window_end,lunch,arrives_at,share_before_visit / "
        "A,13:00,15:00,12:00-13:00,09:00-11:00, / B,,,,1 pm,0.4",
    )
    assert given(result.table) == [
        {"atm_id": "A", "opens_at": 780, "closes_at": 900, "arrives_from": 540, "arrives_until": 660},
        {"atm_id": "B", "arrives_from": 780, "arrives_until": 780, "share_before_visit": 0.4},
    ]
    assert len(result.notices) == 1 and 'times of day were not used: "lunch"' in result.notices[0]


def test_timed_withdrawals_give_the_days_shape(tmp_path):
    lines = [
        "A,2024-01-01 09:10,20",
        "B,2024-01-01 09:50,30",
        "A,2024-01-01 17:00,40",
        "A,2024-01-02 00:05,50",
    ]
    hours = Read(tmp_path, csv(*lines)).hours.table
    assert [(row.date.day, row.hour, row.amount) for row in hours.itertuples()] == [
        (1, 9, 50),
        (1, 17, 40),
        (2, 0, 50),
    ]
    assert Read(tmp_path, csv(*daily())).hours.table.empty


def test_the_currency_of_an_amount_is_still_a_kind_of_row(tmp_path):
    text = "atm_id,date,amount,amount_currency / A,2024-01-13,5,EUR / A,2024-01-14,5,USD"
    assert "amount_currency=VALUE" in refusal(tmp_path, text)


def test_a_count_of_outcomes_is_no_status(tmp_path):
    lines = [f"A,2024-01-01 0{hour}:00,{hour + 60},100" for hour in range(6)]
    assert Read(
        tmp_path, "\n".join(["atm_id,time,outcome_count,outcome_total", *lines]), amount="outcome_total"
    ).amounts == [600]
