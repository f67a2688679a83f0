"""plan.xlsx: orders, vault totals and exceptions, with real dates and numbers."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook

from atm_pipeline.report.attention import SET_BY
from atm_pipeline.report.contents import MonthContents
from atm_pipeline.report.sheet_rows import with_rows

MOST_ROWS = 1_048_575  # Excel's limit, less the heading
SIMULATED = "This plan was made from simulated data. No real bank or ATM is described."
CASH, COUNT, DATE, TEXT = "#,##0.00", "#,##0", "yyyy-mm-dd", "@"
_HEADING = {
    "bold": True,
    "font_color": "white",
    "bg_color": "#17324d",
    "align": "center",
    "valign": "top",
    "text_wrap": True,
}
Layouts = Mapping[str, tuple[str, str, int]]  # a column's heading, format and width
_COLUMNS = {
    "atm_id": ("ATM", TEXT, 16),
    "week_start": ("Week of", DATE, 13),
    "atms": ("ATMs", COUNT, 10),
    "load": ("Load", CASH, 19),
    "expected_left": ("Expected left", CASH, 19),
    "to_bring": ("To bring", CASH, 19),
    "expected_back": ("Expected back", CASH, 19),
    "forecast": ("Forecast", CASH, 19),
    "stockout_chance": ("Chance of running out", "0.0%", 15),
    "recycled": ("Covered by deposits", CASH, 19),
    "bin_full_chance": ("Chance of a full bin", "0.0%", 15),
    "expected_stockouts": ("ATMs expected to run out", "#,##0.0", 17),
    "set_by": ("Set by", TEXT, 16),
    "issue": ("Issue", TEXT, 32),
    "policy_load": ("Policy's load", CASH, 19),
    "run_out_date": ("Cash would end on", DATE, 14),
    "override": ("Override", CASH, 19),
    "override_reason": ("Reason for override", TEXT, 40),
    "reason": ("Reason", TEXT, 70),
    "note": ("Note", TEXT, 130),
}


def write_workbook(contents: MonthContents, flagged: pd.DataFrame, path: Path) -> None:
    write_sheets(_sheets(contents, flagged), path, f"Cash plan {contents.month}", contents.month.start_time)


def write_sheets(
    sheets: Mapping[str, pd.DataFrame],
    path: Path,
    title: str,
    created: pd.Timestamp,
    columns: Layouts | None = None,
) -> None:
    """`columns` adds to the plan's headings, formats and widths."""
    layouts = {**_COLUMNS, **(columns or {})}
    # Built in memory: XlsxWriter leaves temporary files and a second traceback behind on a full disk.
    packed, tables = BytesIO(), []
    with Workbook(packed, {"in_memory": True}) as book:
        # A fixed date, so that the same plan gives the same bytes.
        book.set_properties({"title": title, "created": created})
        for name, table in sheets.items():
            for part, start in enumerate(range(0, max(len(table), 1), MOST_ROWS), 1):
                tables.append(table.iloc[start : start + MOST_ROWS])
                _lay_out(book, f"{name} {part}" if start else name, tables[-1], layouts)
    path.write_bytes(with_rows(packed, tables))


def _sheets(contents: MonthContents, flagged: pd.DataFrame) -> dict[str, pd.DataFrame]:
    plan, key = contents.plan, ["atm_id", "week_start"]
    notes = [name for name in plan if name.startswith("notes_")]
    top_up = [
        "expected_left",
        "to_bring",
        *(name for name in plan if name.startswith(("bring_", "expected_b"))),
    ]
    swapped = contents.settings.orders.delivery == "swap"
    deposits = [name for name in ("recycled", "bin_full_chance") if name in plan]
    orders = plan[
        [*key, "load", *notes, *([] if swapped else top_up), "forecast", "stockout_chance", *deposits]
    ]
    details = [
        "issue",
        "stockout_chance",
        "run_out_date",
        "load",
        "policy_load",
        "override",
        "override_reason",
    ]
    return {
        "Orders": orders.assign(set_by=plan["set_by"].map(SET_BY)),
        "Vault totals": contents.table("vault_totals"),
        "Exceptions": flagged[[*key, *details]],
        "Left out": contents.left_out[["atm_id", "reason"]],
        "Notes": pd.DataFrame(
            {"note": [SIMULATED] * contents.settings.simulated + contents.notices}, dtype=object
        ),
    }


def _lay_out(book: Workbook, name: str, table: pd.DataFrame, layouts: Layouts) -> None:
    sheet = book.add_worksheet(name)
    sheet.set_row(0, 32)
    for place, column in enumerate(table):
        title, number_format, width = layouts.get(column) or _notes_layout(column)
        style = book.add_format({"num_format": number_format, "text_wrap": column == "note"})
        if number_format in (TEXT, DATE):
            style.set_align("left")
            style.set_indent(1)
        sheet.set_column(place, place, width, style)
        sheet.write_string(0, place, title, book.add_format(_HEADING))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _notes_layout(column: str) -> tuple[str, str, int]:
    kind, denomination = column.split("_")
    return f"Notes of {int(denomination):,}" + (" to bring" if kind == "bring" else ""), COUNT, 15
