"""atm.toml: its sections, and reading it with errors that a user can act on."""

import codecs
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from pydantic import Field, ValidationError
from pydantic_core import ErrorDetails

from atm_pipeline.errors import UserError
from atm_pipeline.settings.calendar import CalendarSettings
from atm_pipeline.settings.forecast import ForecastSettings
from atm_pipeline.settings.inputs import InputSettings, LocationSettings
from atm_pipeline.settings.operations import ComputeSettings, OutputSettings, ScheduleSettings
from atm_pipeline.settings.planning import CostSettings, OrderSettings, PlanSettings
from atm_pipeline.settings.routes import RouteSettings
from atm_pipeline.settings.scorecard import ScorecardSettings
from atm_pipeline.settings.section import Section, UnknownKey
from atm_pipeline.settings.visits import VisitSettings

FILE_NAME = "atm.toml"


class Settings(Section):
    simulated: bool = False
    """Marks the data as simulated in every report."""
    input: InputSettings
    location: LocationSettings = Field(default_factory=LocationSettings)
    calendar: CalendarSettings = Field(default_factory=CalendarSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    plan: PlanSettings = Field(default_factory=PlanSettings)
    costs: CostSettings = Field(default_factory=CostSettings)
    orders: OrderSettings = Field(default_factory=OrderSettings)
    visits: VisitSettings | None = None
    routes: RouteSettings | None = None
    scorecard: ScorecardSettings = Field(default_factory=ScorecardSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    compute: ComputeSettings = Field(default_factory=ComputeSettings)
    output: OutputSettings = Field(default_factory=OutputSettings)


def load_settings(folder: Path) -> Settings:
    path = folder / FILE_NAME
    return settings_from(_read_toml(path), str(path))


def settings_from(sections: Mapping[str, Any], origin: str) -> Settings:
    """`origin` names them in an error."""
    try:
        return Settings.model_validate(dict(sections))
    except ValidationError as error:
        raise UserError("\n".join(f"{origin}: {_explain(fault)}" for fault in error.errors())) from None


def changed_settings(settings: Settings, assignment: str) -> Settings:
    """With one "SECTION.KEY=VALUE" applied. The value is read as in atm.toml, or else as text."""
    place, equals, text = (part.strip() for part in assignment.partition("="))
    section, _, key = place.partition(".")
    if not (equals and section and key):
        raise UserError(f'--set {assignment}: write it as SECTION.KEY=VALUE, such as "plan.policy=robust".')
    sections = settings.model_dump(exclude_unset=True)
    given = sections.get(section)

    def with_value(value: object) -> Settings:
        changed = (given if isinstance(given, dict) else {}) | {key: value}
        return settings_from(sections | {section: changed}, f"--set {assignment}")

    try:
        return with_value(tomllib.loads(f"value = {text}")["value"])
    except tomllib.TOMLDecodeError:
        return with_value(text or None)
    except UserError:
        with suppress(UserError):  # a code such as 14 is text
            return with_value(text)
        raise


def load_schedule(folder: Path) -> ScheduleSettings:
    """The schedule, whatever else is wrong: a mistake should fail the monthly run aloud, not cancel it."""
    try:
        return ScheduleSettings.model_validate(_read_toml(folder / FILE_NAME).get("schedule", {}))
    except (UserError, ValidationError):
        return ScheduleSettings()


def has_daily_orders(folder: Path) -> bool:
    """Whether there is a [visits] section, even a faulty one."""
    try:
        return "visits" in _read_toml(folder / FILE_NAME)
    except UserError:
        return False


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise UserError(
            f"{path} does not exist. Point --data at a data folder, or make one with "
            "`atm-pipeline init` or `atm-pipeline sample`."
        )
    raw = path.read_bytes()
    try:
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
        return tomllib.loads("\n".join(text.splitlines()))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        fix = (
            "Give each section and key once: add new keys to the section that is there."
            if "twice" in str(error) or "overwrite" in str(error)
            else "Put text in straight quotes, a Windows path in single quotes, and a point in decimals."
        )
        raise UserError(f"{path} is not valid TOML: {error}. {fix}") from None


def _explain(fault: ErrorDetails) -> str:
    section, *keys = [str(part + 1 if isinstance(part, int) else part) for part in fault["loc"]] or [""]
    place = f"[{section}] {'.'.join(keys)}".strip() + ": " if section else ""
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKey):
        for name, field in Settings.model_fields.items():
            kinds = (field.annotation, *get_args(field.annotation))
            if name != section and any(cause.key in getattr(kind, "model_fields", ()) for kind in kinds):
                return f'{place}unknown key "{cause.key}". It belongs under [{name}].'
    if cause:
        return f"{place}{cause}"
    if fault["type"] == "missing":
        return f"{place}this is required. Add it."
    return f"{place}{fault['msg'].replace('Input should', 'should')}, not {fault['input']!r}."
