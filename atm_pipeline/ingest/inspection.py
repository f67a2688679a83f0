"""What `inspect` tells about a file: how it was read, what was set aside, and what looks wrong."""

import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import pandas as pd
from pydantic import ValidationError

from atm_pipeline.errors import UserError
from atm_pipeline.formulas import without_formulas
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.dated_inputs import DEPOSITS, WITHDRAWALS
from atm_pipeline.ingest.layout.amount_column import BARE
from atm_pipeline.ingest.oddities import oddities
from atm_pipeline.ingest.places import read_places
from atm_pipeline.ingest.planner_files import PLANNER_FILES, read_planner_file
from atm_pipeline.ingest.register import read_register
from atm_pipeline.ingest.tables import REGISTER, REJECTED_ROWS
from atm_pipeline.ingest.travel_times import read_travel_times
from atm_pipeline.ingest.withdrawals import Reading, read_all
from atm_pipeline.ingest.wording import NoTable, counted, listed
from atm_pipeline.settings.inputs import READING_KEYS, InputSettings
from atm_pipeline.tables import DATE, TEXT, plain

_SHOWN_FILES = _SHOWN_REASONS = 8
_TELLING = ["date", "minutes", *REGISTER.names[1:]]  # any table would pass for a register of ids alone
_READERS: dict[str, Callable[[Path, InputSettings], Any]] = {
    **{PLANNER_FILES[kind].key: partial(read_planner_file, kind=kind) for kind in PLANNER_FILES},
    "travel_times": read_travel_times,
    "atms": read_register,
    "pois": read_places,
}
Sections = dict[str, list[str]]


@dataclass(frozen=True)
class Inspection:
    rows: pd.DataFrame
    detected: dict[str, str]  # of its first file
    sections: Callable[[], Sections]
    notices: tuple[str, ...]
    aside: pd.DataFrame = field(default_factory=REJECTED_ROWS.empty)
    refusal: str | None = None  # why a run would stop at this file, if it would

    def describe(self) -> str:
        return "\n\n".join(
            "\n".join([title, *(textwrap.indent(line, "  ") for line in lines or ["none"])])
            for title, lines in (self.sections() | {"Notices": list(self.notices)}).items()
        )

    def write_csv(self, stream: TextIO) -> None:
        self.rows.to_csv(stream, index=False, lineterminator="\n", float_format="%.15g")

    def write_rejected(self, stream: TextIO) -> None:
        _inert(self.aside).to_csv(stream, index=False, lineterminator="\n")


def inspect_file(
    path: Path, as_input: str | None = None, keys: Sequence[str] = (), **reading_keys: str | None
) -> Inspection:
    """Reads a file as the pipeline would, given some of READING_KEYS, and other `keys` as FILE.KEY=VALUE.

    Without `as_input`, it is read as withdrawals if a header says so, or else as the input that its name
    says, or else as the first that it fits.
    """
    settings = reading_settings({"withdrawals": str(path)}, keys, reading_keys)
    if key := as_input or next(iter(settings.reading), None):
        return _read_as(key, settings)
    others, name = ("deposits", *_READERS), known.squeezed(path.name) * path.is_file()
    called = [key for key in others if key != "atms" and known.squeezed(key).removesuffix("s") in name]
    try:
        withdrawals = _read_as("withdrawals", settings)
    except UserError as error:
        if called:
            return _read_as(called[0], settings)
        for key in others if isinstance(error, NoTable) else ():
            with suppress(UserError):
                if (other := _read_as(key, settings)).rows.filter(
                    _TELLING
                ).size and BARE not in other.detected:
                    return other
        raise
    says_so = settings.amount or known.mentions(withdrawals.detected.get(BARE, ""), known.WITHDRAWAL)
    return _read_as(called[0], settings) if called and not says_so else withdrawals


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


def _read_as(key: str, settings: InputSettings) -> Inspection:
    if key != "withdrawals":  # the path and the flags become that input's
        own = settings.model_dump(include=set(READING_KEYS), exclude_none=True) | settings.keys_of(key)
        settings = settings.model_copy(update={key: settings.withdrawals, "reading": {key: own}})
    if key in _READERS:
        result = _READERS[key](Path(), settings)
        rows, detected = (
            plain(result.table).drop(columns="source", errors="ignore"),
            getattr(result, "detected", {}),
        )
        rows = _inert(rows.dropna(axis=1, how="all") if len(rows) else rows)
        return Inspection(rows, detected, partial(_of_table, key, detected, rows), result.notices)
    flow = WITHDRAWALS if key == "withdrawals" else DEPOSITS
    reading = read_all(Path(), settings, flow)
    not_daily = [f"No plan can rest on this. {reading.not_daily}"] * bool(reading.not_daily)
    days, notices = plain(reading.days), (*reading.notices, *not_daily, *reading.offers)
    sections = partial(_of_flow, reading, days, flow.what.split()[-1])
    return Inspection(days, reading.exports[0].detected, sections, notices, reading.aside, reading.refusal)


def _of_flow(reading: Reading, days: pd.DataFrame, moved: str) -> Sections:
    exports, amounts = reading.exports, days["amount"]
    sections = {export.label: _aligned(export.detected) for export in exports[:_SHOWN_FILES]}
    if rest := exports[_SHOWN_FILES:]:
        sections[f"And {len(rest):,} more"] = [f"{rest[0].label} to {rest[-1].label}"]
    read, aside = [], []
    if len(days):
        read = [
            f"{counted(days['atm_id'].nunique(), 'ATM')} and {counted(len(days), 'ATM-day')}, from "
            f"{days['date'].min():%Y-%m-%d} to {days['date'].max():%Y-%m-%d}",
            f"{amounts.sum():,.2f} {moved} in all; the median day is {amounts.median():,.2f}",
        ]
    for reason, rows in reading.aside.groupby("reason", sort=False):
        place = f"{rows['file'].iloc[0]}, " * (len(exports) > 1) + f"line {rows['line'].iloc[0]}"
        aside.append(f"{counted(len(rows), 'row')}: {reason}, as on {place}")
    aside = [*aside[:_SHOWN_REASONS], "--rejected lists them all"] if aside else []
    return sections | {"Read": read, "Set aside": aside} | oddities(days)


def _of_table(key: str, detected: dict[str, str], rows: pd.DataFrame) -> Sections:
    extents = {name: _extent(values) for name, values in rows.items() if len(rows)}
    size = counted(len(rows), "ATM" if key == "atms" else "row")
    return {f"Read as [input] {key}": _aligned(detected), size: _aligned(extents)}


def _extent(values: pd.Series) -> str:
    given = f"given for {values.count():,}"
    if not (values.dtype == DATE or pd.api.types.is_numeric_dtype(values)):
        return f"{given}: {listed(values.dropna().unique(), 3)}"
    form = "%Y-%m-%d" if values.dtype == DATE else ",.10g"
    return f"{given}, from {values.min():{form}} to {values.max():{form}}"


def _aligned(items: Mapping[Any, str]) -> list[str]:
    return [f"{key + ':':<14} {value}" for key, value in items.items()]


def _inert(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**{name: without_formulas(rows[name]) for name in rows.select_dtypes(TEXT)})
