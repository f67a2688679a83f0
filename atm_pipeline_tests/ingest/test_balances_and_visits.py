"""Balances and visits as banks keep them."""

import datetime as dt
import itertools

import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.planner_files import read_planner_entries
from atm_pipeline.settings.inputs import InputSettings
from atm_pipeline_tests.ingest.exports import workbook
from atm_pipeline_tests.ingest.test_side_tables import entries


def rows(result, *columns):
    """Each row's day of the month, and its cells in those columns. An empty cell is None."""
    table = result.table.assign(date=result.table["date"].dt.day)[["date", *columns]].astype(object)
    return [tuple(row) for row in table.where(table.notna(), None).to_numpy()]


def balances(folder, text, **own):
    return entries(folder, "balances", text, reading={"balances": own})


def visits(folder, text, **own):
    return entries(folder, "visits", text, reading={"visits": own})


def in_any_order(header, *lines):
    return [" / ".join([header, *order]) for order in itertools.permutations(lines)]


@pytest.mark.parametrize(
    "text",
    [
        "atm_id,date,eod_balance,amount / A,2025-06-14,900,120",
        "atm_id,date,cash_dispensed,closing_level / A,2025-06-14,120,900",
        "ATM,Business date,Opening balance,Loaded,Dispensed,Closing balance / A,14/06/2025,1020,0,120,900",
        "atm_id,date,Balance (opening),Balance (closing) / A,2025-06-14,1020,900",
        "atm_id,transaction_date,balance,day_of_week / A,2025-06-14,900,Saturday",
        "atm_id,day,transactionTime,balance / A,Saturday,2025-06-14,900",
        "atm_id,closing_date,min_balance,cash_on_hand,capacity / A,2025-06-14,50,900,5000",
        "id,year,month,day,amount / A,2025,6,14,900",
        "Geldautomat;Stichtag;Anfangsbestand;Auszahlungen;Endbestand / A;14.06.2025;1.020,00;120,00;900,00",
        "Terminal No;Tarih;Çekilen Tutar;Gün Sonu Bakiyesi / A;14.06.2025;120;900",
        "Cajero,Fecha,Saldo inicial,Dispensado,Saldo final / A,14/06/2025,1020,120,900",
        "Банкомат;Дата;Выдано;Остаток на конец дня / A;14.06.2025;120;900",
        "atm_id,date,opening_balance / A,2025-06-15,900",
        "GAB;Date;Solde d'ouverture / A;15/06/2025;900",
        "atm_id,date,cassette_1,cassette_2,cassette_3 / A,2025-06-14,500,400,",
        "atm_id,date,cassette_1,cassette_2,total / A,2025-06-14,500,400,900",
        "atm,date,cass1_denom,cass1_count,cass1_value,cass2_denom,cass2_count,cass2_value / "
        "A,2025-06-14,50,10,500,20,20,400",
        "atm_id,date,Cassette A,Cassette B / A,2025-06-14,500,400",
        "atm,date,Cassette position,Cassette balance / A,2025-06-14,Top,500 / A,2025-06-14,Bottom,400",
        "atm_id,date,Cash level %,fill_level,Cash / A,2025-06-14,45,45,900",
        "atm_id,date,balance,State,Opening time / A,2025-06-14,900,OH,08:00",
        "atm_id,date,Reading,balance / A,2025-06-15,Opening,900",
        "Automaat;Datum;Beginsaldo;Eindsaldo / A;14-06-2025;1020;900",
        "atm_id,date,balance_50,balance_20 / A,2025-06-14,500,400",
        "atm_id,date,cassette,balance / A,2025-06-14,1,450 / A,2025-06-14,2,450",
        "atm_id,date,cassette,balance / A,2025-06-14,1,500 / A,2025-06-14,2,400 / A,2025-06-14,Total,900",
        "atm_id,date,cassette,balance / A,2025-06-14,1,500 / A,2025-06-14,2,400 / A,2025-06-14,2,400",
        "atm_id,date,denomination,notes,value / A,2025-06-14,50,10,500 / A,2025-06-14,20,20,400",
        "atm_id,date,denomination,balance / A,2025-06-14,50,250 / A,2025-06-14,50,250 / A,2025-06-14,20,400",
        "atm_id,date,type,amount / A,2025-06-14,Dispensed,120 / A,2025-06-14,Closing balance,900",
        "atm_id,date,balance,status / A,2025-06-14,900,Online / A,2025-06-15,0,Offline",
        "atm_id,date,balance,status / A,2025-06-14,900,Open",
        "atm_id,date,balance / A,2025-06-14 00:00:00,900",
        "atm_id,2025-06-14 / A,900",
        "atm_id,cassette,2025-06-14 / A,1,500 / A,2,400",
        "date,A / 2025-06-14,900",
    ],
)
def test_one_closing_balance_however_it_is_written(tmp_path, text):
    assert rows(balances(tmp_path, text), "atm_id", "amount", "minute") == [(14, "A", 900, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("atm_id,date,cash_dispensed / A,2025-06-14,120", "no column that clearly holds the balance"),
        ("atm_id,date,notes_remaining / A,2025-06-14,120", "no column that clearly holds the balance"),
        ("atm_id,date,ledger balance,physical balance / A,2025-06-14,9,8", "several columns"),
        ("atm_id,date,amount,kassa / A,2025-06-14,120,900", "several columns"),
        ("atm_id,date,balance / A,2025-06-14,500 / A,2025-06-14,400", "line [23]: another row has the same"),
        (
            "atm_id,date,lokero,balance / A,2025-06-14,a,5 / A,2025-06-14,b,5 / A,2025-06-14,c,5",
            "another row",
        ),
        ("atm_id,date,currency,balance / A,2025-06-14,EUR,5 / B,2025-06-14,USD,4", "currency=VALUE"),
        ("atm_id,date,status,balance / A,2025-06-14,7,5 / A,2025-06-15,9,4", "status=VALUE"),
        (
            "atm_id,date,balance,deposit_bin / A,2025-06-14,5,1 / A,2025-06-15,4,2 / A,2025-06-16,4,x",
            "line 4",
        ),
        ("atm,date,cassette,amount,balance / A,2025-06-14,1,5,9 / A,2025-06-14,2,4,9", "whole machine's"),
        ("date,balance / 2025-06-14,5", r"\[input.reading.balances\].*--key balances.atm_id="),
    ],
)
def test_balances_that_only_the_user_can_explain(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        balances(tmp_path, text)


def test_keys_settle_what_a_file_leaves_open(tmp_path):
    text = "laite,pvm,lokero,alku,loppu / A,2025-06-14,a,600,500 / A,2025-06-14,b,450,400"
    named = {"atm_id": "laite", "cassette": "lokero"}
    assert rows(balances(tmp_path, text, amount="loppu", **named), "amount") == [(14, 900)]
    assert rows(balances(tmp_path, text, opening_balance="alku", **named), "amount") == [(13, 1050)]
    twice = "atm_id,date,balance / A,2025-06-14,400 / A,2025-06-14,500"
    assert rows(balances(tmp_path, twice, layout="transactions"), "amount") == [(14, 900)]
    assert rows(balances(tmp_path, twice, layout="daily"), "amount") == [(14, 500)]
    with pytest.raises(UserError, match=r'unknown key "casette". Did you mean "cassette"'):
        balances(tmp_path, text, casette="lokero")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("timestamp", "2025-06-14 {}:00"),
        ("date", "14.06.2025 {}"),
        ("date,time", "2025-06-14,{}"),
        ("business_date,read_at", "2025-06-14,2025-06-14T{}:00"),
    ],
)
def test_readings_keep_their_times_in_any_order(tmp_path, header, form):
    readings = [f"A,{form.format(time)},{cash}" for time, cash in (("00:00", 9), ("06:30", 8), ("23:45", 7))]
    for text in in_any_order(f"atm_id,{header},balance", *readings):
        assert rows(balances(tmp_path, text), "minute", "amount") == [(14, 0, 9), (14, 390, 8), (14, 1425, 7)]


