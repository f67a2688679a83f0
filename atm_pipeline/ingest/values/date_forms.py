"""What one date's text may mean. Which of the meanings holds is for the whole column to decide."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from atm_pipeline.ingest.values.numbers import western_digits
from atm_pipeline.ingest.vocabulary import folded, terms

ORDERS = ("dmy", "mdy", "ymd")
NO_DAY = -1  # days are counted from 1970-01-01
DAY_SECONDS = 86_400
FIRST_YEAR, LAST_YEAR = 1971, 2098  # 1970 and 2099 are what systems write for "no date"
NOT_A_DATE = "not a date"
UNIX = r"^1\d{9}(\d{3}){0,3}([.,]\d+)?$"  # seconds since 1970, or their fractions, from 2001 to 2033
_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25569

_TIME = re.compile(
    r"(?:(?<=\d)t|(?<![\d:])|(?<=:))\d\d?:\d\d(:\d\d)?([.,:]\d+)?\s*([ap]\.? ?m\.?)?"
    r"\s*(z|utc|gmt|[a-z]{1,3}t\b)?\s*([+-]\d\d(:?\d\d)?)?"
    r"|(?<=\d)\s+\d\d?[.h]\d\d(\.\d\d(\.\d+)?)?\s*([ap]m)?$"
)
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_FILLER = terms("st nd rd th of de del er at г года r 年 月 日 년 월 일")
_ENGLISH_MONTHS = "january february march april may june july august september october november december"
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
LOCALES = "tr de fr es pt it nl id ru uk pl cs sk hu ro bg el sv da nb fi hr sr_Latn az ms ar fa"


class Language(NamedTuple):
    months: dict[str, int]
    weekdays: frozenset[str]


class Form(NamedTuple):
    days: tuple[int, ...]  # the day that it is under each of ORDERS, or NO_DAY
    cause: str = NOT_A_DATE  # why not, where it is none
    shape: str = ""  # "iso", "named", or the separator of an all-figure date


def _spellings(names: Iterable[tuple[int, str]]) -> dict[str, int]:
    """Each name and its abbreviations, except those that two months share."""
    found: dict[str, set[int]] = {}
    for number, name in names:
        for word in _TOKEN.findall(folded(name))[-1:]:
            for length in range(min(3, len(word)), len(word) + 1):
                found.setdefault(word[:length], set()).add(number)
    return {word: min(numbers) for word, numbers in found.items() if len(numbers) == 1}


ENGLISH = Language(
    _spellings(enumerate(_ENGLISH_MONTHS.split(), 1)), frozenset(_spellings(enumerate(_ENGLISH_DAYS.split())))
)


@cache
def _language(locale: str) -> Language:
    from babel.dates import get_day_names, get_month_names

    months = [
        pair
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for pair in get_month_names(width, context, locale).items()
    ]
    days = [
        name for width in ("wide", "abbreviated") for name in get_day_names(width, "format", locale).values()
    ]
    return Language(_spellings(months), frozenset(_TOKEN.findall(folded(" ".join(days)))))


def language_of(texts: Iterable[str]) -> Language:
    """The language that knows the most of the words in a column of dates."""
    spoken = [set(tokens) for text in texts if _may_have_month(tokens := _tokens(text))]
    met = {token for tokens in spoken for token in tokens if not token.isdigit()}

    def known(language: Language) -> int:
        return sum(word in language.months or word in language.weekdays for word in met)

    if known(ENGLISH) == len(met):
        return ENGLISH
    return max([ENGLISH, *map(_language, LOCALES.split())], key=known)


def _may_have_month(tokens: list[str]) -> bool:
    figures = [token for token in tokens if token.isdigit()]
    return 2 <= len(figures) < len(tokens) <= 5 and any(len(figure) in (2, 4) for figure in figures)


def _tokens(text: str) -> list[str]:
    plain = folded(text if text.isascii() else western_digits(text))[:80]
    return [token for token in _TOKEN.findall(_TIME.sub(" ", plain)) if token not in _FILLER]


def date_form(text: str, language: Language = ENGLISH) -> Form:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text, re.ASCII):
        return _certain(text[:4], text[5:7], text[8:], "iso")
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text, re.ASCII):
        day = int(serial[1]) - _EXCEL_EPOCH
        return Form((day,) * 3, shape="iso") if 29221 <= int(serial[1]) < 60000 else Form((NO_DAY,) * 3)
    tokens = _tokens(re.sub(r"^(\d{6,8})(\.0+|[T ]?\d{6}Z?)$", r"\1", text))
    if len(tokens) == 1 and tokens[0].isdigit():
        return _compact(tokens[0])
    figures = [token for token in tokens if token.isdigit()]
    named = [token for token in tokens if not token.isdigit()]
    months = [language.months[word] for word in named if word in language.months]
    if any(word not in language.months and word not in language.weekdays for word in named):
        return Form((NO_DAY,) * 3)
    if len(figures) == 3 and all(word in language.weekdays for word in named):
        if len(figures[0]) > 2:
            return _certain(figures[0], figures[1], figures[2], "iso")
        separator = re.search(r"\d(\D)", text)
        return _either(figures[0], figures[1], figures[2], separator[1] if separator else "")
    if len(figures) == 2 and months:
        return _named(figures[0], str(months[-1]), figures[1], tokens[0].isdigit())
    if len(figures) + bool(months) == 2:
        return Form((NO_DAY,) * 3, "not a whole date: it needs a day, a month and a year")
    return Form((NO_DAY,) * 3)


def _named(first: str, month: str, last: str, starts_with_figure: bool) -> Form:
    if len(first) > 2:
        return _certain(first, month, last, "named")
    day_first = _certain(last, month, first, "named")
    if len(last) > 2 or not starts_with_figure:
        return day_first
    return day_first._replace(days=(*day_first.days[:2], _day(first, month, last)[0]))


def _compact(figures: str) -> Form:
    if len(figures) == 8:
        year_first = _certain(figures[:4], figures[4:6], figures[6:], "iso")
        year_last = _either(figures[:2], figures[2:4], figures[4:], "")
        return year_last if year_first.days[0] == NO_DAY and max(year_last.days) != NO_DAY else year_first
    if len(figures) == 7:  # DDMMYYYY that has lost its leading zero
        return _either(figures[:1], figures[1:3], figures[3:], "")._replace(cause=NOT_A_DATE)
    if len(figures) == 6:
        return _either(figures[:2], figures[2:4], figures[4:], "")._replace(cause=NOT_A_DATE)
    return Form((NO_DAY,) * 3)


def _certain(year: str, month: str, day: str, shape: str) -> Form:
    number, cause = _day(year, month, day)
    return Form((number,) * 3, cause, shape)


def _either(first: str, second: str, third: str, shape: str) -> Form:
    readings = [_day(third, second, first), _day(third, first, second), _day(first, second, third)]
    cause = next((cause for day, cause in readings if day != NO_DAY), readings[0][1])
    return Form(tuple(day for day, _ in readings), cause, shape)


def _day(year: str, month: str, day: str) -> tuple[int, str]:
    """The day's number, and what to say if it is none or is read in another order."""
    if len(year) not in (2, 3, 4) or len(month) > 2 or len(day) > 2:
        return NO_DAY, NOT_A_DATE
    number = int(year)
    if len(year) == 2:
        if 50 <= number < 80:
            return NO_DAY, "not a Gregorian business date: the year may be of the Buddhist era"
        number += 1900 if number >= 80 else 2000
    if not FIRST_YEAR <= number <= LAST_YEAR:
        return NO_DAY, f"not a Gregorian business date: {_calendar_of(number)}"
    try:
        ordinal = dt.date(number, int(month), int(day)).toordinal()
    except ValueError:
        return NO_DAY, "not a day of the calendar"
    return ordinal - _EPOCH, "not in the same order of day and month as the other dates"


def _calendar_of(year: int) -> str:
    if 1300 <= year < 1500:
        return "the year looks Persian (Jalali) or Islamic (Hijri)"
    if 2500 <= year < 2650:
        return "the year looks Buddhist (Thai)"
    if 80 <= year < 150:
        return "the year looks Taiwanese (Minguo)"
    return f"the year is outside {FIRST_YEAR}–{LAST_YEAR}"
