"""The scorecard's output folder, which starts empty."""

from pathlib import Path

import pandas as pd

from atm_pipeline.dispatch.scorecard import tables
from atm_pipeline.report.csv_files import write_csv
from atm_pipeline.report.scorecard.columns import COLUMNS, COUNT, in_words
from atm_pipeline.report.scorecard.contents import ScorecardContents
from atm_pipeline.report.scorecard.page import scorecard_html
from atm_pipeline.report.workbook import write_sheets

SIMULATED = "This scorecard was made from simulated data. No real bank or ATM is described."
_SHEETS = {
    "Summary": tables.SCORECARD_SUMMARY,
    "Before and after": tables.SCORECARD_PHASES,
    "Weeks": tables.SCORECARD_WEEKS,
    "Clusters": tables.SCORECARD_CLUSTERS,
    "ATMs": tables.SCORECARD_ATMS,
    "Dry days": tables.SCORECARD_DRY_DAYS,
    "Visits": tables.SCORECARD_VISITS,
    "Stated risk": tables.SCORECARD_RISK,
    "Does not add up": tables.SCORECARD_DIFFERENCES,
}


def write_scorecard(contents: ScorecardContents, folder: Path) -> None:
    for table in _SHEETS.values():
        rows = contents.table(table)
        listed = rows[list(tables.HEADLINE)] if table == tables.SCORECARD_SUMMARY else rows
        write_csv(_rounded(listed), folder / f"{table.name.removeprefix('scorecard_')}.csv")
    _write_workbook(contents, folder / "scorecard.xlsx")
    (folder / "scorecard.html").write_bytes(scorecard_html(contents).encode())


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    styles = {name: COLUMNS[name].style for name in table.select_dtypes("float")}
    rounded = table.round({name: style.decimals for name, style in styles.items()})
    return rounded.astype({name: "Int64" for name, style in styles.items() if style == COUNT})


def _write_workbook(contents: ScorecardContents, path: Path) -> None:
    """A column that is empty throughout is left out, and the heading of an estimate says that it is one."""
    layouts = {
        name: (
            column.heading + " (estimated)" * column.is_estimated(contents.has_balances),
            column.style.in_excel,
            column.style.width,
        )
        for name, column in COLUMNS.items()
    }
    sheets = {name: in_words(_rounded(contents.table(table))) for name, table in _SHEETS.items()}
    sheets = {name: rows.dropna(axis=1, how="all") if len(rows) else rows for name, rows in sheets.items()}
    remarks = [SIMULATED] * contents.settings.simulated + contents.notices
    sheets["Notes"] = pd.DataFrame({"note": remarks}, dtype=object)
    title = f"Scorecard {contents.first:%Y-%m-%d} to {contents.last:%Y-%m-%d}"
    write_sheets(sheets, path, title, contents.last, layouts)
