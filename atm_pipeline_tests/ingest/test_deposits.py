"""Deposits, in a file of their own or beside the withdrawals."""

import pytest

from atm_pipeline.cli.starter import starter_settings
from atm_pipeline.errors import UserError
from atm_pipeline.ingest.inspection import inspect_file
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_DEPOSITS, RAW_WITHDRAWALS
from atm_pipeline.ingest.withdrawals import read_deposits
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.settings import Settings, load_settings
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline_tests.ingest.exports import by_day, csv, daily, workbook, write

DAY = ("A", "2024-01-20")


def chain(folder, **inputs):
    return Memory(Settings.model_validate({"input": inputs}), root=folder)


def flows(folder, withdrawals="e.csv", deposits="e.csv", **keys):
    made = chain(folder, withdrawals=withdrawals, deposits=deposits, **keys)
    return [by_day(made.read(table).table) for table in (RAW_WITHDRAWALS, RAW_DEPOSITS)]


def transactions(*kinds_and_amounts, header="type,amount"):
    lines = [f"A,2024-01-20 1{hour}:00,{cells}" for hour, cells in enumerate(kinds_and_amounts)]
    return " / ".join([f"atm_id,time,{header}", *lines])


@pytest.mark.parametrize(
    "text",
    [
        "atm_id,date,withdrawals,deposits / A,2024-01-20,500,70",
        "atm_id,date,amount,deposit_count,deposit_amount / A,2024-01-20,500,2,70",
        "ATM;Datum;Auszahlungen;Einzahlungen;Saldo / A;20.01.2024;500;70;9000",
        "atm_id,date,cash_in,cash_out / A,2024-01-20,70,500",
        transactions("Withdrawal,500", "Deposit,70", "Balance enquiry,0"),
        transactions("Withdrawal,600", "Reversal,100", "Cash deposit,90", "Deposit reversal,20"),
        transactions("Withdrawal,ok,500", "Deposit,ok,70", "Deposit,failed,9", header="type,status,amount"),
        transactions("Withdrawal,-500", "Deposit,70", "Cheque deposit,999"),
    ],
)
def test_one_export_gives_both(tmp_path, text):
    write(tmp_path / "e.csv", text)
    assert flows(tmp_path) == [{DAY: 500}, {DAY: 70}]


def test_keys_tell_codes_and_signs_apart(tmp_path):
    write(tmp_path / "e.csv", transactions("01,500", "21,70"))
    with pytest.raises(UserError, match=r"\[input.reading.deposits\]"):
        flows(tmp_path, where="type=01")
    keys = {"where": "type=01", "reading": {"deposits": {"where": "type=21"}}}
    assert flows(tmp_path, **keys) == [{DAY: 500}, {DAY: 70}]
    write(tmp_path / "e.csv", transactions("-100", "-150", "-250", "10", "25", "35", header="amount"))
    keys = {"sign": "negative", "reading": {"deposits": {"sign": "positive"}}}
    assert flows(tmp_path, **keys) == [{DAY: 500}, {DAY: 70}]


def test_withdrawals_are_never_read_as_deposits_too(tmp_path):
    write(tmp_path / "e.csv", csv(*daily()))
    with pytest.raises(UserError, match="the same as the withdrawals"):
        flows(tmp_path)


def test_files_and_sheets_of_their_own(tmp_path):
    write(tmp_path / "exports/out.csv", csv("A,2024-01-20,500"))
    write(tmp_path / "exports/in_1.csv", "date,A,B / 2024-01-20,70,0")
    assert flows(tmp_path, "exports", "exports/in_*.csv") == [{DAY: 500}, {DAY: 70}]
    header = ["atm_id", "date", "amount"]
    workbook(tmp_path / "e.xlsx", Withdrawals=[header, [*DAY, 500]], Deposits=[header, [*DAY, 70]])
    assert flows(tmp_path, "e.xlsx", "e.xlsx") == [{DAY: 500}, {DAY: 70}]


def test_deposits_are_enough_by_themselves(tmp_path):
    write(tmp_path / "d.csv", csv(*daily(9)))
    write(tmp_path / "b.csv", "atm_id,date,balance / A,2024-01-09,700")
    made = chain(tmp_path, deposits="d.csv", balances="b.csv")
    withdrawals = made.read(RAW_WITHDRAWALS)
    assert withdrawals.table["amount"].tolist() == [0] * 9 and withdrawals.facts["last_day"] == "2024-01-09"
    assert made.read(RAW_DEPOSITS).facts["total"] == 936 and not made.read(PLANNER_ENTRIES).notices


def test_deposits_beside_withdrawals_that_are_no_file(tmp_path):
    write(tmp_path / "d.csv", csv("A,2024-01-20,70"))
    settings = InputSettings(withdrawals="The DataFrame", deposits="d.csv")
    assert by_day(read_deposits(tmp_path, settings).table) == {DAY: 70}


def test_a_terminal_is_a_known_atm(tmp_path):
    write(tmp_path / "w.csv", csv(*daily(9)))
    write(tmp_path / "d.csv", csv(*daily(9, "T", 5)))
    write(tmp_path / "atms.csv", "atm_id,deposit_capacity,recycle_share / T,9000,0")
    write(tmp_path / "v.csv", "atm_id,date,load / T,2024-01-09,0")
    made = chain(tmp_path, withdrawals="w.csv", deposits="d.csv", atms="atms.csv", visits="v.csv")
    assert not made.read(PLANNER_ENTRIES).notices


@pytest.mark.parametrize(
    "text",
    ["atm_id,date,withdrawals,deposits / A,2024-01-20,500,70", transactions("Withdrawal,500", "Deposit,70")],
)
def test_inspect_and_init_point_them_out(tmp_path, text):
    path = write(tmp_path / "e.csv", text)
    assert "[input] deposits" in inspect_file(path).describe()
    assert "70.00 deposited in all" in inspect_file(path, "deposits").describe()
    written, notes = starter_settings(tmp_path, path, "TR")
    assert '# deposits = "e.csv"' in written and "[input] deposits" in " ".join(notes)


def test_init_with_deposits_alone(tmp_path):
    path = write(tmp_path / "d.csv", "atm_id,date,deposits / A,2024-01-20,70")
    write(tmp_path / "atm.toml", starter_settings(tmp_path, None, "TR", {"deposits": path})[0].encode())
    assert (load_settings(tmp_path).input.deposits, load_settings(tmp_path).input.withdrawals) == (
        "d.csv",
        None,
    )
    assert "70.00 deposited in all" in inspect_file(path).describe()
