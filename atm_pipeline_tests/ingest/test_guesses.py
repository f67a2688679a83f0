"""Guesses held against the rest of the file, kinds of rows, and data that is not daily."""

import pandas as pd
import pytest

from atm_pipeline.ingest.inspection import inspect_file
from atm_pipeline_tests.ingest.exports import Read, csv, daily, refusal, write
from atm_pipeline_tests.ingest.test_layouts import DAYS, long

YEAR = pd.date_range("2023-01-01", "2023-12-31")


def journal(column, kinds):
    rows = [f"A,2024-01-{day} {9 + n}:00,{kind},{10**n}" for day in (13, 14) for n, kind in enumerate(kinds)]
    return "\n".join([f"atm,time,{column},amount", *rows])


@pytest.mark.parametrize("column", ["txn_type_id", "Proc Code", "TRAN_CD", "result", "İşlem Tipi"])
@pytest.mark.parametrize("kinds", [("1", "2", "4"), ("XA", "XB", "Q")])
def test_coded_kinds_need_a_choice(tmp_path, column, kinds):
    text = journal(column, kinds)
    assert "--where" in refusal(tmp_path, text, amount="amount")
    assert Read(tmp_path, text, where=f"{column}={kinds[1]}").amounts == [10, 10]
    everything = Read(tmp_path, text, where=f"{column}=*")
    assert everything.amounts == [111, 111] and not everything.notices


@pytest.mark.parametrize(
    ("column", "kinds"), [("laji", "127"), ("card type", "VMA"), ("type", ("On-us", "Off-us", "Visa"))]
)
def test_any_other_column_that_splits_a_day_is_announced(tmp_path, column, kinds):
    read = Read(tmp_path, journal(column, kinds))
    assert read.amounts == [111, 111] and f'differ in "{column}" were added up' in read.notices


@pytest.mark.parametrize(
    ("column", "cash", "other"),
    [
        ("deposit_flag", "", "X"),
        ("is_deposit", "0", "1"),
        ("Reversed", "N", "Y"),
        ("success", "true", "false"),
        ("error_code", "", "51"),
        ("type", "", "DEP"),
        ("type", "", "Q7"),
        ("status", "", "declined"),
    ],
)
def test_rows_that_are_marked_need_a_choice(tmp_path, column, cash, other):
    text = journal(column, (cash, other, cash))
    assert "--where" in refusal(tmp_path, text)
    assert Read(tmp_path, text, where=f"{column}={cash}").amounts == [101, 101]
    assert Read(tmp_path, text, where=f"{column}=*").amounts == [111, 111]


@pytest.mark.parametrize(("column", "kinds"), [("laji", ("", "x", "")), ("type", ("CW", "", "CW"))])
def test_blanks_beside_one_label_are_announced(tmp_path, column, kinds):
    read = Read(tmp_path, journal(column, kinds))
    assert read.amounts == [111, 111] and f'differ in "{column}"' in read.notices


@pytest.mark.parametrize("column", ["error_code", "deposit_flag", "type", "remark"])
def test_a_mark_in_a_daily_file_is_no_kind(tmp_path, column):
    rows = [f"{line},{'X' * (n % 9 == 0)}" for n, line in enumerate(daily())]
    read = Read(tmp_path, "\n".join([f"atm,date,amount,{column}", *rows]))
    assert len(read.days) == 40 and not read.notices


@pytest.mark.parametrize(
    ("column", "marked", "cash"),
    [("error_code", "51,declined,5", 7), ("error_code", "51,ok,0", 7), ("is_reversal", "Y,ok,-7", 0)],
)
def test_a_mark_is_no_matter_where_the_status_or_the_amount_says_as_much(tmp_path, column, marked, cash):
    rows = [f"A,2024-01-{day} 09:00,,ok,7" for day in (13, 14)] + [f"A,2024-01-13 10:00,{marked}"]
    assert Read(tmp_path, "\n".join([f"atm,time,{column},status,amount", *rows])).amounts == [cash, 7]


def test_kinds_within_a_free_text(tmp_path):
    def text(cash, other, atms=1):
        rows = [
            f"A{n % atms},2024-01-{13 + n // 300} 10:{n % 59:02},{(other, cash, cash)[n % 3]} #{n % 150},5"
            for n in range(600)
        ]
        return "\n".join(["atm,time,details,amount", *rows])

    message = refusal(tmp_path, text("Withdrawal Quennell", "Deposit Quennell"))
    assert "--where" in message and "Quennell" not in message
    assert Read(tmp_path, text("Withdrawal", "Deposit"), where="details=withdrawal*").amounts == [1000, 1000]
    assert "speaks of other transactions" in Read(tmp_path, text("Slip", "Deposit")).notices
    assert not Read(tmp_path, text("Withdrawal lobby", "Transfer station", atms=150)).notices


def test_kinds_that_never_share_a_day_are_read_with_a_notice(tmp_path):
    rows = [f"{line},{n % 3}" for n, line in enumerate(daily())]
    read = Read(tmp_path, "\n".join(["atm,date,amount,type", *rows]))
    assert len(read.days) == 40 and 'every "type"' in read.notices


def test_daily_totals_by_kind_are_added_once_their_column_is_named(tmp_path):
    text = "atm,date,txn_type_id,amount / A,2024-01-13,1,5 / A,2024-01-13,2,5"
    assert "--where" in refusal(tmp_path, text)
    read = Read(tmp_path, text, amount="amount")
    assert read.amounts == [10] and "were added up" in read.notices


