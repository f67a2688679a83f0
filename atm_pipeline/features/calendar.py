"""Holidays, special days and pay days, by day and by week."""

import datetime as dt
import re

import holidays
import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.features.closures import holidays_of
from atm_pipeline.features.month import week_start_of
from atm_pipeline.features.tables import CALENDAR_DAYS, CALENDAR_WEEKS
from atm_pipeline.settings.calendar import WEEKDAYS, CalendarSettings
from atm_pipeline.tables import DATE, Result

_RELIGIOUS = re.compile(
    "eid|ramadan|ashura|tasua|arbaeen|prophet|imam|mahdi|isra'|islamic new|arafa|hari raya|christmas|easter"
    "|good friday|holy |maundy|ascension|whit |pentecost|epiphany|assumption|all saints|corpus christi"
    "|immaculate|passover|pesach|rosh hashanah|yom kippur|sukkot|shavuot|diwali|deepavali|holi$|dussehra"
    "|pongal|puja|navami|janmashtami|ganesh|shivaratri|guru nanak|mahavir|buddha|vesak",
    re.IGNORECASE,
)

_Row = tuple[dt.date, str, str, bool, str | None]  # of CALENDAR_DAYS


def calendar_days(settings: CalendarSettings, years: range) -> Result:
    """A row is of the kind `holiday` only if the bank is closed all day."""
    rows = _holidays(settings, years)
    notices = _notices(settings, rows, years)
    for kind, occasions in (("special_day", settings.special_days), ("event", settings.events)):
        rows += [
            (day, occasion.name, kind, False, cluster)
            for occasion in occasions
            for year in years
            for day in occasion.days_in(year)
            for cluster in occasion.clusters or (None,)
        ]
    days = CALENDAR_DAYS.conform(pd.DataFrame(rows, columns=CALENDAR_DAYS.names))
    days = days.drop_duplicates().sort_values(["date", "name", "cluster"], ignore_index=True)
    return Result(days, {"occasions": days["name"].nunique()}, tuple(notices))


def calendar_weeks(settings: CalendarSettings, occasions: pd.DataFrame, years: range) -> Result:
    days = pd.Series(pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")).astype(DATE)
    starts = days[days.dt.day_of_week == settings.first_weekday].reset_index(drop=True)

    def has(dates: pd.Series, weeks_later: int = 0) -> pd.Series:
        return (starts + weeks_later * WEEK).isin(week_start_of(dates, settings.first_weekday))

    public = occasions[occasions["kind"] == "holiday"]
    special = occasions["date"][(occasions["kind"] == "special_day") & occasions["cluster"].isna()]
    weeks = pd.DataFrame(
        {
            "week_start": starts,
            "before_religious_festival": has(public["date"][public["religious"]], 1),
            "before_holiday": has(public["date"], 1),
            "before_special_day": has(special, 1),
            "special_day": has(special),
            "festival": has(public["date"]),
            "week_number": (starts + pd.Timedelta(days=3)).dt.isocalendar()["week"].astype(int),
        }
    )
    for pay_day in sorted(set(settings.pay_days)):
        weeks[f"pay_day_{pay_day}"] = has(days[days.dt.day == days.dt.days_in_month.clip(upper=pay_day)])
    return Result(CALENDAR_WEEKS.conform(weeks), {"weeks": len(weeks)})


def is_weekend(settings: CalendarSettings, dates: pd.DatetimeIndex) -> np.ndarray:
    """Whether each date is a day of rest, by the rule that held there at the time."""
    if settings.weekend is not None:
        return np.isin(dates.day_of_week, [WEEKDAYS.index(day) for day in settings.weekend])
    if not settings.country:
        return np.isin(dates.day_of_week, (5, 6))
    place = holidays.country_holidays(settings.country, settings.subdivision, expand=False)
    return np.array([place.is_weekend(day) for day in dates.date], dtype=bool)


def _holidays(settings: CalendarSettings, years: range) -> list[_Row]:
    found = (
        holidays_of(settings.country, settings.subdivision, settings.categories, years)
        if settings.country
        else ()
    )
    days = [(day, name, closed and not _holds_any(name, settings.open_on)) for day, name, closed in found]
    days += [
        (day, own.name, True) for own in settings.closed_on for year in years for day in own.days_in(year)
    ]
    return [
        (day, name, "holiday" if closed else "special_day", _is_religious(name, settings), None)
        for day, name, closed in days
    ]


def _notices(settings: CalendarSettings, rows: list[_Row], years: range) -> list[str]:
    if not settings.country:
        return ["No [calendar] country is set, so public holidays are left out."]
    names = sorted({name for _, name, *_ in rows})
    notices = [
        f'[calendar] {key}: "{part}" is in none of: {", ".join(names)}.'
        for key, parts in (("religious", settings.religious or ()), ("open_on", settings.open_on))
        for part in parts
        if not any(_holds_any(name, (part,)) for name in names)
    ]
    if empty := sorted(set(years) - {day.year for day, _, kind, *_ in rows if kind == "holiday"}):
        listed = ", ".join(map(str, empty))
        notices.append(
            f"No holiday on which banks close is known for {settings.country} in {listed}. "
            "If there are any, list them under [calendar] closed_on, or update the holidays package."
        )
    return notices


def _is_religious(name: str, settings: CalendarSettings) -> bool:
    return (
        bool(_RELIGIOUS.search(name)) if settings.religious is None else _holds_any(name, settings.religious)
    )


def _holds_any(name: str, parts: tuple[str, ...]) -> bool:
    return any(part.casefold() in name.casefold() for part in parts)
