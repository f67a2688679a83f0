import pytest

from atm_pipeline_tests.ingest.exports import Read, csv, daily, refusal

ONE, TWO = "2024-01-13", "2024-01-14"
DAYS = {("A1", ONE): 100, ("A1", TWO): 200, ("B2", ONE): 300, ("B2", TWO): 500}


def long(header, row):
    remarks = {ONE: "high demand", TWO: "low balance"}
    rows = [
        row.format(a=atm, d=date, m=amount, n=int(date[-2:]), r=remarks[date])
        for (atm, date), amount in DAYS.items()
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Terminal ID,Business Date,Cash Dispensed (EUR)", "{a},{d},{m}"),
        ("AMOUNT,DATE,ATMID", "{m},{d},{a}"),
        ("unique_id,ds,y", "{a},{d},{m}"),
        ("Tarih,ATM No,Yatırılan Tutar,Çekilen Tutar", "{d},{a},7,{m}"),
        ("Номер банкомата,Дата,Сумма", "{a},{d},{m}"),
        ("Mashine,Tarehe,Kiasi", "{a},{d},{m}"),
        (",id,atm_name,atm_id,date,amount", "0,{m},Mall,{a},{d},{m}"),
        ("atm,date,No of withdrawals,Amount withdrawn,Balance", "{a},{d},3,{m},9000"),
        ("atm,date,withdrawals,amount", "{a},{d},3,{m}"),
        ("atm,date,amount own,amount other,amount all", "{a},{d},{m},0,{m}"),
        ("atm,posting date,transaction date,amount", "{a},2024-02-01,{d},{m}"),
        ("atm,opening date,day,amount", "{a},2020-01-01,{d},{m}"),
        ("atm,day,month,year,amount", "{a},{n},1,2024,{m}"),
        ("atm,day_of_week,txn_year,txn_month,txn_date_set,amount", "{a},3,24,January,{n},{m}"),
        ("ATMID,TRANSDATE,DEPOSITAMOUNT,WITHDRAWALAMOUNT,TXNCOUNT", "{a},{d},7,{m},3"),
        ("atm,date,amount,remark", "{a},{d},{m},{r}"),
        ("p,q,date,amount", "{a},x{a},{d},{m}"),
        ("", "{a},202401{n},{m}"),
        ('"atm,date,""amount"""', '"{a},{d},""{m}"""'),
        ("atm,date,amount,status", "{a},{d},{m},error {n}"),
    ],
)
def test_long_headers(tmp_path, header, row):
    assert Read(tmp_path, long(header, row)).days == DAYS


def test_columns_can_be_named(tmp_path):
    text = "Report\n" + long("p,q,y1,m1,d1,r,s", "x,{a},2024,1,{n},{m},1")
    read = Read(tmp_path, text, atm_id="Q", date="y1,m1,d1", amount="r + #7")
    assert read.days == {key: amount + 1 for key, amount in DAYS.items()}
    message = refusal(tmp_path, text, atm_id="q", date="y1,m1,d1", amount="cash")
    assert 'no column "cash"' in message and '"y1"' in message


@pytest.mark.parametrize(
    ("header", "row", "flag"),
    [
        ("atm,date,amount own,amount other", "{a},{d},{m},70", "--amount"),
        ("atm,date,balance", "{a},{d},{m}", "--amount"),
        ("atm,date,transaction count", "{a},{d},{m}", "--amount"),
        ("atm,value date,booking date,amount", "{a},{d},2024-02-01,{m}", "--date"),
        ("atm,amount", "{a},{m}", "--date"),
        ("atm no,terminal id,date,amount", "{a},{m},{d},{m}", "--atm-id"),
        ("p,date,amount", "{n},{d},{m}", "--atm-id"),
        ("ATMID,DATE,CASHBALANCE", "{a},{d},{m}", "--amount"),
        ("atm,date,amount,withdrawn", "{a},{d},90000,{m}", "--amount"),
    ],
)
def test_doubt_about_a_column_names_its_flag(tmp_path, header, row, flag):
    assert flag in refusal(tmp_path, long(header, row))


