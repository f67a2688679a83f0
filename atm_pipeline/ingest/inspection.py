"""What `inspect` tells about a file: how it was read, what was set aside, and what looks wrong."""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TextIO

import pandas as pd
from pydantic import ValidationError

from atm_pipeline.errors import UserError
from atm_pipeline.formulas import without_formulas
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.exports.amount_column import BARE
from atm_pipeline.ingest.exports.flows import DEPOSITS
from atm_pipeline.ingest.oddities import oddities
from atm_pipeline.ingest.places import read_places
from atm_pipeline.ingest.planner_files import PLANNER_FILES, read_planner_file
from atm_pipeline.ingest.reader import FileResult
from atm_pipeline.ingest.register import read_register
from atm_pipeline.ingest.tables import REGISTER, REJECTED_ROWS
from atm_pipeline.ingest.travel_times import read_travel_times
from atm_pipeline.ingest.withdrawals import Reading, read_all
from atm_pipeline.ingest.wording import NoTable, counted, listed
from atm_pipeline.settings.inputs import READING_KEYS, InputSettings
from atm_pipeline.tables import DATE, TEXT, Result, plain

_SHOWN_FILES = _SHOWN_REASONS = 8
_TELLING = ["date", "minutes", *REGISTER.names[1:]]
_READERS: dict[str, Callable[[Path, InputSettings], Any]] = {
    **{PLANNER_FILES[kind].key: partial(read_planner_file, kind=kind) for kind in PLANNER_FILES},
    "travel_times": read_travel_times,
    "atms": read_register,
    "pois": read_places,
}


@dataclass(frozen=True)
class Inspection:
    """Of withdrawals or deposits."""

    reading: Reading
    moved: str = "withdrawn"

    @cached_property
    def days(self) -> pd.DataFrame:
        return plain(self.reading.days)

    @property
    def notices(self) -> tuple[str, ...]:
        not_daily = self.reading.not_daily
        return (*self.reading.notices, *[f"No plan can rest on this. {not_daily}"] * bool(not_daily))

    @property
    def refusal(self) -> str | None:
        """Why a run would stop at this file, if it would."""
        return self.reading.refusal

    @property
    def is_sure(self) -> bool:
        return BARE not in self.reading.exports[0].keys

    def describe(self) -> str:
        sections = self._detected() | {"Read": self._summary(), "Set aside": self._aside()}
        return _page(sections | oddities(self.days) | {"Notices": [*self.notices, *self.reading.offers]})

    def write_csv(self, stream: TextIO) -> None:
        self.days.to_csv(stream, index=False, lineterminator="\n", float_format="%.15g")

    def write_rejected(self, stream: TextIO) -> None:
        rows = self.reading.aside
        inert = {name: without_formulas(rows[name]) for name in ("file", "text")}
        rows.assign(**inert).to_csv(stream, index=False, lineterminator="\n")

    def _detected(self) -> dict[str, list[str]]:
        exports = self.reading.exports
        sections = {export.label: _aligned(export.detected) for export in exports[:_SHOWN_FILES]}
        if rest := exports[_SHOWN_FILES:]:
            sections[f"And {len(rest):,} more"] = [f"{rest[0].label} to {rest[-1].label}"]
        return sections

    def _summary(self) -> list[str]:
        days, amounts = self.days, self.days["amount"]
        if days.empty:
            return []
        return [
            f"{counted(days['atm_id'].nunique(), 'ATM')} and {counted(len(days), 'ATM-day')}, from "
            f"{days['date'].min():%Y-%m-%d} to {days['date'].max():%Y-%m-%d}",
            f"{amounts.sum():,.2f} {self.moved} in all; the median day is {amounts.median():,.2f}",
        ]

    def _aside(self) -> list[str]:
        several = len(self.reading.exports) > 1
        lines = []
        for reason, rows in self.reading.aside.groupby("reason", sort=False):
            first = rows.iloc[0]
            place = f"{first['file']}, " * several + f"line {first['line']}"
            lines.append(f"{counted(len(rows), 'row')}: {reason}, as on {place}")
        return [*lines[:_SHOWN_REASONS], "--rejected lists them all"] if lines else []


