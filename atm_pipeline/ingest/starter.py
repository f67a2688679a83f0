"""The atm.toml that `init` writes."""

import json
from pathlib import Path


def starter_settings(
    folder: Path, withdrawals: Path, country: str, **reading_keys: str | None
) -> tuple[str, list[str]]:
    path = json.dumps(str(withdrawals.resolve()))
    return f'[input]\nwithdrawals = {path}\n\n[calendar]\ncountry = "{country}"\n', []