def test_a_spreadsheets_serials_keep_their_times(tmp_path):
    result = balances(tmp_path, "atm_id,date,balance / A,45822.75,7 / A,45822,9")
    assert rows(result, "minute", "amount") == [(14, 0, 9), (14, 1080, 7)]


def test_a_workbook_keeps_a_reading_at_midnight(tmp_path):
    moments = [dt.datetime(2025, 6, 14, 23, 45), dt.datetime(2025, 6, 14)]
    workbook(
        tmp_path / "b.xlsx",
        Withdrawals=[["atm_id", "date", "amount"], ["A", dt.date(2025, 6, 14), 1]],
        Cash=[
            ["atm_id", "date", "balance"],
            *(["A", at, cash] for at, cash in zip(moments, (7, 9), strict=True)),
        ],
    )
    result = read_planner_entries(tmp_path, InputSettings(withdrawals="w", balances="b.xlsx"))
    assert rows(result, "minute", "amount") == [(14, 0, 9), (14, 1425, 7)]


def test_one_timed_reading_among_daily_ones_and_the_stated_hour(tmp_path):
    text = "atm_id,date,balance / " + " / ".join(f"A,2025-06-{day},5" for day in (11, 12, 13, "14 05:30"))
    assert [minute for _, minute in rows(balances(tmp_path, text), "minute")] == [None, None, None, 330]
    stated = entries(tmp_path, "balances", text, balances_at="6:00")
    assert rows(stated, "minute") == [(11, 360), (12, 360), (13, 360), (14, 330)]