@pytest.mark.parametrize(
    "text",
    [
        f"Date,A1,B2 / {ONE},100,300 / {TWO},200,500",
        f",A1,B2,Total / {ONE},100,300,400 / {TWO},200,500,700 / Total,300,800,1100",
        f"date,weekday,month,holiday,A1,B2,ATM (mean), / "
        f"{ONE},Sat,1,0,100,300,200,9 / {TWO},Sun,1,1,200,500,350,",
        f"Notes / Series,A1,B2 / Start year,2024,2024 / Set,full,full / "
        f"{ONE},100,300 / {TWO},200,500 / ,300,800",
        f",amount,amount / atm_id,A1,B2 / date,, / {ONE},100,300 / {TWO},200,500",
        f"ATM,{ONE},{TWO},Total / A1,100,200,300 / B2,300,500,800 / Grand Total,400,700,1100",
        "Region,Terminal,13/01/2024,14/01/2024 / N,A1,100,200 / S,B2,300,500 / ,,400,700",
        f"ATM,A1,B2 / Date,Amount,Amount / {ONE},100,300 / {TWO},200,500",
        f"Date,A1,B2,usd / {ONE},100,300,1.1 / {TWO},200,500,1.2",
        "atm,45304,45305 / A1,100,200 / B2,300,500",
    ],
)
def test_wide(tmp_path, text):
    assert Read(tmp_path, text).days == DAYS


@pytest.mark.parametrize(
    "atms",
    [
        ("45001", "45002", "45003"),
        ("0012", "13E4", "NA"),
        ("Cash & Carry", "Holiday Inn", "Mall", "Total Station"),
    ],
)
def test_wide_atms_of_any_name(tmp_path, atms):
    rows = [",".join(["Date", *atms]), *(day + ",50" * len(atms) for day in (ONE, TWO))]
    assert Read(tmp_path, "\n".join(rows)).atms == sorted(atms)


def test_an_atm_may_be_called_terminal(tmp_path):
    rows = [f"{line[2:]},1.2e2" for line in daily()]
    assert Read(tmp_path, "\n".join(["Date,Terminal,Mall", *rows])).atms == ["Mall", "Terminal"]


def test_a_bad_cell_of_a_wide_file_costs_only_itself(tmp_path):
    rows = [f"{line[2:]},{'oops' if n == 3 else 7}" for n, line in enumerate(daily())]
    read = Read(tmp_path, "\n".join(["date,A1,B2", *rows]))
    assert len(read.days) == 79
    assert read.rejected[["line", "text"]].to_numpy().tolist() == [[5, "[B2] 2024-01-04 | 103 | oops"]]


def test_cash_in_and_out_are_not_two_atms(tmp_path):
    text = f"Date,CashIn,CashOut / {ONE},5,100 / {TWO},,200"
    assert Read(tmp_path, text, "mall_2024-01.csv").days == {("mall", ONE): 100, ("mall", TWO): 200}
    assert "--amount" in refusal(
        tmp_path, f"Date,ATM1 out,ATM1 deposits,ATM2 out / {ONE},1,2,3 / {TWO},1,2,3"
    )


@pytest.mark.parametrize("names", ["In,Out", "Debit,Credit", "Cassette 1,Cassette 2", "Umsätze,Feuchte"])
def test_one_atms_figures_are_not_atms(tmp_path, names):
    assert "--amount" in refusal(tmp_path, f"Date,{names} / {ONE},50000,70 / {TWO},60000,80")


def test_row_numbers_without_a_header_cell(tmp_path):
    assert len(Read(tmp_path, csv(*(f"{n},{line}" for n, line in enumerate(daily(), 1)))).days) == 40


def test_totals_and_notes_are_listed_but_are_no_faults(tmp_path):
    rows = [
        f"A1,{ONE},100",
        f"A1,{TWO},200",
        "A1 Total,,300",
        f"B2,{ONE},300",
        f"B2,{TWO},500",
        "B2,Subtotal,800",
    ]
    read = Read(tmp_path, csv(*rows, f"All ATMs,{ONE},400", ",,1100", "Printed by the back office"))
    assert read.days == DAYS and read.rejected["line"].tolist() == [4, 7, 8, 9, 10]


def test_subtotals_are_told_from_atms_by_their_amounts(tmp_path):
    atms = [line for n, atm in enumerate("ABC") for line in daily(atm=atm, amount=100 * n)]
    total = [f"{{}},{line.split(',')[1]},{300 + 3 * n}" for n, line in enumerate(daily())]
    for name in ("North total", "Yhteensä"):
        assert Read(tmp_path, csv(*atms, *(line.format(name) for line in total))).atms == list("ABC")
    assert "Total Station" in Read(tmp_path, csv(*atms, *daily(atm="Total Station"))).atms
