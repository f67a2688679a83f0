import re
import runpy
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["settings", "tables"])
def test_the_reference_pages_match_the_declarations(page):
    expected = runpy.run_path(str(PROJECT / "docs/reference.py"))[f"{page}_page"]()
    assert (PROJECT / f"docs/{page}.md").read_text(encoding="utf-8") == expected, "Run `make docs`."


def test_every_link_leads_to_a_file():
    pages = [PROJECT / "README.md", *PROJECT.glob("docs/*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []
