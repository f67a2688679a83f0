import re
import runpy
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["settings", "tables"])
def test_the_reference_pages_match_the_declarations(page):
    expected = runpy.run_path(str(PROJECT / "docs/reference.py"))[f"{page}_page"]()
    assert (PROJECT / f"docs/{page}.md").read_text(encoding="utf-8") == expected, "Run `make docs`."


def anchors_of(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_every_link_leads_to_a_file_and_its_heading(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


@pytest.mark.system
def test_the_tutorials_commands_print_what_it_shows(tmp_path):
    """But for the digits, as the last of them may differ from one processor to another."""
    page = (PROJECT / "docs/tutorial.md").read_text("utf-8")
    printed = runpy.run_path(str(PROJECT / "docs/tutorial.py"))["with_output"](page, tmp_path)
    assert (tmp_path / "tour/output/scorecard/summary.csv").exists()
    assert re.sub(r"\d+", "0", printed) == re.sub(r"\d+", "0", page), "Run `make docs`."