def test_cassettes_that_report_one_after_another_are_one_reading(tmp_path):
    lines = ["A,2025-06-14 05:59:58,1,500", "A,2025-06-14 06:00:00,2,400"]
    lines += ["A,2025-06-14 18:00:00,1,50", "A,2025-06-14 18:00:00,2,40"]
    for text in in_any_order("atm_id,time,cassette,balance", *lines)[::5]:
        assert rows(balances(tmp_path, text), "minute", "amount") == [(14, 360, 900), (14, 1080, 90)]


def test_a_missing_cassette_is_named(tmp_path):
    lines = [f"A,2025-06-{day},{cassette},100" for day in (12, 13, 14) for cassette in (1, 2)][:-1]
    result = balances(tmp_path, " / ".join(["atm_id,date,cassette,balance", *lines]))
    assert "Fewer cassettes" in result.notices[0] and "line 6" in result.notices[0]


@pytest.mark.parametrize(
    "text",
    [
        "atm_id,date,balance,deposit_bin / A,2025-06-14,900,300",
        "atm_id,date,cassette_1,cassette_2,reject_bin / A,2025-06-14,500,100,300",
        "atm_id,date,available_cash,deposit_bin / A,2025-06-14,600,300",
        "atm,date,cassette,balance / A,2025-06-14,1,600 / A,2025-06-14,Deposit,250 / A,2025-06-14,Reject,50",
    ],
)
def test_a_balance_is_all_the_cash_and_its_bin_is_kept(tmp_path, text):
    assert rows(balances(tmp_path, text), "amount", "deposit_bin") == [(14, 900, 300)]


def test_opening_and_closing_rows(tmp_path):
    lines = ["A,2025-06-14,Opening,900", "A,2025-06-14,Closing,700", "A,2025-06-15,Opening,701"]
    for text in in_any_order("atm_id,date,balance_type,amount", *lines):
        assert rows(balances(tmp_path, text), "amount") == [(13, 900), (14, 700)]


def test_a_ledgers_balance_holds_on_each_of_its_rows(tmp_path):
    lines = ["A,2025-06-14 09:00,Withdrawal,100,800", "A,2025-06-14 10:00,Replenishment,200,1000"]
    result = balances(tmp_path, " / ".join(["atm_id,time,type,amount,balance", *lines]))
    assert rows(result, "minute", "amount") == [(14, 540, 800), (14, 600, 1000)]


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        ("load", "900", (900, None, None)),
        ("amount,van", "900,2", (900, None, None)),
        ("cash_returned,amount", "150,900", (900, None, 150)),
        ("replenished,cash_returned", "900,150", (None, 900, 150)),
        ("amount_added", "750", (None, 750, None)),
        ("residual,amount_added", "150,750", (900, 750, None)),
        ("balance_before,cash_in,cash_out", "150,900,-150", (900, 900, 150)),
        ("Balance before,Added,Balance after", "150,750,900", (900, 750, None)),
        ("type,amount", "Top-up,750", (None, 750, None)),
        ("Rücknahme,Befüllung", "150,900", (None, 900, 150)),
        ("İade Tutarı,Yüklenen Tutar", "150,900", (900, None, 150)),
        ("Monto devuelto,Monto cargado", "150,900", (900, None, 150)),
        ("load_50,load_20,notes_loaded", "500,400,30", (900, None, None)),
        ("planned_load,actual_load", "800,900", (900, None, None)),
        ("planned_load,actual_load", "800,", (800, None, None)),
        ("ordered_amount,delivered_amount", "800,750", (None, 750, None)),
        ("load,site", "900,Paper Mill", (900, None, None)),
        ("load,returned", '900.000,"1.500,5"', (900_000, None, 1500.5)),
        ("Montant chargé,Montant déchargé", "900,150", (900, None, 150)),
        ("load,added", ",750", (None, 750, None)),
    ],
)
def test_loads_are_told_from_cash_added_and_returned(tmp_path, columns, cells, expected):
    result = visits(tmp_path, f"atm_id,date,{columns} / A,2025-06-14,{cells}")
    assert rows(result, "amount", "added", "returned") == [(14, *expected)]


