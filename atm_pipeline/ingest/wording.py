"""The phrases that the readers' messages share, and the errors that they tell apart."""

import re
from collections.abc import Iterable
from typing import SupportsInt

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.privacy import LONG_NUMBER

HIDDEN = "[long number]"


class Unclear(UserError):
    """The file can be read in two ways. Other files of the same folder may settle which."""


class NoTable(UserError):
    """This is not the table looked for. Another sheet of the workbook may be."""


class NoRows(NoTable):
    """It has no records."""


def setting(key: str, *choices: str) -> str:
    """How to give a reading key, both in atm.toml and on the command line."""
    values = " or ".join(f'"{choice}"' for choice in choices)
    return f"{key} = {values} under [input] in atm.toml (--{key.replace('_', '-')} on inspect and init)"


def readdressed(message: str, file: str) -> str:
    """A message whose advice from `setting` points to the keys of one of the other files."""
    if not file:
        return message
    advice = r"(\w+)( = .+?) under \[input\] in atm\.toml \(--[\w-]+ on"
    return re.sub(advice, rf"\1\2 under [input.reading.{file}] in atm.toml (--key {file}.\1=… on", message)


def quoted(text: str) -> str:
    text = re.sub(LONG_NUMBER, HIDDEN, text[:200])
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f'"{shown}…"' if len(text) > 60 else f'"{shown}"'


def listed(texts: Iterable[str], most: int = 8) -> str:
    texts = list(texts)
    shown = ", ".join(map(quoted, texts[:most]))
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def counted(number: SupportsInt, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"
