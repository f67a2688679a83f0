"""No cell of a column that is not used reaches a message, a table or the cache."""

import sqlite3
import traceback
from contextlib import closing

import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.inspection import inspect_file
from atm_pipeline.ingest.planner_files import read_planner_entries
from atm_pipeline.ingest.register import read_register
from atm_pipeline.ingest.withdrawals import read_frame, read_withdrawals
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline_tests.ingest.exports import Read, csv, daily, workbook, write

CARD = "5500005555555559"
SECRETS = ("5555", "Quennell", "Zoë")
HEADER = "atm_id,time,holder,card,amount"


def journal(form="A{a},2024-01-{d:02} 10:{n:02},Quennell {h},{card},{m}"):
    values = ({"a": n % 2, "d": 1 + n // 4, "n": n, "h": "abcde"[n % 5], "m": 100 + n} for n in range(60))
    return [form.format(card=CARD[:-1] + str(row["n"] % 7), **row) for row in values]


def all_said(read):
    """Whatever comes of a reading, with the whole chain of causes that a log would show."""
    try:
        results = read()
    except UserError as error:
        return "".join(traceback.format_exception_only(error)) + repr(error.__context__)
    return " ".join(f"{result.table.to_csv()} {result.notices} {result.facts}" for result in results)


def assert_private(folder, name, **keys):
    settings = InputSettings(withdrawals=name, **keys)
    said = all_said(lambda: read_withdrawals(folder, settings))
    try:
        inspection = inspect_file(folder / name, **keys)
        said += inspection.describe() + inspection.aside.to_csv()
    except UserError as error:
        said += str(error)
    assert not [secret for secret in SECRETS if secret in said.replace(str(folder), "")], said
    return said


@pytest.mark.parametrize(
    "fault",
    [
        f"A0,2024-01-02 11:00,Quennell,{CARD},n/v",
        f"A0,no date,Quennell,{CARD},5",
        f"A0,2024-01-02 11:00,Smith,Zoë,Quennell,{CARD},5",
        f"A0,Quennell,{CARD},5",
        f"A0;2024-01-02 11:00;Quennell;{CARD};5",
        f"A0,2024-01-02 11:00,,5,{CARD}",
        f"A0,2024-01-02 11:00,,{CARD},Zoë Quennell",
        f"A0,Quennell,{CARD},,55551234",
        "Quennell,+41 55 55 55 555,,,5",
        f"{CARD},2024-01-02 11:00,Quennell,{CARD},5",
        f"Printed for Quennell,card {CARD},,,",
    ],
)
@pytest.mark.parametrize("header", [[HEADER], []])
@pytest.mark.parametrize("times", [1, 12])
def test_faulty_rows(tmp_path, fault, header, times):
    write(tmp_path / "a.csv", "\n".join([*header, *[fault] * times, *journal(), fault]))
    assert_private(tmp_path, "a.csv")
    if not header:
        assert_private(tmp_path, "a.csv", atm_id="#1", date="#2", amount="#5")


@pytest.mark.parametrize("stray", [CARD, "5500 0055 5555 5559", "550000******5559", "DE89555504400532013000"])
@pytest.mark.parametrize("atm", ["A", "9000000000001"])
def test_a_card_in_the_atms_column_is_no_atm(tmp_path, stray, atm):
    read = Read(tmp_path, csv(*daily(atm=atm), f"{stray},2024-01-09,70"))
    assert read.atms == [atm] and read.rejected["text"].tolist() == ["[long number] | 2024-01-09 | 70"]


@pytest.mark.parametrize(
    ("other", "days"), [("A", 40), ("A", 1), ("9000000000000002", 1), ("9000000000002", 40)]
)
def test_atms_may_have_long_numbers(tmp_path, other, days):
    new = daily(1, "9000000000000003")
    read = Read(tmp_path, csv(*daily(days, "9000000000000001"), *daily(days, other), *new))
    assert len(read.atms) == 3 and not read.notices


def test_an_atm_may_be_known_by_its_account_but_not_by_a_card(tmp_path):
    rows = daily(atm="70011") + daily(atm="70012", amount=900)
    assert Read(tmp_path, "\n".join(["ATM account,date,amount", *rows])).atms == ["70011", "70012"]
    with pytest.raises(UserError, match="--atm-id"):
        Read(tmp_path, "\n".join(["ATM card,date,amount", *rows]))


def test_a_name_that_slid_into_the_type_is_not_listed_as_a_kind(tmp_path):
    rows = [f"{line},{n % 3}" for n, line in enumerate(journal())]
    write(tmp_path / "a.csv", "\n".join([f"{HEADER},type", *rows, "A0,2024-01-02 11:00,,,x,Quennell"]))
    assert 'holds "0", "1",' in assert_private(tmp_path, "a.csv")
    assert "no row with" in assert_private(tmp_path, "a.csv", where="type=7")


def test_the_used_cells_are_still_shown(tmp_path):
    rows = [line.split(",") for line in [HEADER, *journal(), f"A0,2024-01-02,Quennell,{CARD},n/v"]]
    workbook(tmp_path / "a.xlsx", Data=rows)
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    frame.to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.parquet"):
        assert "A0 | 2024-01-02 | n/v" in assert_private(tmp_path, name)
    assert read_frame(frame, InputSettings(withdrawals="-"))[1].table["text"].tolist() == [
        "A0 | 2024-01-02 | n/v"
    ]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("", "A{a},1402/01/{d:02},Withdrawal,Quennell {h},{card},{m}"),
        ("", "A{a},day {d},Quennell Cash {n},{m}"),
        ("", "A{a},2024-01-{d:02},Quennell {h},{m}"),
        ("", "2024-01-{d:02},{card},{m}"),
        ("date,customer,amount", "2024-01-{d:02},Quennell {h},{m}"),
        ("atm,time,amount,type", "A{a},2024-01-{d:02} 10:{n:02},{m},Withdrawal or fee by Quennell {h}"),
    ],
)
def test_guesses_do_not_show_or_take_customers_columns(tmp_path, header, form):
    write(tmp_path / "a.csv", "\n".join([header, *journal(form)]))
    assert_private(tmp_path, "a.csv")


