"""plan.xlsx: orders, vault totals and exceptions, with real dates and numbers."""

from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from atm_pipeline.report.attention import SET_BY
from atm_pipeline.report.contents import MonthContents

MOST_ROWS = 1_048_575  # Excel's limit, less the heading
SIMULATED = "This plan was made from simulated data. No real bank or ATM is described."
_CASH, _COUNT, _DATE, _TEXT = "#,##0.00", "#,##0", "yyyy-mm-dd", "@"
_HEADING = {
    "bold": True,
    "font_color": "white",
    "bg_color": "#17324d",
    "align": "center",
    "valign": "top",
    "text_wrap": True,
}
_COLUMNS = {  # heading, format and width
    "atm_id": ("ATM", _TEXT, 16),
    "week_start": ("Week of", _DATE, 13),
    "atms": ("ATMs", _COUNT, 10),
    "load": ("Load", _CASH, 19),
    "expected_left": ("Expected left", _CASH, 19),
    "to_bring": ("To bring", _CASH, 19),
    "forecast": ("Forecast", _CASH, 19),
    "stockout_chance": ("Chance of running out", "0.0%", 15),
    "expected_stockouts": ("ATMs expected to run out", "#,##0.0", 17),
    "set_by": ("Set by", _TEXT, 16),
    "issue": ("Issue", _TEXT, 27),
    "policy_load": ("Policy's load", _CASH, 19),
    "run_out_date": ("Cash would end on", _DATE, 14),
    "override": ("Override", _CASH, 19),
    "override_reason": ("Reason for override", _TEXT, 40),
    "reason": ("Reason", _TEXT, 70),
    "note": ("Note", _TEXT, 130),
}


def write_workbook(contents: MonthContents, flagged: pd.DataFrame, path: Path) -> None:
    # Built in memory: XlsxWriter leaves temporary files and a second traceback behind on a full disk.
    packed = BytesIO()
    with Workbook(packed, {"in_memory": True}) as book:
        # A fixed date, so that the same plan gives the same bytes.
        book.set_properties({"title": f"Cash plan {contents.month}", "created": contents.month.start_time})
        for name, table in _sheets(contents, flagged).items():
            for part, start in enumerate(range(0, max(len(table), 1), MOST_ROWS), 1):
                _write_sheet(book, f"{name} {part}" if start else name, table.iloc[start : start + MOST_ROWS])
    path.write_bytes(packed.getvalue())


def _sheets(contents: MonthContents, flagged: pd.DataFrame) -> dict[str, pd.DataFrame]:
    plan, key = contents.plan, ["atm_id", "week_start"]
    notes = [name for name in plan if name.startswith("notes_")]
    top_up = ["expected_left", "to_bring", *(name for name in plan if name.startswith("bring_"))]
    swapped = contents.settings.orders.delivery == "swap"
    orders = plan[[*key, "load", *notes, *([] if swapped else top_up), "forecast", "stockout_chance"]]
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


def _write_sheet(book: Workbook, name: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    sheet.set_row(0, 32)
    for place, (column, values) in enumerate(table.items()):
        title, number_format, width = _layout(column)
        style = book.add_format({"num_format": number_format, "text_wrap": column == "note"})
        if number_format in (_TEXT, _DATE):
            style.set_align("left")
            style.set_indent(1)
        sheet.set_column(place, place, width, style)
        sheet.write_string(0, place, title, book.add_format(_HEADING))
        if number_format == _DATE:
            values = (values - pd.Timestamp("1899-12-30")).dt.days
        write = partial(_write_text, sheet) if number_format == _TEXT else sheet.write_number
        given = values.notna().to_numpy()
        for row, value in zip((given.nonzero()[0] + 1).tolist(), values[given].tolist(), strict=True):
            write(row, place, value, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _layout(column: str) -> tuple[str, str, int]:
    if column in _COLUMNS:
        return _COLUMNS[column]
    kind, denomination = column.split("_")
    return f"Notes of {int(denomination):,}" + (" to bring" if kind == "bring" else ""), _COUNT, 15


def _write_text(sheet: Any, row: int, place: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass this on as its own XML
        sheet.write_rich_string(row, place, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, place, text, style)
