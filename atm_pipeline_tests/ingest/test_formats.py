import bz2
import datetime as dt
import gzip
import io
import lzma
import zipfile
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from atm_pipeline.ingest.files import limits
from atm_pipeline_tests.ingest.exports import Read, csv, daily, refusal, workbook

TEXT = "atm_id,date,amount\n0012,2024-01-13,1200.5\nŞişli,2024-01-14,300\n"
DAYS = {("0012", "2024-01-13"): 1200.5, ("Şişli", "2024-01-14"): 300}
ROWS = [
    ["ATM", "Date", "Amount"],
    ["0012", dt.date(2024, 1, 13), 1200.5],
    ["Şişli", dt.date(2024, 1, 14), 300],
]


def zipped(data, name="export.csv"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression_is_told_from_the_content(tmp_path, pack):
    assert Read(tmp_path, pack(TEXT.encode())).days == DAYS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1254"])
def test_encodings(tmp_path, encoding):
    assert Read(tmp_path, TEXT.encode(encoding)).days == DAYS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Müller Straße", "cp1252"),
        ("São João", "cp1252"),
        ("Kadıköy Çarşı", "cp1254"),
        ("Łódź Śródmieście", "cp1250"),
        ("Москва Тверская улица", "cp1251"),
        ("Дана Затави", "cp1251"),
        ("北京市朝阳区建国路支行", "gb18030"),
        ("서울 강남역 지점", "cp949"),
        ("東京駅前しんじゅく支店", "cp932"),
    ],
)
def test_a_guessed_code_page_is_announced(tmp_path, name, encoding):
    read = Read(tmp_path, csv(*daily(3, name)).encode(encoding))
    assert read.atms == [name]
    assert f"read as {encoding}" in read.notices and "--encoding" in read.notices


def test_a_code_page_can_be_given_and_does_not_spoil_unicode(tmp_path):
    assert Read(tmp_path, csv("Þór,2024-01-01,1").encode("cp1252"), encoding="cp1252").atms == ["Þór"]
    assert Read(tmp_path, TEXT, encoding="cp1252").days == DAYS


def test_one_stray_byte_leaves_the_rest_as_utf8(tmp_path):
    assert Read(tmp_path, TEXT.encode() + b"Caf\xe9,2024-01-14,5").atms == ["0012", "Café", "Şişli"]


@pytest.mark.parametrize(
    "text",
    [
        TEXT.replace(",", "\t"),
        TEXT.replace(",", "|"),
        TEXT.replace(",", ";").replace(".", ","),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", ",\n"),
        TEXT.replace("\n", "\n\n"),
        TEXT.replace(",", " , "),
        TEXT.replace(",1200.5", ', "1,200.5"'),
        TEXT + ",,\n,,\n\x1a",
        "sep=;\n" + TEXT.replace(",", ";"),
        "Withdrawals, by ATM, daily\nPrinted, 2024-02-01, page, 1\n\n" + TEXT.replace(",", ";"),
        "Bank,Example\nDate,2024-02-01\nATM,all\n\n" + TEXT + "Total,,1500.5\nEnd of report\n",
        TEXT.replace("amount\n", "amount\n,,TRY\n"),
        TEXT.replace("Şişli", "atm_id,date,amount\nŞişli"),
        TEXT.partition("\n")[2] + "0012,2024-01-14,\nŞişli,2024-01-13,",
    ],
)
def test_dialects(tmp_path, text):
    assert Read(tmp_path, text.encode()).days == DAYS


def test_lines_are_those_of_the_file(tmp_path):
    lines = ["Title", "", "atm_id,date,amount,note", 'B,2024-01-01,5,"two\nlines"', "", "B,2024-01-02,oops,"]
    read = Read(tmp_path, "\n".join(lines + [f"{line},x" for line in daily()]))
    assert read.rejected.to_numpy().tolist() == [
        ["export.csv", 7, "the amount is not a number", "B | 2024-01-02 | [not shown]"]
    ]


def test_a_long_file_with_a_title_and_scattered_short_rows(tmp_path):
    start = pd.Timestamp("2024-01-01")
    times = pd.date_range(start, periods=120_000, freq="s").astype(str)
    rows = [f"ATM {n % 7},{time},1" + f",{'x' * 270}" * (n % 5000 > 0) for n, time in enumerate(times)]
    read = Read(tmp_path, "\n".join(["Journal", "atm,time,amount,remark", *rows, "X,soon,1,note"]))
    assert sum(read.amounts) == 120_000 and read.rejected["line"].tolist() == [120_003]


def test_an_unquoted_thousands_comma_is_not_read_as_one(tmp_path):
    read = Read(tmp_path, csv(*daily(), "B,2024-01-01,1,234"))
    assert read.atms == ["A"]
    assert "more cells than the header" in read.rejected["reason"][0]


def test_an_open_quotation_mark_does_not_swallow_rows(tmp_path):
    rows = ["atm_id,date,amount,note", 'B,2024-01-01,5,"open', *(f"{line},x" for line in daily(5))]
    assert "line 2: a quotation mark" in refusal(tmp_path, "\n".join(rows))


def test_xlsx_with_a_title_and_a_sheet_of_notes(tmp_path):
    workbook(tmp_path / "a.xlsx", About=[["Read me"], ["first"]], Data=[["Report"], [], *ROWS], Empty=[])
    assert Read(tmp_path, withdrawals="a.xlsx").days == DAYS


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for line, row in enumerate(ROWS):
        for column, value in enumerate(row):
            sheet.write(line, column, value, xlwt.easyxf(num_format_str="D-MMM-YY" if column == 1 else "0"))
    book.save(tmp_path / "a.xls")
    assert Read(tmp_path, withdrawals="a.xls").days == DAYS


