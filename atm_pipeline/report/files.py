"""A month's output folder."""

from pathlib import Path

import pandas as pd

from atm_pipeline.formulas import without_formulas
from atm_pipeline.report.attention import exceptions
from atm_pipeline.report.contents import MonthContents
from atm_pipeline.report.page import report_html
from atm_pipeline.report.workbook import write_workbook

_PLAIN_NUMBER = r"[+-]?\d+(?:\.\d+)?"


def write_month(contents: MonthContents, folder: Path) -> None:
    """Write every file into an empty folder. A full disk raises OSError."""
    flagged = exceptions(contents)
    write_csv(contents.plan, folder / "plan.csv")
    write_csv(contents.left_out, folder / "left_out.csv")
    write_csv(contents.table("backtest_report").round(4), folder / "backtest.csv")
    write_workbook(contents, flagged, folder / "plan.xlsx")
    (folder / "report.html").write_bytes(report_html(contents, flagged).encode())


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8 with ISO dates. An apostrophe goes before text that a spreadsheet would take for a formula."""
    texts = {name: _inert(column) for name, column in table.items() if pd.api.types.is_string_dtype(column)}
    table.assign(**texts).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def _inert(text: pd.Series) -> pd.Series:
    number = text.str.fullmatch(_PLAIN_NUMBER, na=False)
    return text.where(number, without_formulas(text))
