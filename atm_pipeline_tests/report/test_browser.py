import shutil

import pytest
from playwright.sync_api import sync_playwright

from atm_pipeline.report.files import write_month
from atm_pipeline.report.index import index_html
from atm_pipeline_tests.report.months import IDS, SCRIPT, contents_of, record_of, withdrawals

pytestmark = pytest.mark.system
UNDRAWN = "[...document.querySelectorAll('canvas')].filter((c) => !Chart.getChart(c)).map((c) => c.id)"


@pytest.fixture
def page():
    """An offline page. Any console message, script error, dialog or request fails the test."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, trouble = browser.new_context(offline=True).new_page(), []
        for event in ("console", "pageerror"):
            page.on(event, lambda what: trouble.append(str(what)))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
        yield page
        browser.close()
    assert trouble == []


def plotted(page, label):
    datasets = "Chart.getChart('atm-chart').data.datasets"
    return page.evaluate(f"(label) => {datasets}.find((set) => set.label === label).data", label)


def test_any_atm_can_be_picked_and_shows_its_own_figures(page, month, folder):
    page.goto((folder / "report.html").as_uri())
    assert page.evaluate(UNDRAWN) == []
    assert page.inner_text("#atm-name") == "ATM 0012"
    weekly = month.table("weekly_withdrawals")
    for atm in IDS[1:]:
        page.fill("#search", atm)
        assert page.inner_text("#atm-name") == atm
        loads = month.plan.loc[month.plan["atm_id"] == atm, "load"].tolist()
        assert plotted(page, "Load")[-4:] == loads
        assert page.locator("#atm-weeks b").all_inner_texts() == [f"{load:,.0f}" for load in loads]
        finished = weekly.loc[(weekly["atm_id"] == atm) & weekly["complete"], "amount"]
        assert plotted(page, "Withdrawn")[-6] == round(finished.iloc[-1])

    page.fill("#search", "sisli")
    assert page.inner_text("#atm-name") == "Şişli, 2"
    page.fill("#search", "closed")
    assert page.inner_text("#match-count") == "=closed has no plan. No withdrawal since 2023-06-30."
    page.fill("#search", "")
    page.click("#matches >> text=13E4")
    assert SCRIPT in page.inner_text("#atm-about")
    page.locator(".summary a.atm", has_text="script").click()
    assert "<img src=x" in page.inner_text("#atm-weeks")
    page.select_option("#range", "26")
    assert len(plotted(page, "Load")) == 30


def test_tooltips_work_and_the_page_fits_a_laptop_a_phone_and_paper(page, folder):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto((folder / "report.html").as_uri())
    assert page.evaluate("document.querySelector('.summary').getBoundingClientRect().bottom") < 720
    for canvas in page.locator("canvas").all():
        lines = canvas.evaluate(
            """(canvas) => {
                const { tooltip, data } = Chart.getChart(canvas);
                return data.datasets.flatMap((set, datasetIndex) => {
                    tooltip.setActiveElements([{ datasetIndex, index: set.data.length - 1 }], { x: 0, y: 0 });
                    return [...(tooltip.title ?? []), ...(tooltip.body ?? []).flatMap((part) => part.lines)];
                }).join(" ");
            }"""
        )
        assert any(letter.isdigit() for letter in lines)
        assert "NaN" not in lines and "undefined" not in lines
    assert page.pdf().startswith(b"%PDF")
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_first_month_and_the_index_draw_too(page, month, tmp_path):
    first = contents_of(withdrawals(["A"], "2024-02-20", "2024-02-29", size=2), "2024-03")
    (tmp_path / "2024-03").mkdir()
    write_month(first, tmp_path / "2024-03")
    index = index_html(month.track_record | record_of(month, first), simulated=False)
    (tmp_path / "index.html").write_text(index, encoding="utf-8")
    page.goto((tmp_path / "index.html").as_uri())
    assert page.locator("canvas").count() == 4
    assert page.evaluate(UNDRAWN) == []
    page.click("text=Latest plan")
    page.wait_for_selector("#atm-weeks tr")
    assert page.locator("#atm-weeks b").first.inner_text() == f"{first.plan['load'][0]:,.2f}"
    assert page.evaluate(UNDRAWN) == []
