"""Daily orders: what a visit and a dry day cost, and when the carrier comes."""

import datetime as dt
import re
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from atm_pipeline.settings.calendar import WEEKDAYS, Weekday
from atm_pipeline.settings.inputs import TimeOfDay
from atm_pipeline.settings.section import Section

_CLOCK = r"\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(?::\d\d)?\s*"


class VisitSettings(Section):
    """Daily orders. Without this section there are none."""

    cost: float = Field(default=50, ge=0)
    """The cost of one visit, where the register gives no `visit_cost`."""
    dry_day_cost: float | None = Field(default=None, ge=0)
    """The cost of a day on which an ATM cannot pay everyone. By default `[costs] stockout_penalty`."""
    full_day_cost: float | None = Field(default=None, ge=0)
    """The cost of a day on which an ATM refuses deposits. By default that of a dry day."""
    empty_cassette_cost: float = Field(default=0, ge=0)
    """The cost of a day on which an ATM lacks one of its notes. It needs records by denomination."""
    service_days: tuple[Weekday, ...] = Field(default=WEEKDAYS[:5], min_length=1)
    """The days on which the carrier visits, where the register gives no `service_days`."""
    on_holidays: bool = False
    """Whether it visits on public holidays."""
    notice_days: int = Field(default=1, ge=0)
    """Service days between an order and its visit: with 1, Friday's order is for Monday. 0 is at once."""
    arrives_at: str | None = None
    """When crews come, as `"13:00"` or `"09:00-17:00"`, where the register gives no time. By default it is
    learned from the records, and failing that they are taken to come before the first customer."""
    share_before_visit: float | None = Field(default=None, ge=0, le=1)
    """The same, said directly: the part of a day's flows that comes before the crew. It wins if both are
    given."""
    miss_chance: float | None = Field(default=None, ge=0, le=0.5)
    """The chance that a visit is not made on its day, such as 0.05. By default learned from the records."""
    readings_until: TimeOfDay = dt.time(9)
    """A morning uses its own day's balances if they were read by this time. Make it the hour of your orders,
    so that a rerun sees no more than the real morning did."""
    max_gap_days: int | None = Field(default=None, ge=1)
    """The most days from one visit to an ATM to the next."""
    max_visits_per_day: int | None = Field(default=None, ge=1)
    """The most visits on one day. Overrides and booked visits count, and are never dropped."""
    min_availability: float | None = Field(default=None, gt=0, le=0.999)
    """The least chance that an ATM pays everyone on any one day, such as 0.98."""
    fetch_excess: bool = False
    """With swap: whether to order a visit just to take cash out, where its interest costs more."""
    stale_after_days: int = Field(default=3, ge=0)
    """Flag a balance when more days than this lie between it and the morning."""
    warn_after_days: int = Field(default=0, ge=0)
    """Warn when more days than this lie between the last withdrawal and the morning."""
    refuse_after_days: int = Field(default=7, ge=0)
    """Refuse to order when more days than this lie between the last withdrawal and the morning."""

    @property
    def arrival_window(self) -> tuple[int, int] | None:
        """The first and last minute of `arrives_at`."""
        return None if self.arrives_at is None else _window(self.arrives_at)

    @field_validator("arrives_at", mode="before")
    @classmethod
    def _is_a_time_or_a_window(cls, given: Any) -> str | None:
        if given is None:
            return None
        _window(str(given))  # TOML gives a time without quotes as a time
        return str(given)

    @field_validator("readings_until")
    @classmethod
    def _is_in_the_morning(cls, given: dt.time) -> dt.time:
        if given > dt.time(12):
            raise ValueError('must be "12:00" or earlier. A later balance counts from the next morning')
        return given

    @model_validator(mode="after")
    def _notice_fits_the_forecast(self) -> Self:
        if self.notice_days > (most := 2 * len(set(self.service_days))):
            raise ValueError(f"notice_days counts service days, and may span two weeks: at most {most}")
        return self


def _window(text: str) -> tuple[int, int]:
    if not re.fullmatch(f"{_CLOCK}(?:[-\N{EN DASH}]{_CLOCK})?", text):
        raise ValueError(f'{text!r} is not a time or a window. Write it as "13:00" or "09:00-17:00"')
    times = [60 * int(hour) + int(minute) for hour, minute in re.findall(_CLOCK, text)]
    if times[-1] < times[0]:
        raise ValueError(f"{text!r} runs past midnight. Give the hours of the day for which visits are dated")
    return times[0], times[-1]
