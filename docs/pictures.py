"""Takes the manual's pictures, of the tutorial's simulated bank. It needs Chromium."""

import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

IMAGES = Path(__file__).with_name("images")
COMMAND = [sys.executable, "-m", "atm_pipeline"]
ATM = "IST-011"
DAYS = ("Tuesday", "Wednesday", "Thursday", "Friday")
# In days from Tuesday's start.
MOMENTS = {1.0: "Balance read", 1.27: "Order made", 2.54: "Crew comes", 3.54: "Tomorrow's order could come"}
SPANS = {
    (1.27, 2.54): "Lead time: no order can help",
    (1.0, 3.54): "Without today's order, the cash must last this long",
}


def timeline() -> str:
    def x(day: float) -> float:
        return 20 + 230 * day

    shapes = []
    for day, name in enumerate(DAYS):
        shapes.append(f'<rect x="{x(day)}" y="70" width="227" height="34" fill="#e8edf3"/>')
        shapes.append(f'<text x="{x(day + 0.5)}" y="92">{name}</text>')
    for place, (day, name) in enumerate(MOMENTS.items()):
        top = 44 if place % 2 else 20
        shapes.append(f'<path d="M{x(day)} {top + 6}V70" stroke="#1d4f91" stroke-width="2"/>')
        shapes.append(f'<text x="{x(day)}" y="{top}" fill="#1d4f91">{name}</text>')
    for place, ((start, end), name) in enumerate(SPANS.items()):
        top = 112 + 44 * place
        shapes.append(f'<path d="M{x(start)} {top}v8H{x(end)}v-8" fill="none" stroke="#555"/>')
        shapes.append(f'<text x="{x((start + end) / 2)}" y="{top + 26}">{name}</text>')
    style = 'font-family="sans-serif" font-size="15" text-anchor="middle"'
    return f'<svg width="960" height="195" {style}>{"".join(shapes)}</svg>'


def pages(page: Page, output: Path) -> None:
    page.set_content(timeline())
    page.locator("svg").screenshot(path=IMAGES / "timeline.png")
    page.goto((output / "2025-06/report.html").as_uri())
    page.screenshot(path=IMAGES / "report.png")
    page.goto((output / "orders/2025-06-04/orders.html").as_uri())
    page.screenshot(path=IMAGES / "orders.png")
    page.get_by_text(ATM, exact=True).first.click()
    expect(page.locator("#atm-name")).to_have_text(ATM)
    page.locator("#atm").screenshot(path=IMAGES / "balance.png")


def lineage(page: Page, bank: Path) -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([*COMMAND, "ui", "--data", bank, "--port", str(port)]) as ui:
        try:
            while ui.poll() is None and socket.socket().connect_ex(("127.0.0.1", port)):
                time.sleep(1)
            page.set_viewport_size({"width": 1900, "height": 1250})
            page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
            page.goto(f"http://127.0.0.1:{port}/locations/atm_pipeline/asset-groups/forecast")
            expect(page.get_by_text("demand_forecast", exact=True).first).to_be_visible(timeout=120_000)
            expect(page.get_by_text(re.compile("Loading"))).to_have_count(0, timeout=120_000)
            page.screenshot(path=IMAGES / "lineage.png")
        finally:
            ui.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        subprocess.run([*COMMAND, "sample", scratch, "--atms", "12", "--end", "2025-06-03"], check=True)
        for command in (["backfill", "--recent", "3"], ["plan"], ["orders"]):
            subprocess.run([*COMMAND, *command, "--data", scratch], check=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1280, "height": 860}, reduced_motion="reduce")
        pages(tab, Path(scratch, "output"))
        lineage(tab, Path(scratch))
