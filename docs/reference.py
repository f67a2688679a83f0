"""Writes settings.md and tables.md from the declarations in the code."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from atm_pipeline.forecast.distribution import QUANTILE_COLUMNS
from atm_pipeline.pipeline.daily import DAILY_FIT_STAGES
from atm_pipeline.settings import Settings
from atm_pipeline.storage.stages import ORDERING, PLANNING, READING
from atm_pipeline.storage.store import FORMAT_VERSION
from atm_pipeline.tables import Table

SETTINGS_INTRO = """\
# Settings

`atm.toml` lies in the data folder, which is `--data DIR`, else `$ATM_PIPELINE_DATA`, else `./data`.
Only the withdrawals are required. An unknown key is an error that suggests the nearest known one.

```toml
[input]
withdrawals = "exports/*.csv"

[calendar]
country = "TR"
special_days = [{ name = "Mother's Day", every = "second sunday of may" }]
events = [{ name = "Book fair", dates = [2025-11-01, 2026-11-07], clusters = ["Western Suburbs"] }]

[plan]
policy = "expected_cost"
```

`make docs` writes this page from the code.
"""

TABLES_INTRO = f"""\
# Stored tables

Each Dagster asset is one table of the same name, kept as Parquet in the data folder:
`store/<table>/all.parquet` for inputs, `store/<table>/<YYYY-MM>.parquet` for a month and
`<YYYY-MM-DD>.parquet` for a morning. Monthly files end in a `planning_month` column and daily ones in
`morning`, so [`read_table`](operations.md#in-a-notebook) or one DuckDB query reads them all:

```sql
SELECT planning_month, sum(load)
FROM read_parquet('data/store/replenishment_plan/*.parquet', union_by_name = true)
GROUP BY ALL ORDER BY ALL;
```

The Parquet metadata key `atm_pipeline` holds JSON: `format_version` (now {FORMAT_VERSION}), `made_from` (the
fingerprint of its rows and settings), `rows`, `facts` and `notices`. A file from an earlier release is read
with the columns added since left empty. A file with a newer format version is
refused by name and never overwritten. Facts whose names begin with `_` are internal.

`make docs` writes this page from the code.
"""


def settings_page() -> str:
    top = {name: field for name, field in Settings.model_fields.items() if not _section(field)}
    parts = [SETTINGS_INTRO, "## Before any section\n", _keys(top)]
    for name, field in Settings.model_fields.items():
        if section := _section(field):
            parts += [f"## [{name}]\n\n{section.__doc__}\n", _keys(section.model_fields)]
            entries: dict[type[BaseModel], list[str]] = {}
            for key, inner in section.model_fields.items():
                if entry := _section(inner):
                    entries.setdefault(entry, []).append(f"`{key}`")
            for entry, keys in entries.items():
                parts += [f"Each entry of {' or '.join(keys)}:\n", _keys(entry.model_fields)]
    return "\n".join(parts)


def tables_page() -> str:
    parts = [TABLES_INTRO]
    for title, stages in (
        ("Inputs", READING),
        ("Monthly tables", PLANNING),
        ("Daily orders", (*DAILY_FIT_STAGES, *ORDERING)),
    ):
        parts += [f"## {title}\n", *(_table(table) for stage in stages for table in stage.makes)]
    return "\n".join(parts)


def _section(field: FieldInfo) -> type[BaseModel] | None:
    kinds = (field.annotation, *get_args(field.annotation))
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _keys(fields: dict[str, FieldInfo]) -> str:
    rows = []
    for name, field in fields.items():
        default = (
            ""
            if field.default in (None, ()) or field.default_factory
            else "required"
            if field.is_required()
            else None
        )
        literals = [
            kind for kind in (field.annotation, *get_args(field.annotation)) if get_origin(kind) is Literal
        ]
        choices = ", ".join(f"`{choice}`" for kind in literals for choice in get_args(kind))
        meaning = " ".join((field.description or "").split()) + (f" One of {choices}." if choices else "")
        rows.append(
            (
                f"`{name}`",
                f"`{json.dumps(field.default, default=str)}`" if default is None else default,
                meaning,
            )
        )
    return _markdown(("Key", "Default", "Meaning"), rows)


def _table(table: Table) -> str:
    rows = [(f"`{c.name}`", c.kind, c.description) for c in table.columns if c.name not in QUANTILE_COLUMNS]
    if QUANTILE_COLUMNS[0] in table.names:
        names = f"`{QUANTILE_COLUMNS[0]}` … `{QUANTILE_COLUMNS[-1]}`"
        rows.append((names, "float", f"{len(QUANTILE_COLUMNS)} quantiles of demand, named in thousandths"))
    further = f"\nFurther columns: {table.further}.\n" if table.further else ""
    columns = _markdown(("Column", "Type", "Meaning"), rows)
    return f"### {table.name}\n\n{table.description}\n\n{columns}{further}"


def _markdown(header: tuple[str, ...], rows: list[tuple[str, str, str]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n" for line in lines)


if __name__ == "__main__":
    for name, text in (("settings", settings_page()), ("tables", tables_page())):
        Path(__file__).with_name(f"{name}.md").write_text(text, encoding="utf-8")
