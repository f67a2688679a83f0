import openpyxl
import pandas as pd
import pytest

from atm_pipeline.report.scorecard.files import write_scorecard
from atm_pipeline_tests.dispatch.test_scorecard import TRUTH, scored
from atm_pipeline_tests.report.months import SCRIPT
from atm_pipeline_tests.report.test_browser import UNDRAWN, page  # noqa: F401

HEADER = (
    "atm_days,dry_days,expected_dry_days,availability,"
    "visits_ordered,visits_made,visits_late,visits_missed,visits_short,cost"
)
AWKWARD = TRUTH.replace({"atm_id": {"late": SCRIPT, "missed": "=1+1"}})


def test_the_files_hold_the_figures_and_keep_users_text_as_text(tmp_path):
    contents = scored(truth=AWKWARD)
    write_scorecard(contents, tmp_path)
    row = f"168,17,11.2,0.89881,16,23,1,1,1,{round(contents.total['cost'], 2)}"
    assert (tmp_path / "summary.csv").read_text().splitlines() == [HEADER, row]
    assert pd.read_csv(tmp_path / "atms.csv")["atm_id"][0] == "'=1+1"
    assert SCRIPT not in (tmp_path / "scorecard.html").read_text("utf-8")
    headings, worst, *_ = openpyxl.load_workbook(tmp_path / "scorecard.xlsx")["ATMs"].values
    worst = dict(zip(headings, worst, strict=True))
    assert (worst["ATM"], worst["Dry days"], worst["Dry: missed visit (estimated)"]) == ("=1+1", 7, 7)


def test_a_bank_with_only_withdrawals_is_not_told_that_all_went_well(tmp_path):
    write_scorecard(scored(files=[], ordered=False), tmp_path)
    assert (tmp_path / "summary.csv").read_text().splitlines() == [HEADER, "168,,,,0,,,,,"]
    html = (tmp_path / "scorecard.html").read_text("utf-8")
    assert html.count("Not known") == 3 and "No machine ran dry" not in html


@pytest.mark.system
def test_the_page_draws_its_charts_finds_an_atm_and_fits_a_phone(page, tmp_path):  # noqa: F811
    write_scorecard(scored(truth=AWKWARD), tmp_path)
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "scorecard.html").as_uri())
    assert page.evaluate(UNDRAWN) == [] and page.locator("canvas").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.fill("#filter", "ROB")
    assert page.locator("#atms tbody tr:visible td:first-child").all_inner_texts() == ["robbed"]