def test_a_stored_number_is_exact_beside_numbers_typed_as_text(tmp_path):
    rows = [ROWS[0], [8526.0, "2024-01-01", 12.345], [8526, "2024-01-02", "1.234,5"]]
    workbook(tmp_path / "a.xlsx", Data=rows)
    assert Read(tmp_path, withdrawals="a.xlsx").days == {
        ("8526", "2024-01-01"): 12.345,
        ("8526", "2024-01-02"): 1234.5,
    }


def test_an_atm_merged_over_rows_holds_for_each(tmp_path):
    book = workbook(tmp_path / "a.xlsx", Data=[ROWS[0], ["A", "2024-01-01", 1], [None, "2024-01-02", 2]])
    book["Data"].merge_cells("A2:A3")
    book.save(tmp_path / "a.xlsx")
    assert Read(tmp_path, withdrawals="a.xlsx").days == {("A", "2024-01-01"): 1, ("A", "2024-01-02"): 2}


def test_rival_sheets_need_a_choice_and_yearly_ones_do_not(tmp_path):
    later = [ROWS[0], ["0012", dt.date(2025, 1, 1), 7]]
    workbook(tmp_path / "a.xlsx", Actual=ROWS, Forecast=later)
    assert "--sheet" in refusal(tmp_path, withdrawals="a.xlsx")
    assert Read(tmp_path, withdrawals="a.xlsx", sheet="actual").days == DAYS
    assert len(Read(tmp_path, withdrawals="a.xlsx", sheet="*").days) == 3
    workbook(tmp_path / "a.xlsx", **{"2024": ROWS, "2025": later})
    assert len(Read(tmp_path, withdrawals="a.xlsx").days) == 3


@pytest.mark.parametrize(
    ("dates", "amounts"),
    [
        ([dt.date(2024, 1, 13)] * 2, [12.345, None]),
        ([pd.Timestamp("2024-01-13 00:30", tz="Asia/Tokyo")] * 2, [Decimal("12.345"), None]),
        ([20240113] * 2, [12.345, float("nan")]),
    ],
)
def test_parquet_types(tmp_path, dates, amounts):
    table = pa.table({"atm_id": [12345678901.0, 2.0], "date": dates, "amount": amounts, "tags": [[1], [2]]})
    pq.write_table(table, tmp_path / "a.parquet")
    assert Read(tmp_path, withdrawals="a.parquet").days == {("12345678901", "2024-01-13"): 12.345}


def test_partitioned_parquet(tmp_path):
    table = pa.table(
        {"atm_id": ["0012", "Şişli"], "date": ["2024-01-13", "2024-01-14"], "amount": [1200.5, 300]}
    )
    pq.write_to_dataset(table, tmp_path / "lake", partition_cols=["atm_id"])
    assert Read(tmp_path, withdrawals="lake").days == DAYS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"atm_id,date,amount", "no rows"),
        (gzip.compress(TEXT.encode())[:-9], "cannot be unpacked"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot be opened as a workbook"),
        (b"<html><table></table></html>", "HTML"),
        (bytes(range(256)) * 9, "not a table"),
        (b"x" * (limits.MAX_LINE_BYTES + 9), "line longer"),
        (b"a," * limits.MAX_COLUMNS + b"a", "limit is 100,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_the_cause(tmp_path, content, cause):
    assert cause in refusal(tmp_path, content)


def test_a_file_that_inflates_without_end_is_refused(tmp_path):
    assert "inflates past the limit" in refusal(tmp_path, gzip.compress(b"A,2024-01-01,1\n" * 500_000) * 3000)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "export.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    assert "limit of 8,192 MiB" in refusal(tmp_path)


def test_a_cell_in_a_sheets_far_corner_is_refused(tmp_path):
    book = workbook(tmp_path / "a.xlsx", Data=ROWS)
    book["Data"]["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    assert "cells or more" in refusal(tmp_path, withdrawals="a.xlsx")


@pytest.mark.parametrize("end", ["\n", "\r"])
def test_the_limit_on_a_line_holds_anywhere_in_the_file(tmp_path, end):
    def text(length):
        last = "B,2024-01-01,5,".ljust(length, "x")
        return end.join(["atm,date,amount,note", *(f"{line}," for line in daily()), last, ""]).encode()

    assert len(Read(tmp_path, text(limits.MAX_LINE_BYTES)).days) == 41
    assert "line longer" in refusal(tmp_path, text(limits.MAX_LINE_BYTES + 1))


def test_a_long_file_of_cents_is_streamed_and_reads_the_same(tmp_path, monkeypatch):
    rows = [line for atm in range(9) for line in daily(atm=f"Ş{atm}", amount=100.25 + 50 * atm)]
    text = "\ufeff" + csv(*rows, "B,2024-01-01,", "B,2024-01-02,oops", "B,2024-01-03,$7.50")
    expected = Read(tmp_path, text)
    for name in ("files.text.LONG_BYTES", "files.delimited.LONG_BYTES", "rows.figures._MANY_ROWS"):
        monkeypatch.setattr(f"atm_pipeline.ingest.{name}", 10)
    monkeypatch.setattr("atm_pipeline.ingest.files.cells._BLOCK_ROWS", 50)
    read = Read(tmp_path, text)
    assert read.days == expected.days and read.amounts[0] == 7.5 and read.rejected.equals(expected.rejected)