def test_an_empty_load_beside_a_column_that_is_not_understood_is_named(tmp_path):
    result = visits(tmp_path, "atm_id,date,load,laji / A,2025-06-13,900,Täyttö / A,2025-06-14,0,Huolto")
    assert "empties the machine" in result.notices[0] and "line 3" in result.notices[0]


def test_a_remark_that_speaks_of_cancelling_is_named(tmp_path):
    result = visits(tmp_path, "atm_id,date,load,comment / A,2025-06-14,900,cancelled by the carrier at noon")
    assert "speaks of cancelling" in result.notices[0] and "carrier" not in result.notices[0]


def test_cash_returned_alone_is_no_load(tmp_path):
    with pytest.raises(UserError, match="no column that clearly holds the load"):
        visits(tmp_path, "atm_id,date,cash_returned / A,2025-06-14,150")


@pytest.mark.parametrize(
    ("column", "label", "kind", "status"),
    [
        ("status", "Completed", "visit", "done"),
        ("status", "Scheduled", "visit", "booked"),
        ("status", "", "visit", None),
        ("status", "Cancelled", "no_load", "cancelled"),
        ("state", "REJECTED", "no_load", "cancelled"),
        ("result", "Not completed", "no_load", "missed"),
        ("status", "Rescheduled", "no_load", "moved"),
        ("service_type", "Maintenance", "no_load", "maintenance"),
        ("service_type", "Replenishment + maintenance", "visit", None),
        ("Stand", "storniert", "no_load", "cancelled"),
        ("Durum", "İptal edildi", "no_load", "cancelled"),
        ("Estado", "Realizado", "visit", "done"),
        ("cancelled", "Y", "no_load", "cancelled"),
        ("Cancelled on", "2025-06-13", "no_load", "cancelled"),
        ("Cancellation reason", "Weather", "no_load", "cancelled"),
        ("paper_replaced", "Y", "visit", None),
        ("is_cancelled", "false", "visit", None),
    ],
)
def test_a_visits_status_is_kept(tmp_path, column, label, kind, status):
    result = visits(tmp_path, f"atm_id,date,load,{column} / A,2025-06-14,900,{label}")
    assert rows(result, "kind", "status") == [(14, kind, status)]
    assert bool(result.notices) == (kind == "no_load")


def test_an_unknown_status_is_refused_until_the_user_says_what_it_means(tmp_path):
    text = "atm_id,date,load,status / A,2025-06-14,900,Klar / A,2025-06-15,,Avbokad"
    with pytest.raises(UserError, match=r'"Avbokad", "Klar".*status=VALUE'):
        visits(tmp_path, text)
    assert rows(visits(tmp_path, text, where="status=Klar"), "kind") == [(14, "visit")]
    said = visits(tmp_path, text, done="Klar", cancelled="Avbokad")
    assert rows(said, "kind", "status") == [(14, "visit", "done"), (15, "no_load", "cancelled")]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["900,Planned", "850,Done"], (850, "done")),
        (["900,Cancelled", "900,Done"], (900, "done")),
        (["900,Planned", "900,Cancelled"], (900, "cancelled")),
        (["900,Cancelled", "700,Planned"], (700, "booked")),
        (["0,Maintenance", "700,Planned"], (700, "booked")),
    ],
)
def test_what_became_of_a_days_visit_does_not_depend_on_the_order_of_rows(tmp_path, lines, expected):
    for text in in_any_order("atm_id,date,load,status", *(f"A,2025-06-14,{line}" for line in lines)):
        assert rows(visits(tmp_path, text), "amount", "status") == [(14, *expected)]


def test_a_visits_cassettes_add_up_and_two_timed_visits_stay(tmp_path):
    header = "atm_id,date,time,cassette,load"
    lines = ["A,2025-06-14,10:02,1,500", "A,2025-06-14,10:09,2,200", "A,2025-06-14,10:15,3,200"]
    assert rows(visits(tmp_path, " / ".join([header, *lines])), "minute", "amount") == [(14, 615, 900)]
    for text in in_any_order("atm_id,date,time,load", "A,2025-06-14,4:30 PM,7", "A,2025-06-14,09:00,5"):
        assert rows(visits(tmp_path, text), "minute", "amount") == [(14, 540, 5), (14, 990, 7)]