def test_free_text_that_sorts_the_rows_is_not_quoted(tmp_path):
    rows = [f"{line},{('Withdrawal', 'Deposit')[n % 3 == 0]} Quennell" for n, line in enumerate(journal())]
    write(tmp_path / "a.csv", "\n".join([f"{HEADER},description", *rows]))
    assert "Left out 20 rows" in assert_private(tmp_path, "a.csv")
    assert "no row with" in assert_private(tmp_path, "a.csv", where="holder=x")


def test_a_guessed_code_page_shows_no_word(tmp_path):
    write(tmp_path / "a.csv", "\n".join([HEADER, *journal()]).replace("Quennell", "Zoë").encode("cp1252"))
    assert "Not UTF-8" in assert_private(tmp_path, "a.csv")


@pytest.mark.parametrize("key", ["atms", "balances", "visits"])
@pytest.mark.parametrize(
    "text",
    [
        f"A0,Quennell,{CARD} / A1,Zoë,{CARD}",
        "atm_id,date,amount,capacity,holder / A0,2024-01-01,1,1,x / A1,2024-01-01,Quennell / "
        "A2,2024-01-01,1,1,x",
        "atm_id,date,amount,capacity,holder / A0,2024-01-01,1,1,x / A1,2024-01-01,Quennell,Quennell,",
        f"atm_id,date,amount,card,account / A0,2024-01-01,1,{CARD},55551234 / "
        f"A1,2024-01-01,1,{CARD},55551235",
    ],
)
def test_the_other_files(tmp_path, key, text):
    write(tmp_path / "a.csv", text)
    read = read_register if key == "atms" else read_planner_entries
    said = all_said(lambda: [read(tmp_path, InputSettings(withdrawals="-", **{key: "a.csv"}))])
    assert not [secret for secret in SECRETS if secret in said], said


def test_a_databases_error_about_a_cell_is_not_passed_on(tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "bank.db")) as database:
        database.execute("CREATE TABLE t AS SELECT 'Quennell' AS holder")
    monkeypatch.setenv("ATM_PIPELINE_DATABASE_URL", f"sqlite:///{tmp_path}/bank.db")

    def said(query):
        return all_said(lambda: read_withdrawals(tmp_path, InputSettings(query=query)))

    failed = said("SELECT json_extract('{}', holder) FROM t")
    assert "OperationalError" in failed and "Quennell" not in failed
    assert "no such column: nothing" in said('SELECT t."nothing" FROM t').replace("t.", "")