def test_a_group_is_not_the_day_of_the_month(tmp_path):
    rows = [f"A,{day.year},{day.month},{1 + day.day // 7},5" for day in YEAR]
    assert "never passes 5" in refusal(tmp_path, "\n".join(["atm,year,month,day,amount", *rows]))


@pytest.mark.parametrize("weekday", ["%A", "%a", "%u", "%w"])
def test_weekdays_check_the_order_of_day_and_month(tmp_path, weekday):
    days = YEAR[YEAR.day <= 12]
    text = "\n".join(["atm,date,weekday,amount", *days.strftime(f"A,%d/%m/%Y,{weekday},5")])
    assert not Read(tmp_path, text, date_order="dmy").notices
    assert "do not fall on the weekday" in refusal(tmp_path, text, date_order="mdy")


def test_weekdays_that_contradict_plain_dates_get_a_notice(tmp_path):
    rows = [f"A,{day:%Y-%m-%d},{day + pd.Timedelta(days=1):%A},5" for day in YEAR]
    assert "2023-01-01 is a Sunday" in Read(tmp_path, "\n".join(["atm,date,wd,amount", *rows])).notices


@pytest.mark.parametrize("every", ["W", "2W", "ME", "QE", "3D"])
def test_what_is_not_daily_is_refused_but_can_be_inspected(tmp_path, every):
    text = csv(*pd.date_range("2021-01-01", "2023-12-31", freq=every).strftime("A,%Y-%m-%d,900"))
    assert "is not daily" in refusal(tmp_path, text)
    inspection = inspect_file(tmp_path / "export.csv")
    assert inspection.refusal is None and "No plan can rest on this" in inspection.describe()


def test_older_history_by_month_is_refused_and_a_market_day_is_not(tmp_path):
    days = YEAR.strftime("A,%Y-%m-%d,100")
    months = pd.date_range("2022-01-01", periods=12, freq="ME").strftime("A,%Y-%m-%d,3000")
    assert 'from 2022-01-31, "A"' in refusal(tmp_path, csv(*months, *days))
    read = Read(tmp_path, csv(*days, *YEAR[::7].strftime("Market,%Y-%m-%d,200")))
    assert len(read.days) == 365 + 53 and 'a week or a month: "Market"' in read.notices
    assert '"B" has one large' in refusal(tmp_path, csv(*days, *YEAR[::7].strftime("B,%Y-%m-%d,700")))


def on_a_calendar(paid, atms="AB", before=None):
    """Zeros but on the days that are `paid`. From `before` on, it is daily."""
    amounts = pd.Series(3000 * YEAR.isin(paid), YEAR).mask((before or "2024") <= YEAR, 100)
    return [f"{atm},{day:%Y-%m-%d},{amount}" for atm in atms for day, amount in amounts.items()]


@pytest.mark.parametrize("every", ["W", "ME", "BME", "QE"])
def test_totals_with_zeros_between_them_are_not_daily(tmp_path, every):
    paid = pd.date_range(YEAR[0], YEAR[-1], freq=every)
    assert "is not daily" in refusal(tmp_path, csv(*on_a_calendar(paid)))


def test_zeros_between_older_totals_and_at_a_market_and_at_quiet_machines(tmp_path):
    assert "not daily throughout" in refusal(tmp_path, csv(*on_a_calendar(YEAR[::7], before="2023-07")))
    for others in ([], YEAR.strftime("A,%Y-%m-%d,100")):
        assert 'a month: "M"' in Read(tmp_path, csv(*on_a_calendar(YEAR[::7], "M"), *others)).notices
    for share in (0.03, 0.15, 0.6):
        quiet = YEAR.to_series().sample(frac=share, random_state=0)
        assert not Read(tmp_path, csv(*on_a_calendar(quiet))).notices


def test_working_days_and_quiet_machines_are_daily(tmp_path):
    for days in (YEAR[YEAR.day_of_week < 5], YEAR.to_series().sample(frac=0.2, random_state=0).index):
        assert not Read(tmp_path, csv(*days.strftime("A,%Y-%m-%d,100"))).notices


@pytest.mark.parametrize("other", ["Prior_Withdrawals", "Withdrawals last year", "cash back"])
def test_the_plain_header_wins_over_a_qualified_one(tmp_path, other):
    assert Read(tmp_path, long(f"atm,date,{other},Withdrawals", "{a},{d},4{n},{m}")).days == DAYS


@pytest.mark.parametrize("names", ["plz,luftdruck", "altitude,wind_speed", "luftdruck,hour"])
def test_figures_that_are_no_cash_are_not_offered(tmp_path, names):
    rows = [f"{line[:12]},{9100 + n % 3},{1000 + n}" for n, line in enumerate(daily())]
    message = refusal(tmp_path, "\n".join([f"atm,date,{names}", *rows]))
    assert "no column that clearly holds the cash" in message and names.split(",")[0] not in message


def test_a_figure_that_describes_the_atm_is_not_its_amount(tmp_path):
    rows = [f"{line[:12]},{height}" for atm, height in (("A", 12), ("B", 900)) for line in daily(atm=atm)]
    assert "no column that clearly holds" in refusal(tmp_path, "\n".join(["atm,date,höhe", *rows]))


def test_inspect_shows_every_notice(tmp_path):
    path = write(tmp_path / "a.csv", csv(*daily(), *daily(9, "B", -900)))
    assert "Left out 9 amounts" in inspect_file(path, sign="positive").describe()
