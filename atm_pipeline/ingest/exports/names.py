"""What the names of files and sheets say: which period, and which ATM where no column tells."""

import re
from pathlib import Path

from atm_pipeline.ingest.values.date_forms import ENGLISH

_MONTH = "|".join(sorted(ENGLISH.months, key=len, reverse=True))
_YEAR = r"(19|20)\d\d"
_PERIOD = re.compile(
    rf"(?i)(?<!\d)({_YEAR}[-_.]?((0[1-9]|1[0-2])([-_.]?[0-3]\d)?|q[1-4])|({_MONTH})[-_ ]?{_YEAR})(?!\d)"
)


def atm_of_file(path: Path) -> str:
    """A relative path without its endings and periods: 2024/atm7_2024-01.csv.gz is of atm7."""
    stem = re.sub(r"(\.[A-Za-z][A-Za-z0-9]{1,6}){1,2}$", "", path.name)
    folders = [name for name in path.parent.parts if not re.fullmatch(_YEAR, name)]
    parts = (name if name.isdecimal() else _PERIOD.sub("", name).strip("-_. ") for name in [*folders, stem])
    return "/".join(filter(None, parts)) or "ATM"


def atm_of_sheet(sheet: str, file_atm: str) -> str:
    says_nothing = re.fullmatch(rf"(?i)sheet ?1|data|({_MONTH})?[-_ ]?({_YEAR})?", _PERIOD.sub("", sheet))
    return file_atm if says_nothing else sheet


def without_periods(sheet: str) -> str:
    """What is left of a sheet's name without its numbers and months."""
    return re.sub(rf"\d+|\b({_MONTH})\b|[\W_]", "", sheet.lower())


def natural(name: str) -> list[str | int]:
    """A sort key under which export2 comes before export10."""
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]+)", name.casefold()))]
