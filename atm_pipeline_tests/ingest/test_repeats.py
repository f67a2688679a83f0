"""Transactions, repeated rows, signs, and several files."""

import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.sources import input_files
from atm_pipeline.settings import Settings
from atm_pipeline_tests.ingest.exports import Read, csv, daily, refusal, write

DAY = "2024-01-13"


@pytest.mark.parametrize(
    "text",
    [
        f"atm,timestamp,amount / A,{DAY} 09:00,100 / A,{DAY} 23:59,100",
        f"atm,date,time,amount / A,{DAY},09:00,100 / A,{DAY},10:00,100",
        f"atm,date,txn id,amount / A,{DAY},1,100 / A,{DAY},2,100 / A,{DAY},2,100",
        f"atm,date,card type,amount / A,{DAY},debit,100 / A,{DAY},credit,100",
        f"atm,date,amount / A,{DAY},50 / A,{DAY},50 / A,{DAY},100",
        f"timestamp,amount / {DAY} 09:00,100 / {DAY} 10:00,100",
        f"atm,time,amount / A,{DAY} 09:00,200 / A,{DAY} 10:00,50 / A,{DAY} 10:01,-50",
        f"atm,time,amount / A,{DAY} 09:00,-200 / A,{DAY} 10:00,-50 / A,{DAY} 10:01,50",
        f"atm,date,type,amount / A,{DAY},Withdrawal,250 / A,{DAY},Deposit,70 / A,{DAY},Reversal,50",
        f"atm,date,card,amount / A,{DAY},own,150 / A,{DAY},other,50 / A,{DAY},Total,200",
        f"atm,date,metric,value / A,{DAY},amount,200 / A,{DAY},count,3",
        f"atm,date,result,amount / A,{DAY},Approved,200 / A,{DAY},Declined,70",
    ],
)
def test_transactions_are_added_up(tmp_path, text):
    assert Read(tmp_path, text).amounts == [200]


@pytest.mark.parametrize(
    ("column", "kept", "other"), [("type", "W", "D"), ("currency", "EUR", "USD"), ("type", "Fast", "Deposit")]
)
def test_rows_of_unknown_kinds_are_not_added_up_unasked(tmp_path, column, kept, other):
    text = f"atm,date,{column},amount / A,{DAY},{kept},200 / A,{DAY},{other},70"
    assert "--where" in refusal(tmp_path, text)
    assert Read(tmp_path, text, where=f"{column}={kept.lower()}").amounts == [200]
    assert Read(tmp_path, text, where=f"{column}={kept}|{other}", layout="transactions").amounts == [270]


def test_a_machines_type_does_not_drop_its_rows(tmp_path):
    rows = [f"{line},{kind}" for kind in ("Deposit", "Withdrawal") for line in daily(atm=kind[0])]
    assert len(Read(tmp_path, "\n".join(["atm,date,amount,type", *rows])).days) == 80


def test_a_repeated_daily_row_counts_once(tmp_path):
    twice = Read(tmp_path, csv(*daily(), *daily()))
    assert twice.amounts == list(range(100, 140)) and "40 repeated rows" in twice.notices
    corrected = Read(tmp_path, csv(*daily(), "A,2024-01-01,7"))
    assert corrected.amounts[0] == 7 and "1 had another amount" in corrected.notices


@pytest.mark.parametrize("revised", [12, 40])
def test_a_revised_export_pasted_below_needs_a_choice(tmp_path, revised):
    text = csv(*daily(), *daily(revised, amount=500))
    assert "--layout" in refusal(tmp_path, text)
    assert Read(tmp_path, text, layout="daily").amounts[0] == 500
    assert Read(tmp_path, text, layout="transactions").amounts[0] == 600


def test_atms_in_sections_are_not_added_into_one(tmp_path):
    days = [line[2:] for line in daily()], [line[2:] for line in daily(amount=500)]
    assert "No column names the ATM" in refusal(
        tmp_path, "\n".join(["date,amount", "ATM 1", *days[0], "ATM 2", *days[1]])
    )


def test_signs(tmp_path):
    negative = Read(tmp_path, csv(*daily(amount=-139), "B,2024-01-01,0"))
    assert (
        negative.amounts[0] == 139 and str(negative.amounts[-1]) == "0.0" and "negative" in negative.notices
    )
    below = Read(tmp_path, csv(*daily(), "B,2024-01-01,-5"))
    assert below.atms == ["A"] and below.rejected["reason"].tolist() == ["the day's amount is below zero"]
    ledger = csv(*daily(amount=-139), *daily(4, amount=9000))
    assert "--sign" in refusal(tmp_path, ledger)
    assert Read(tmp_path, ledger, sign="negative").amounts == list(range(139, 99, -1))


