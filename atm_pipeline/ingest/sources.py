"""Which files the settings name."""

from pathlib import Path

from atm_pipeline.errors import UserError
from atm_pipeline.settings import Settings


def input_files(folder: Path, settings: Settings) -> list[Path]:
    given = settings.input
    names = (given.withdrawals, given.atms, given.pois, given.overrides, given.balances, given.past_loads)
    paths = [folder / name for name in names if name]
    for path in paths:
        if not path.is_file():
            raise UserError(f"{path} does not exist.")
    return paths
