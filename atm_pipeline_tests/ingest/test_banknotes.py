"""Withdrawals, balances and loads by denomination."""

import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.tables import NOTE_ENTRIES, NOTE_WITHDRAWALS, PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline_tests.ingest.exports import csv, daily, write
from atm_pipeline_tests.ingest.test_deposits import chain
from atm_pipeline_tests.ingest.test_side_tables import register

TABLES = {"withdrawals": (RAW_WITHDRAWALS, NOTE_WITHDRAWALS)} | dict.fromkeys(
    ("balances", "visits"), (PLANNER_ENTRIES, NOTE_ENTRIES)
)
MEASURES = {"withdrawals": "dispensed", "balances": "balance", "visits": "load"}


def read(folder, key, header, *lines, **keys):
    """The totals, and the value in each denomination."""
    write(folder / "w.csv", csv(*daily(9)))
    write(folder / "f.csv", "\n".join([f"atm_id,date,{header}", *(f"A,2024-01-09,{line}" for line in lines)]))
    keys = keys if key == "withdrawals" else {"reading": {key: keys}}
    made = chain(folder, **{"withdrawals": "w.csv", key: "f.csv"}, **keys)
    totals, notes = (made.read(table).table for table in TABLES[key])
    return totals["amount"].tolist(), dict(zip(notes["note"], notes["amount"], strict=True))


@pytest.mark.parametrize("key", MEASURES)
@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("denomination,{}", ["50,650", "20,140"]),
        ("denomination,{}", ["50,13", "20,7"]),
        ("Denomination,Notes", ["€50,13", "€20,7"]),
        ("denomination,notes,amount", ["50.00,13,650", "20.00,7,140"]),
        ("cassette,denomination,{}_count", ["1,50,10", "2,50,3", "3,20,7"]),
        ("denomination,amount", ["50,650", "20,140", "Total,790"]),
        ("{0}_50,{0}_20", ["650,140"]),
        ("notes_50,notes_20", ["13,7"]),
        ("50,20", ["13,7"]),
        ("EUR 50,EUR 20,{}", ["13,7,790"]),
        ("count_50,value_50,count_20,value_20,total", ["13,650,7,140,790"]),
        ("cass1_denom,cass1_count,cass2_denom,cass2_count", ["20,7,50,13"]),
    ],
)
def test_rows_or_columns_in_notes_or_in_value(tmp_path, key, header, lines):
    assert read(tmp_path, key, header.format(MEASURES[key]), *lines) == ([790], {20: 140, 50: 650})


@pytest.mark.parametrize("key", MEASURES)
def test_whole_bundles_count_as_value_unless_the_user_says_otherwise(tmp_path, key):
    assert read(tmp_path, key, "50,20", "200,100")[0] == [300]
    assert read(tmp_path, key, "50,20", "200,100", counted_in="notes")[0] == [12_000]


def test_an_amount_that_cannot_be_made_of_its_notes(tmp_path):
    with pytest.raises(UserError, match="may count notes"):
        read(tmp_path, "balances", "denomination,amount", "50,13", "20,7")
    assert read(tmp_path, "withdrawals", "denomination,amount", "50,130", "20,70") == ([200], {})


def test_a_bins_notes_cannot_be_paid_out(tmp_path):
    lines = ["1,50,650", "2,20,0", "Reject,50,100"]
    assert read(tmp_path, "balances", "cassette,denomination,balance", *lines) == ([750], {20: 0, 50: 650})


def test_a_reversal_takes_its_notes_back(tmp_path):
    lines = ["10:00,Withdrawal,2,1", "11:00,Withdrawal,1,0", "11:01,Reversal,1,0"]
    assert read(tmp_path, "withdrawals", "time,type,notes_50,notes_20", *lines) == ([120], {20: 20, 50: 100})


def test_the_later_of_two_exports_wins_for_each_note(tmp_path):
    write(tmp_path / "e/1.csv", "atm_id,date,notes_50,notes_20 / A,2024-01-13,1,1 / A,2024-01-14,2,2")
    write(tmp_path / "e/2.csv", "atm_id,date,notes_50,notes_20 / A,2024-01-14,3,3 / A,2024-01-15,4,4")
    notes = chain(tmp_path, withdrawals="e").read(NOTE_WITHDRAWALS).table
    assert notes["amount"].tolist() == [20, 50, 60, 150, 80, 200]


def test_an_atms_own_mix(tmp_path):
    result = register(tmp_path, "atm_id,note_mix / A,50:0.6 20:0.4 / B,20=25%; 100=75% / C,50:0.6 / D,")
    assert result.table["note_mix"].fillna("").tolist() == ["50:0.6 20:0.4", "100:0.75 20:0.25", "", ""]
    assert "line 4" in result.notices[0]


def test_notes_that_were_added_are_no_load(tmp_path):
    write(tmp_path / "w.csv", csv(*daily(9)))
    write(tmp_path / "v.csv", "atm_id,date,time,added_50,added_20 / A,2024-01-09,10:00,650,140")
    notes = chain(tmp_path, withdrawals="w.csv", visits="v.csv").read(NOTE_ENTRIES).table
    assert notes[["minute", "note", "added"]].values.tolist() == [[600, 20, 140], [600, 50, 650]]
    assert notes["amount"].isna().all()


def test_a_folders_notes_come_from_the_cache_as_they_went_in(tmp_path):
    for day in (13, 14):
        write(tmp_path / f"e/{day}.csv", f"atm_id,date,notes_50,notes_20 / A,2024-01-{day},1,{day}")
    first, again = (
        read_withdrawals(tmp_path, InputSettings(withdrawals="e"), tmp_path / "c")[3] for _ in "12"
    )
    assert first.table["amount"].tolist() == again.table["amount"].tolist() == [260, 50, 280, 50]
