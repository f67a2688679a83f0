"""The direction of imports."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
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


def circle_in(texts):
    """Among modules given by name. Imports inside functions and for type checkers count too."""
    needs = {
        module: {name if name in texts else name.rpartition(".")[0] for name in imported(text)} & set(texts)
        for module, text in texts.items()
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other_in_a_circle():
    names = {
        path: ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts) for path in SOURCE.rglob("*.py")
    }
    texts = {name.removesuffix(".__init__"): path.read_text("utf-8") for path, name in names.items()}
    assert circle_in(texts) is None
    assert circle_in({"a": "if TYPE_CHECKING:\n from b import B", "b": "import a"})


def test_no_two_classes_share_a_name():
    texts = (path.read_text("utf-8") for path in SOURCE.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"^class ([A-Z]\w*)", text, re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []
