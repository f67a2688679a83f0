"""The commented atm.toml that `init` writes, and its warnings about the history."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.ingest.dated_inputs import DEPOSITS, WITHDRAWALS
from atm_pipeline.ingest.exports.folder import agreed_keys
from atm_pipeline.ingest.inspection import reading_settings
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_DEPOSITS, RAW_WITHDRAWALS, TRAVEL_TIMES
from atm_pipeline.ingest.withdrawals import Reading, read_all
from atm_pipeline.ingest.wording import counted, listed
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.settings import Settings
from atm_pipeline.settings.calendar import CalendarSettings
from atm_pipeline.settings.forecast import SHORT_HISTORY_WEEKS
from atm_pipeline.settings.inputs import READING_KEYS, InputSettings
from atm_pipeline.tables import Result

_COLUMN_KEYS = ("atm_id", "date", "amount")
_TEMPLATE = """\
# Settings for atm-pipeline. Paths are relative to this folder.

[input]
# {summary}
{flow} = {export}
{reading}
# Optional files.
{files}
[calendar]
country = {country}
# week_start = "{default.calendar.week_start}"
# pay_days = {pay_days}

[forecast]
# method = "{default.forecast.method}"  # or "paper"
# coverage = {default.forecast.coverage}

[plan]
# policy = "{default.plan.policy}"  # or "expected_cost", "upper_bound"

[costs]
# The defaults are the paper's, for weeks of about 100,000. Put in your own, in your currency.
# holding_rate = {default.costs.holding_rate}  # interest on one unit of cash for a week
# stockout_penalty = {default.costs.stockout_penalty}  # the fixed cost of running out
# dissatisfaction_rate = {default.costs.dissatisfaction_rate}  # the cost of one unit of unmet demand

# Daily orders. They need the balances or the visits.
{visits}[visits]
{visits}arrives_at = "09:00-17:00"  # when the crews come: a window, or a time such as "13:00"
"""
_OTHER_FILES = {  # each with a usual name, and what it holds
    "deposits": ("deposits.csv", "atm_id, date, amount"),
    "atms": ("atms.csv", "register: atm_id, cluster, latitude, longitude, capacity, opening_date"),
    "pois": ("city.osm.pbf", "an OpenStreetMap extract, or a table of latitude, longitude, category"),
    "overrides": ("overrides.csv", "atm_id, week_start, amount, reason"),
    "balances": ("balances.csv", "atm_id, date, balance"),
    "past_loads": ("past_loads.csv", "atm_id, week_start, load"),
    "visits": ("visits.csv", "atm_id, date, load"),
    "travel_times": ("travel_times.csv", "from, to, minutes"),
}


def starter_settings(
    folder: Path,
    withdrawals: Path | None,
    country: str,
    others: Mapping[str, Path] = {},
    keys: Sequence[str] = (),
    **reading_keys: str | None,
) -> tuple[str, list[str]]:
    """The text of atm.toml for `folder`, and what to warn about. `others` are further files, by key."""
    try:
        country = str(CalendarSettings(country=country).country)
    except ValidationError as error:
        raise UserError(f"--country: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None
    if not (withdrawals or "deposits" in others):
        raise UserError("Give --withdrawals, or --deposits if the machines only take cash in.")
    folder = _absolute(folder)
    paths = {key: _absolute(path) for key, path in {"withdrawals": withdrawals, **others}.items() if path}
    names = {
        key: (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
        for key, path in paths.items()
    }
    settings = reading_settings(names, keys, reading_keys)
    flow = WITHDRAWALS if withdrawals else DEPOSITS
    reading = read_all(folder, settings, flow)
    reading.raise_refusal()

    days, default = reading.days, Settings(input=settings)
    read = (
        {RAW_WITHDRAWALS.name: Result(days, {"total": days["amount"].to_numpy().sum()})}
        if withdrawals
        else {}
    )
    chain = Memory(default, read, root=folder)  # reads and checks the other files as a run will
    tables = (RAW_DEPOSITS, ATM_LOCATIONS, PLANNER_ENTRIES, TRAVEL_TIMES)
    notices = [*reading.notices, *(notice for table in tables for notice in chain.read(table).notices)]
    offers = [] if settings.deposits else reading.offers
    text = _TEMPLATE.format(
        summary=f"Found {counted(days['atm_id'].nunique(), 'ATM')}, from {days['date'].min():%Y-%m-%d} to "
        f"{days['date'].max():%Y-%m-%d}.",
        flow=flow.key,
        export=_string(names[flow.key]),
        files=_file_lines(names, settings, bool(offers)),
        visits="" if settings.balances or settings.visits else "# ",
        reading=_reading_lines(
            reading, settings.model_dump(include=set(READING_KEYS), exclude_none=True), paths[flow.key]
        ),
        country=_string(country),
        pay_days=list(default.calendar.pay_days),
        default=default,
    )
    return text, [*dict.fromkeys(notices), *offers, *_history_warnings(days)]


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111


def _file_lines(names: dict[str, str], settings: InputSettings, holds_deposits: bool) -> str:
    files = {key: usual for key, usual in _OTHER_FILES.items() if key != "deposits" or settings.withdrawals}
    if holds_deposits:
        files["deposits"] = (names["withdrawals"], "this export has deposits too")
    lines = [
        f"{key} = {_string(names[key])}" if key in names else f"# {f'{key} = {_string(usual)}':<34} # {holds}"
        for key, (usual, holds) in files.items()
    ]
    for file, keys in settings.reading.items():
        lines += [
            "",
            f"[input.reading.{file}]",
            *(f"{key} = {_string(value)}" for key, value in keys.items()),
        ]
    return "".join(f"{line}\n" for line in lines)


def _reading_lines(reading: Reading, given: dict[str, str], path: Path) -> str:
    """Only what the user gave, and a single file's columns, is fixed. The next export may differ."""
    detected = {key: value for key, value in agreed_keys(reading.exports).items() if key not in given}
    single = path.is_file() and len(reading.exports) == 1
    columns = {key: detected.pop(key) for key in _COLUMN_KEYS if single and key in detected}
    positions = {key: name for key, name in columns.items() if "#" in name}
    fixed = {key: name for key, name in columns.items() if key not in positions} | given
    detected |= positions

    lines = [f"{key} = {_string(fixed[key])}" for key in READING_KEYS if key in fixed]
    if detected:
        lines += ["", "# Detected, and detected anew in each run. Take away a # to insist on it."]
        lines += [f"# {key} = {_string(detected[key])}" for key in READING_KEYS if key in detected]
    return "".join(f"{line}\n" for line in lines)


def _string(text: str) -> str:
    """JSON's escapes are TOML's too. A few more characters would end the line or be refused."""
    text = os.fsencode(text).decode(errors="replace") if not text.isprintable() else text
    return json.dumps(text, ensure_ascii=False).translate(
        {code: f"\\u{code:04x}" for code in (0x7F, 0x85, 0x2028, 0x2029)}
    )


def _history_warnings(days: pd.DataFrame) -> list[str]:
    paid = days[days["amount"] > 0].groupby("atm_id", observed=True)["date"].agg(["min", "max"])
    if paid.empty:
        return ["Every amount is zero, so there is nothing to plan from."]
    weeks = ((paid["max"] - paid["min"]).dt.days + 1) // 7
    if weeks.max() < SHORT_HISTORY_WEEKS:
        return [
            f"The history is very short: {counted(weeks.max(), 'whole week')}. With under "
            f"{SHORT_HISTORY_WEEKS}, every ATM gets a rough plan, marked short_history. Export a year or "
            "more if you can."
        ]
    warnings = []
    if weeks.max() < 52:
        warnings.append(
            f"The history is short: {weeks.max()} weeks. Holidays and seasons are learnt from a year or more."
        )
    if len(young := weeks.index[weeks < SHORT_HISTORY_WEEKS]):
        warnings.append(
            f"ATMs with under {SHORT_HISTORY_WEEKS} weeks of history get a rougher plan: {listed(young)}."
        )
    return warnings
