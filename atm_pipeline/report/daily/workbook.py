"""orders.xlsx: the orders, what the vault packs, the machines at risk and the next two weeks."""

from pathlib import Path

import pandas as pd

from atm_pipeline.report.daily.contents import OrdersContents
from atm_pipeline.report.daily.crews import van_totals
from atm_pipeline.report.daily.lists import listed
from atm_pipeline.report.workbook import CASH, COUNT, DATE, TEXT, write_sheets

SIMULATED = "These orders were made from simulated data. No real bank or ATM is described."
CONFIDENTIAL = "Confidential: this workbook tells when and where vans carry cash."
_COLUMNS = {  # heading, format and width
    "date": ("Day", DATE, 13),
    "van": ("Van", COUNT, 8),
    "stop": ("Stop", COUNT, 8),
    "stops": ("Stops", COUNT, 9),
    "depot": ("Depot", TEXT, 16),
    "leaves_at": ("Leaves", TEXT, 10),
    "arrives_at": ("Arrives", TEXT, 10),
    "returns_at": ("Back", TEXT, 10),
    "breach": ("Beyond the limit on", TEXT, 28),
    "lasts_until": ("Lasts until", DATE, 13),
    "risk_without": ("Risk without the visit", "0.0%", 14),
    "expected_in_bin": ("Expected in the bin", CASH, 19),
    "to_collect": ("To collect", CASH, 19),
    "full_risk_without": ("Risk of filling up without it", "0.0%", 14),
    "in_bin": ("In the bin", CASH, 19),
    "runs": ("Runs", TEXT, 8),
    "deposits": ("Forecast deposits", CASH, 19),
    "reason": ("Reason", TEXT, 90),
    "cash": ("Cash this morning", CASH, 19),
    "dry_on": ("Runs dry on", DATE, 13),
    "chance": ("Chance", "0.0%", 10),
    "shortfall": ("Expected unpaid", CASH, 19),
    "next_visit": ("Next visit", DATE, 13),
    "emergency": ("Emergency call", TEXT, 12),
    "replaces": ("In place of the visit of", DATE, 14),
    "denomination": ("First note to run out", COUNT, 12),
    "holiday": ("Holiday", TEXT, 30),
    "booked": ("Visits booked", COUNT, 11),
    "ordered": ("Ordered today", COUNT, 11),
    "expected": ("Visits expected", COUNT, 11),
    "demand": ("Forecast withdrawals", CASH, 19),
    "cash_held": ("Cash in machines", CASH, 19),
    "balance": ("Last usable balance", CASH, 19),
    "balance_date": ("Its date", DATE, 13),
}
_WITH_DEPOSITS = {"dry_on": ("On", DATE, 13), "shortfall": ("Expected turned away", CASH, 19)}


def write_orders_workbook(contents: OrdersContents, stops: pd.DataFrame, path: Path) -> None:
    sheets = {name: listed(table, contents.settings) for name, table in _sheets(contents, stops).items()}
    columns = _COLUMNS | (_WITH_DEPOSITS if contents.has_deposits else {})
    write_sheets(sheets, path, f"Cash orders {contents.day:%Y-%m-%d}", contents.day, columns)


def _sheets(contents: OrdersContents, stops: pd.DataFrame) -> dict[str, pd.DataFrame]:
    settings, notes = contents.settings, list(contents.note_columns)
    loaded = [f"notes_{note}" for note in settings.orders.all_denominations]
    top_up = ["expected_left", "to_bring", *notes] if contents.top_up else []
    columns = [
        "atm_id",
        "date",
        "van",
        "stop",
        "load",
        *loaded,
        *top_up,
        "lasts_until",
        "risk_without",
        *("full_risk_without", "expected_in_bin", "to_collect"),
        "reason",
    ]
    sheets = {"Orders": contents.table("daily_orders").reindex(columns=columns), "Vault": contents.vault}
    if settings.routes:
        times = ["date", "van", "depot", "stops", "leaves_at", "returns_at"]
        sheets["Vans"] = van_totals(contents, stops)[[*times, *notes, "to_bring", "breach"]]
        sheets["Routes"] = stops[["date", "van", "stop", "arrives_at", "atm_id", "load", *notes, "to_bring"]]

    at_risk = contents.table("machines_at_risk").drop(columns="cause")
    remarks = [SIMULATED] * settings.simulated + [CONFIDENTIAL] * bool(settings.routes) + contents.notices
    return sheets | {
        "At risk": at_risk.assign(emergency=at_risk["emergency"].map({True: "Yes", False: "No"})),
        "Next two weeks": contents.table("visit_outlook").drop(columns="service_day"),
        "Balances to check": contents.flagged[["atm_id", "cash", "balance", "balance_date", "note"]],
        "Notes": pd.DataFrame({"note": remarks}, dtype=object),
    }
