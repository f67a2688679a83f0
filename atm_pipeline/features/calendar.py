"""Holidays, special days and pay days, by day and by week."""

import datetime as dt
import re
from collections import Counter

import holidays
import pandas as pd

from atm_pipeline.features.month import WEEK, week_start_of
from atm_pipeline.features.tables import CALENDAR_DAYS, CALENDAR_WEEKS
from atm_pipeline.settings.calendar import CalendarSettings
from atm_pipeline.tables import DATE, Result

_RELIGIOUS = re.compile(
    "eid|ramadan|ashura|tasua|arbaeen|prophet|imam|mahdi|isra'|islamic new|arafa|hari raya|christmas|easter"
    "|good friday|holy |maundy|ascension|whit |pentecost|epiphany|assumption|all saints|corpus christi"
    "|immaculate|passover|pesach|rosh hashanah|yom kippur|sukkot|shavuot|diwali|deepavali|holi$|dussehra"
    "|pongal|puja|navami|janmashtami|ganesh|shivaratri|guru nanak|mahavir|buddha|vesak",
    re.IGNORECASE,
)
# A feast is the same feast whether its date was estimated or its day off was moved.
_QUALIFIER = re.compile(r"\s*\((?:observed|estimated|, )+\)")


def calendar_days(settings: CalendarSettings, years: range) -> Result:
    rows: list[tuple[object, str, str, bool, str | None]] = []
    notices = []
    if settings.country:
        for day, name in _public_holidays(settings.country, settings.subdivision, years):
            rows.append((day, name, "holiday", _is_religious(name, settings), None))
        names = sorted({row[1] for row in rows})
        for part in settings.religious or ():
            if not any(part.casefold() in name.casefold() for name in names):
                notices.append(f'[calendar] religious: "{part}" is in none of: {", ".join(names)}.')
    else:
        notices.append("No [calendar] country is set, so public holidays are left out.")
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


def weekend_of(settings: CalendarSettings) -> list[int]:
    """The country's days of rest (Monday is 0)."""
    return sorted(holidays.country_holidays(settings.country).weekend) if settings.country else [5, 6]


def _public_holidays(country: str, subdivision: str | None, years: range) -> set[tuple[dt.date, str]]:
    """Without a subdivision, the national holidays and those that most subdivisions keep.

    Federal countries leave much to their regions: Easter is no national holiday in Switzerland.
    """
    known = holidays.country_holidays(country)
    # Without a language, names would follow the machine's locale.
    language = "en_US" if "en_US" in known.supported_languages else known.default_language

    def kept_in(region: str | None) -> set[tuple[dt.date, str]]:
        days = holidays.country_holidays(country, region, years, language=language)
        return {(day, _QUALIFIER.sub("", name)) for day in days for name in days.get_list(day)}

    regions = () if subdivision else known.subdivisions
    votes = Counter(holiday for region in regions for holiday in kept_in(region))
    return kept_in(subdivision) | {holiday for holiday, count in votes.items() if count > len(regions) / 2}


def _is_religious(name: str, settings: CalendarSettings) -> bool:
    if settings.religious is None:
        return bool(_RELIGIOUS.search(name))
    return any(part.casefold() in name.casefold() for part in settings.religious)