@dataclass(frozen=True)
class FileInspection:
    """Of any other input. None of its rows is set aside: a faulty one stops the reading."""

    key: str
    result: Result
    refusal = None

    @property
    def notices(self) -> tuple[str, ...]:
        return self.result.notices

    @property
    def is_sure(self) -> bool:
        """Almost any table would pass for a register of ids alone, or for amounts of some kind."""
        return bool(self._rows().filter(_TELLING).size) and BARE not in self._detected()

    def describe(self) -> str:
        rows = self._rows()
        read = {name: _extent(values) for name, values in rows.items() if len(rows)}
        return _page(
            {
                f"Read as [input] {self.key}": _aligned(self._detected()),
                counted(len(rows), "ATM" if self.key == "atms" else "row"): _aligned(read),
                "Notices": list(self.notices),
            }
        )

    def write_csv(self, stream: TextIO) -> None:
        rows = self._rows()
        inert = {name: without_formulas(rows[name]) for name in rows.select_dtypes(TEXT)}
        rows.assign(**inert).to_csv(stream, index=False, lineterminator="\n", float_format="%.15g")

    def write_rejected(self, stream: TextIO) -> None:
        REJECTED_ROWS.empty().to_csv(stream, index=False, lineterminator="\n")

    def _detected(self) -> dict[str, str]:
        return self.result.detected if isinstance(self.result, FileResult) else {}

    def _rows(self) -> pd.DataFrame:
        rows = plain(self.result.table).drop(columns="source", errors="ignore")
        return rows.dropna(axis=1, how="all") if len(rows) else rows


def inspect_file(
    path: Path, as_input: str | None = None, keys: Sequence[str] = (), **reading_keys: str | None
) -> Inspection | FileInspection:
    """Reads a file as the pipeline would, given some of READING_KEYS, and other `keys` as FILE.KEY=VALUE.

    Without `as_input`, it is read as withdrawals if a header says so, or else as the input that its name
    says, or else as the first that it fits.
    """
    settings = reading_settings({"withdrawals": str(path)}, keys, reading_keys)
    flags = settings.model_dump(include=set(READING_KEYS), exclude_none=True)

    def read_as(key: str) -> Inspection | FileInspection:
        if key == "withdrawals":
            return Inspection(read_all(Path(), settings))
        own = settings.model_copy(update={key: str(path), "reading": {key: flags | settings.keys_of(key)}})
        if key == "deposits":
            return Inspection(read_all(Path(), own, declaration=DEPOSITS), "deposited")
        return FileInspection(key, _READERS[key](Path(), own))

    if key := as_input or next(iter(settings.reading), None):
        return read_as(key)
    others, name = ("deposits", *_READERS), known.squeezed(path.name)
    called = [key for key in others if key != "atms" and known.squeezed(key)[:-1] in name]
    try:
        reading = read_all(Path(), settings)
    except UserError as error:
        if called:
            return read_as(called[0])
        for key in others if isinstance(error, NoTable) else ():
            with suppress(UserError):
                if (other := read_as(key)).is_sure:
                    return other
        raise
    says_so = settings.amount or known.mentions(reading.exports[0].keys.get("amount", ""), known.WITHDRAWAL)
    return read_as(called[0]) if called and not says_so else Inspection(reading)


def reading_settings(
    files: dict[str, str], keys: Sequence[str], flags: dict[str, str | None]
) -> InputSettings:
    """The settings that a command's flags stand for."""
    reading: dict[str, dict[str, str]] = {}
    for text in keys:
        if not (parts := re.fullmatch(r"(\w+)\.(\w+)=(.*)", text)):
            raise UserError(f'--key {text}: write it as FILE.KEY=VALUE, such as "balances.balance=EOD".')
        reading.setdefault(parts[1], {})[parts[2]] = parts[3]
    given = {key: value for key, value in flags.items() if value is not None}
    try:
        return InputSettings.model_validate(files | given | {"reading": reading})
    except ValidationError as error:
        fault = error.errors()[0]
        flag = fault["loc"][0] if fault["loc"] and fault["loc"][0] != "reading" else "key"
        message = fault["msg"].removeprefix("Value error, ")
        raise UserError(f"--{str(flag).replace('_', '-')}: {message}.") from None


def _page(sections: dict[str, list[str]]) -> str:
    return "\n\n".join(
        "\n".join([title, *(textwrap.indent(line, "  ") for line in lines or ["none"])])
        for title, lines in sections.items()
    )


def _aligned(items: Mapping[Any, str]) -> list[str]:
    return [f"{key + ':':<14} {value}" for key, value in items.items()]


def _extent(values: pd.Series) -> str:
    given = f"given for {values.count():,}"
    if values.dtype == TEXT:
        return f"{given}: {listed(values.dropna().unique(), 3)}"
    form = "%Y-%m-%d" if values.dtype == DATE else ",.10g"
    return f"{given}, from {values.min():{form}} to {values.max():{form}}"