def test_past_the_share_the_run_stops_and_shows_the_lines(tmp_path):
    text = csv(*daily(), *(f"B,2024-01-0{day},oops" for day in (1, 2, 3)))
    message = refusal(tmp_path, text)
    assert "3 of 43 rows" in message and "line 42: the amount is not a number" in message
    assert "--rejected" in message
    assert len(Read(tmp_path, text, max_rejected_share=0.1).rejected) == 3


def test_one_spoilt_file_is_not_hidden_by_good_ones(tmp_path):
    write(tmp_path / "in/a.csv", csv(*(line for atm in range(20) for line in daily(atm=atm))))
    write(tmp_path / "in/b.csv", csv(*daily(atm="B"), *(f"{line}x" for line in daily(10, "C"))))
    assert refusal(tmp_path, withdrawals="in").startswith("in/b.csv: 10 of 50 rows")


@pytest.mark.parametrize(("first", "second"), [("jan.csv", "feb.csv"), ("e9.csv", "e10.csv")])
def test_the_later_export_wins(tmp_path, first, second):
    write(tmp_path / "in" / first, csv(*daily(20)))
    write(tmp_path / "in" / second, csv(*daily(amount=500)[10:]))
    read = Read(tmp_path, withdrawals="in/*.csv")
    assert read.amounts == [*range(100, 110), *range(510, 540)]
    assert f"as in/{second} over in/{first}" in read.notices


def test_a_correction_wins_by_its_name(tmp_path):
    write(tmp_path / "in/2024-02-01.csv", csv(*daily()))
    write(tmp_path / "in/2024-02-05.csv", csv("A,2024-01-01,7"))
    assert Read(tmp_path, withdrawals="in").amounts[:2] == [7, 101]


def test_transactions_cut_at_noon_are_joined_and_overlapping_ones_are_not(tmp_path):
    rows = [f"A,{DAY} {hour:02}:00,{hour}" for hour in (1, 2, 3, 4, 5, 6)]
    for part in range(3):
        write(tmp_path / f"in/{part}.csv", csv(*rows[2 * part : 2 * part + 2]))
    assert Read(tmp_path, withdrawals="in").amounts == [21]
    write(tmp_path / "in/3.csv", csv(*rows))
    assert Read(tmp_path, withdrawals="in").amounts == [21]


def test_files_beside_an_ambiguous_one_settle_it(tmp_path):
    days = pd.date_range("2024-03-11", periods=4)
    for day in days:
        write(tmp_path / f"in/{day.day}.csv", f"atm,date,amount / A,{day:%d/%m/%Y},5")
    assert Read(tmp_path, withdrawals="in").dates == list(days.strftime("%Y-%m-%d"))


def test_files_without_an_atm_column(tmp_path):
    lines = [line[2:] for line in daily()]
    for name, part in (("mall_2024-01", lines[:28]), ("mall_2024-02", lines[28:]), ("port", lines)):
        write(tmp_path / f"in/{name}.csv", "\n".join(["date,amount", *part]))
    read = Read(tmp_path, withdrawals="in")
    assert read.atms == ["mall", "port"] and len(read.days) == 80
    (tmp_path / "in/port.csv").unlink()
    (tmp_path / "in/mall_2024-01.csv").rename(tmp_path / "in/old.csv")
    assert "of one ATM or of several" in refusal(tmp_path, withdrawals="in")


def test_a_folder_for_each_atm(tmp_path):
    for atm in ("mall", "port"):
        write(
            tmp_path / f"in/{atm}/2024/2024-01.csv",
            "\n".join(["date,amount", *(line[2:] for line in daily())]),
        )
    assert Read(tmp_path, withdrawals="in").atms == ["mall", "port"]


@pytest.mark.parametrize("withdrawals", [".", "*", "**/*.*", "**"])
def test_a_folder_or_glob_takes_only_the_exports(tmp_path, withdrawals):
    folder = tmp_path / "bank [1]"
    others = (
        "atm.toml atms.csv output/2024-01/plan.csv store/a.parquet dagster/b.csv ~$a.xlsx .c.csv README.txt"
    )
    for name in ["a.csv", "2023/B.CSV", *others.split()]:
        write(folder / name, csv(*daily()))
    settings = Settings(input={"withdrawals": withdrawals, "atms": "atms.csv"})
    assert input_files(folder, settings) == [folder / name for name in ("2023/B.CSV", "a.csv", "atms.csv")]


@pytest.mark.parametrize(
    "keys", [{"withdrawals": "b.csv"}, {"withdrawals": "*.xlsx"}, {"overrides": "b.csv"}]
)
def test_a_missing_input_is_named(tmp_path, keys):
    write(tmp_path / "a.csv", csv())
    with pytest.raises(UserError, match=r"b\.csv does not exist|matches no"):
        input_files(tmp_path, Settings(input={"withdrawals": "a.csv"} | keys))
