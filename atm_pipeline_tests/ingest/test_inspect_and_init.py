import io
import re
from pathlib import Path

import pandas as pd
import pytest

from atm_pipeline.cli.starter import starter_settings
from atm_pipeline.errors import UserError
from atm_pipeline.ingest.inspection import inspect_file
from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.settings import load_settings
from atm_pipeline_tests.ingest.exports import by_day, csv, daily, write


def written(method):
    stream = io.StringIO()
    method(stream)
    return stream.getvalue()


def history(days, header="ATM;Date;Amount", form="%d/%m/%Y"):
    return "\n".join([header, *(f"A;{day:{form}};1,5" for day in pd.date_range("2023-01-01", periods=days))])


def init(folder, withdrawals, **flags):
    text, warnings = starter_settings(folder, withdrawals, "tr", **flags)
    write(folder / "atm.toml", text.encode())
    return load_settings(folder), text, " ".join(warnings)


def test_the_description_has_what_was_detected_set_aside_and_odd(tmp_path):
    amounts = dict.fromkeys(range(1, 32), 100) | {5: "", 6: "", 10: 0, 11: 0, 12: 0, 20: 2700, 25: "=oops"}
    rows = [f"0012;{day:02}.01.2024;{amount}" for day, amount in amounts.items()]
    inspection = inspect_file(write(tmp_path / "a.csv", "\n".join(["Report", "ATM;Datum;Betrag", *rows])))
    for part in (
        "separated by semicolons",
        "line 2",
        "dmy",
        "1 ATM and 28 ATM-days, from 2024-01-01 to 2024-01-31",
        "1 row: the amount is not a number, as on line 27",
        '"0012": 2 days from 2024-01-05',
        '"0012": 3 days from 2024-01-10',
        '"0012": 2,700.00 on 2024-01-20, 27 times',
    ):
        assert part in inspection.describe()
    assert written(inspection.write_csv).startswith("atm_id,date,amount\n0012,2024-01-01,100\n")
    assert ",27,the amount is not a number," in written(inspection.write_rejected)


def test_a_file_that_would_stop_a_run_can_still_be_inspected(tmp_path):
    inspection = inspect_file(write(tmp_path / "a.csv", csv("=1+1,1402/01/01,5")))
    assert "Persian" in inspection.refusal and "Persian" in inspection.describe()
    assert "'=1+1" in written(inspection.write_rejected)


@pytest.mark.parametrize(("atm", "shown"), [("a;=1+1", "a;'=1+1"), ("＝1+1", "'＝1+1")])
def test_rejected_rows_hold_no_formula_in_any_spreadsheet(tmp_path, atm, shown):
    inspection = inspect_file(write(tmp_path / "a.csv", csv(f"{atm},1402/01/01,5")))
    assert shown in written(inspection.write_rejected)


def test_a_register_is_recognised(tmp_path):
    path = write(tmp_path / "a.csv", "id,lat,long,opening_date / 1,41.1,29.1,2020-01-01 / 2,,,")
    assert re.search("(?s)2 ATMs.*latitude: +given for 1", inspect_file(path).describe())


def test_a_bad_flag_is_named(tmp_path):
    with pytest.raises(UserError, match="--encoding: unknown encoding"):
        inspect_file(tmp_path, encoding="klingon")


def test_init_writes_awkward_names_so_that_they_load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = 'bank/it\'s "new" \\ [1] ü.csv'
    write(Path(name), history(400, 'ATM #;Date, local;Cash "out" \\ €'))
    settings, text, warnings = init(Path("bank"), Path(name))
    assert settings.input.withdrawals == name.removeprefix("bank/") and settings.calendar.country == "TR"
    assert settings.input.amount == 'Cash "out" \\ €' and '# date_order = "dmy"' in text and not warnings
    assert len(read_withdrawals(Path("bank"), settings.input)[0].table) == 400


def test_next_months_export_may_be_written_differently(tmp_path):
    path = write(tmp_path / "elsewhere/a.csv", history(400))
    settings, _, _ = init(tmp_path / "bank", path)
    assert settings.input.withdrawals == str(path)
    before = by_day(read_withdrawals(tmp_path / "bank", settings.input)[0].table)
    write(path, history(400, form="%m/%d/%Y").replace(",", "."))
    assert by_day(read_withdrawals(tmp_path / "bank", settings.input)[0].table) == before


def test_flags_are_kept(tmp_path):
    settings, _, _ = init(tmp_path, write(tmp_path / "a.csv", history(9)), date_order="dmy", amount=None)
    assert settings.input.date_order == "dmy"


@pytest.mark.parametrize(
    ("days", "warning"), [(30, "rough plan, marked short_history"), (200, "short: 28 weeks")]
)
def test_init_warns_of_a_short_history(tmp_path, days, warning):
    assert warning in init(tmp_path, write(tmp_path / "a.csv", history(days)))[2]


def test_init_refuses_an_unknown_country(tmp_path):
    with pytest.raises(UserError, match="--country: unknown country"):
        starter_settings(tmp_path, write(tmp_path / "a.csv", csv(*daily())), "XX")


@pytest.mark.parametrize(
    ("name", "text", "key"),
    [
        ("a.csv", "atm_id,date,eod_balance / A,2024-01-20,5", "balances"),
        ("a.csv", "ATM;Tag;Endbestand / A;20.01.2024;5", "balances"),
        ("balances.csv", "atm_id,date,eod_balance,amount / A,2024-01-20,5,1", "balances"),
        ("a.csv", "atm_id,date,replenished,cash_returned / A,2024-01-20,5,1", "visits"),
        ("overrides.csv", "atm_id,week,amount / A,2024-01-22,5", "overrides"),
        ("a.csv", ",A,B / A,0,5 / B,6,0", "travel_times"),
        ("a.csv", "lat,lon,category / 41.1,29.1,cafe", "pois"),
    ],
)
def test_each_input_is_recognised(tmp_path, name, text, key):
    assert inspect_file(write(tmp_path / name, text)).describe().startswith(f"Read as [input] {key}\n")


def test_a_ledger_is_withdrawals_unless_it_is_inspected_as_balances(tmp_path):
    path = write(tmp_path / "balances.csv", "atm_id,date,withdrawn,balance,book / =A,2024-01-20,1,5,6")
    assert written(inspect_file(path).write_csv).endswith("amount\n=A,2024-01-20,1\n")
    assert written(inspect_file(path, "balances").write_csv).endswith("\nbalance,'=A,2024-01-20,5\n")
    assert written(inspect_file(path, keys=["balances.balance=book"]).write_csv).endswith(",6\n")
    with pytest.raises(UserError, match=r"--key: reading\.balances\.decimal: "):
        inspect_file(path, keys=["balances.decimal=dot"])


def test_init_takes_and_checks_the_other_files(tmp_path):
    withdrawals = write(tmp_path / "a.csv", history(400))
    others = {"visits": write(tmp_path / "v.csv", "ATM;Date;x;y / A;20/01/2024;9;2 / Z;20/01/2024;9;2")}
    with pytest.raises(UserError, match=r"--key visits\.amount="):
        init(tmp_path, withdrawals, others=others)
    settings, _, warnings = init(tmp_path, withdrawals, others=others, keys=["visits.added=x"])
    assert settings.input.visits == "v.csv" and settings.input.reading == {"visits": {"added": "x"}}
    assert settings.visits.arrives_at and '"Z"' in warnings