def test_two_crews_on_one_day_do_not_stop_the_run(tmp_path):
    others = "atm_id,date,load / " + " / ".join(f"{atm},2025-06-13,1" for atm in "BCD")
    for text in in_any_order(others, "A,2025-06-14,900", "A,2025-06-14,700"):
        result = visits(tmp_path, text)
        assert rows(result, "amount")[0] == (14, 700) and "only the lowest counts" in result.notices[0]


def test_of_our_own_orders_pasted_together_the_latest_mornings_holds(tmp_path):
    header = "atm_id,date,load,ordered_on,to_bring,expected_left,reason"
    lines = ["A,2025-06-14,500,2025-06-12,500,9,It runs dry.", "A,2025-06-14,600,2025-06-13,600,9,By hand."]
    for text in in_any_order(header, *lines, header):
        assert rows(visits(tmp_path, text), "amount", "added") == [(14, 600, None)]


def test_wide_visits_have_none_where_a_cell_is_blank_or_zero(tmp_path):
    result = visits(tmp_path, "atm_id,2025-06-13,2025-06-14,2025-06-15 / A,0,900,")
    assert rows(result, "amount") == [(14, 900)] and result.table["date"][0] == pd.Timestamp("2025-06-14")


@pytest.mark.parametrize("key", ["past_loads", "overrides"])
def test_a_rejected_weekly_load_is_left_out(tmp_path, key):
    result = entries(
        tmp_path, key, "atm_id,week,load,status / A,2025-06-02,5,Approved / A,2025-06-09,7,Rejected"
    )
    assert rows(result, "amount") == [(2, 5)] and "line 3" in result.notices[0]


@pytest.mark.parametrize(
    "dates",
    [
        "planned_date,actual_date",
        "scheduled_date,completed_on",
        "date,actual_date",
        "visit_date,Actual date",
        "Solldatum,Istdatum",
    ],
)
def test_a_visit_with_no_actual_date_yet_is_booked_for_its_planned_one(tmp_path, dates):
    lines = ["A,2025-06-13,2025-06-14,800", "A,2025-06-20,,900", "A,2025-06-27,,700", "A,2025-06-30,NULL,600"]
    result = visits(tmp_path, " / ".join([f"atm_id,{dates},load", *lines]))
    booked = [(20, 900, "booked"), (27, 700, "booked"), (30, 600, "booked")]
    assert rows(result, "amount", "status") == [(14, 800, None), *booked]


def test_visits_with_no_date_at_all_are_named_and_do_not_take_the_one_above(tmp_path):
    result = visits(tmp_path, "atm_id,actual_date,load / A,2025-06-14,800 / B,,900 / C,,700 / D,,600")
    assert rows(result, "atm_id") == [(14, "A")]
    assert "Left out 3 rows with no actual date, as on line 3" in result.notices[0]


def test_the_planned_date_serves_while_no_visit_has_been_made(tmp_path):
    text = "atm_id,order_date,planned_date,actual_date,load / A,2025-06-12,2025-06-14,,800"
    assert rows(visits(tmp_path, text), "amount") == [(14, 800)]


def test_an_activity_that_is_no_load_is_not_read_as_one(tmp_path):
    with pytest.raises(UserError, match=r'"activity" holds .* which may not all count'):
        visits(tmp_path, "atm_id,date,activity,amount / A,2025-06-13,Load,800 / A,2025-06-16,Unload,30")


def test_an_opening_balance_says_that_the_last_days_refill_is_not_seen(tmp_path):
    result = balances(tmp_path, "atm_id,date,opening_balance / A,2025-06-14,900")
    assert rows(result, "amount") == [(13, 900)]
    assert "A refill on the last day counts only if [input] visits has it" in result.notices[0]


@pytest.mark.parametrize("note", ["1000", "1,000.00", "1\xa0000", "1\u202f000", "1’000", "1E+03", "KRW 1000"])
def test_a_denomination_however_it_is_written(tmp_path, note):
    text = f'atm_id,date,denomination,notes_loaded / A,2025-06-14,"{note}",7 / A,2025-06-14,50,3'
    assert rows(visits(tmp_path, text), "amount", "in_1000") == [(14, 7150, 7000)]


def test_a_count_of_notes_with_no_denomination_is_never_taken_for_cash(tmp_path):
    text = "atm_id,date,denomination,count / A,2025-06-14,large,7"
    with pytest.raises(UserError, match="counts notes, but no denomination is given"):
        balances(tmp_path, text)
    result = balances(tmp_path, f"{text} / A,2025-06-14,50,3")
    assert rows(result, "amount") == [(14, 150)]
    assert "1 count of notes whose denomination cannot be read" in result.notices[0]
