"""A month's output folder."""

from pathlib import Path

from atm_pipeline.report.attention import exceptions
from atm_pipeline.report.contents import MonthContents
from atm_pipeline.report.csv_files import write_csv
from atm_pipeline.report.page import report_html
from atm_pipeline.report.workbook import write_workbook


def write_month(contents: MonthContents, folder: Path) -> None:
    """Write every file into an empty folder. A full disk raises OSError."""
    flagged = exceptions(contents)
    (folder / "report.html").write_bytes(report_html(contents, flagged).encode())
    write_workbook(contents, flagged, folder / "plan.xlsx")
    write_csv(contents.plan, folder / "plan.csv")
    write_csv(contents.left_out, folder / "left_out.csv")
    write_csv(contents.table("backtest_report").round(4), folder / "backtest.csv")
