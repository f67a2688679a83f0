"""The direction of imports."""

import ast
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "atm_pipeline"
# Each imports only from those before it. Any other module at the top is a foundation, before them all.
ORDER = [
    "settings",
    "ingest",
    "cash",
    "features",
    "forecast",
    "planning",
    "dispatch",
    "report",
    "sample",
    "pipeline",
    "storage",
    "orchestration",
    "definitions",
    "cli",
    "__main__",
    "__init__",
]


def imported(text):
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ("." * node.level + f"{node.module}.{alias.name}" for alias in node.names)


def breaches(package, text):
    def rank(name):
        return ORDER.index(name) if name in ORDER else -1

    for name in imported(text):
        top, inner, *_ = [*name.split("."), ""]
        upward = top == "atm_pipeline" and rank(inner) > rank(package)
        if upward or not top or (top.startswith("dagster") and package != "orchestration"):
            yield name


def test_each_package_imports_only_from_those_before_it_and_only_one_knows_dagster():
    assert {path.parent.name for path in SOURCE.glob("*/__init__.py")} <= set(ORDER)
    found = {
        (path.relative_to(SOURCE).as_posix(), name)
        for path in SOURCE.rglob("*.py")
        for name in breaches(path.relative_to(SOURCE).parts[0].removesuffix(".py"), path.read_text("utf-8"))
    }
    assert not found


@pytest.mark.parametrize(
    "line", ["def f():\n from atm_pipeline.storage import bank", "import dagster", "from ..cli import main"]
)
def test_a_breach_is_seen(line):
    assert list(breaches("pipeline", line))
