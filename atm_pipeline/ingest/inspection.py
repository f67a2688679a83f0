"""What `inspect` tells about a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import pandas as pd

from atm_pipeline.ingest.withdrawals import read_withdrawals
from atm_pipeline.settings.inputs import InputSettings


@dataclass(frozen=True)
class Inspection:
    days: pd.DataFrame
    notices: tuple[str, ...]

    def describe(self) -> str:
        return f"{len(self.days)} ATM-days"

    def write_csv(self, stream: TextIO) -> None:
        self.days.to_csv(stream, index=False)


def inspect_file(path: Path, **reading_keys: str | None) -> Inspection:
    days, _ = read_withdrawals(Path(), InputSettings(withdrawals=str(path)))
    return Inspection(days.table, days.notices)
