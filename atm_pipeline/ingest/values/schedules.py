"""Days of the week and times of day, as registers write them."""

import re
from functools import cache

from atm_pipeline.ingest.vocabulary import folded

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY_MINUTES = 1440
_LANGUAGES = "en tr de es fr pt it nl pl ru id"  # of two that share a spelling, the earlier wins
_SPANS = {"daily": "mon-sun", "every ?day": "mon-sun", "^all( days)?$": "mon-sun", "weekdays": "mon-fri"}
_DASH = r"\s*(?:[-–—]|\.\.|\b(?:to|through|thru|bis)\b)\s*"
_CLOCK = re.compile(r"(?:[\d-]{10}[ t])?(\d\d?)(?:[:.h]?(\d\d))?(?::\d\d(?:\.\d+)?)?h?\s*(?:([ap])\.?m\.?)?")
_ALWAYS = re.compile(r"24\s*([/x]\s*7|h|hrs|hours)?|7\s*[/x]\s*24|always")
_TIME = r"\d\d?(?:[:.h]?\d\d){0,2}h?(?:\s*[ap]\.?m\b\.?)?"
_SHUT = r"\b(?:off|closed|shut|geschlossen|cerrado|ferme|fechado|chiuso|gesloten|kapali|выходнои)\b"
_HOURS = re.compile(rf"({_TIME}{_DASH}{_TIME}|{_SHUT}|\b24\s*h(?:rs|ours)?\b)")
_BETWEEN_HOURS = re.compile(r"\b(?:uhr|and|und|ve|et|y|e)\b|^[\s,;:/&+|()]+|[\s,;:/&+|()]+$")

Span = tuple[float, float]  # the minutes of opening and closing


@cache
def _day_names() -> dict[str, int]:
    from babel.dates import get_day_names

    names = {"tues": 1, "weds": 2, "thur": 3, "thurs": 3} | {f"{day}s": n for n, day in enumerate(WEEKDAYS)}
    for language in _LANGUAGES.split():
        for width in ("wide", "abbreviated", "short"):
            for number, name in get_day_names(width, locale=language).items():
                names.setdefault(folded(name).strip(".").removesuffix("-feira"), number)
    return names


def weekday_of(text: str) -> int | None:
    """0 for Monday, by its name or an abbreviation."""
    return _day_names().get(folded(text).strip(". ").removesuffix("-feira"))


def days_of_week(text: str) -> str | None:
    """`Mon-Wed, Fri` as `monday,tuesday,wednesday,friday`, or None if it says something else."""
    text = folded(text).replace("-feira", "")
    for word, span in _SPANS.items():
        text = re.sub(word, span, text)
    chosen: set[int] = set()
    for part in re.findall(r"[\w-]+", re.sub(r"\band\b|\.(?!\.)", " ", re.sub(rf"\.?{_DASH}", "-", text))):
        ends = [day for name in part.split("-") if (day := weekday_of(name)) is not None]
        if len(ends) <= part.count("-"):
            return None
        is_range = len(ends) == 2  # Mon-Wed-Fri is a list
        chosen |= {(ends[0] + n) % 7 for n in range((ends[1] - ends[0]) % 7 + 1)} if is_range else set(ends)
    return ",".join(WEEKDAYS[day] for day in sorted(chosen)) or None


def minute_of_day(text: str) -> float | None:
    """`08:30`, `8.30 am`, `0830` or a spreadsheet's 0.354167, as minutes after midnight."""
    if re.fullmatch(r"0[.,]\d+", text):
        return round(float(text.replace(",", ".")) * DAY_MINUTES)
    time = _CLOCK.fullmatch(text.lower().replace("1 day, 0:", "24:"))
    if not time or int(time[2] or 0) > 59 or (time[3] and int(time[1]) > 12):
        return None
    hour = int(time[1]) % 12 + 12 * (time[3] == "p") if time[3] else int(time[1])
    minutes = 60 * hour + int(time[2] or 0)
    return minutes if minutes <= DAY_MINUTES else None


def time_span(text: str) -> Span | None:
    """`08:30-17:00` or `24/7`, as the minutes of its start and its end."""
    if _ALWAYS.fullmatch(text.lower()):
        return 0, DAY_MINUTES
    parts = re.split(_DASH, text.lower())
    ends = [minute for part in parts if (minute := minute_of_day(part)) is not None]
    if len(parts) != 2 or len(ends) != 2:
        return None
    afternoon = parts[1].isdecimal() and len(parts[1]) == 1 and 0 < ends[1] < ends[0] < DAY_MINUTES / 2
    return ends[0], ends[1] + afternoon * DAY_MINUTES / 2 or DAY_MINUTES  # 9-5, or until 00:00


def weekly_hours(text: str) -> list[list[Span]] | None:
    """Each weekday's spans, from the likes of `Mo-Fr 9:00-12:00, 14:00-17:00; Sa 9-12`.

    As on maps, a day that is not named is shut, and a later rule for a day replaces an earlier one.
    """
    if span := time_span(text):
        return [[span]] * len(WEEKDAYS)
    *pieces, rest = _HOURS.split(re.sub(rf"\bph {_SHUT}", "", folded(text)))  # holidays are the calendar's
    week: dict[str, list[Span]] = {}
    spans: list[Span] = []
    for before, hours in zip(pieces[::2], pieces[1::2], strict=True):
        if (named := _BETWEEN_HOURS.sub("", before).strip(" ,;")) or not week:
            if not (days := days_of_week(named or "daily")):
                return None
            spans = []
            week |= dict.fromkeys(days.split(","), spans)
        if span := time_span(hours):
            # In "9-12, 2-5" the second span is the afternoon's.
            later = DAY_MINUTES / 2 * bool(spans and max(span) <= min(spans[-1][0], DAY_MINUTES / 2))
            spans.append((span[0] + later, span[1] + later))
        elif not (named and re.fullmatch(_SHUT, hours)):
            return None
    if _BETWEEN_HOURS.sub("", rest).strip(" .") or not any(week.values()):
        return None
    return [sorted(week.get(day, [])) for day in WEEKDAYS]
