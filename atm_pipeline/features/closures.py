"""The days on which a country's banks close, from the `holidays` package."""

import calendar
import datetime as dt
import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import holidays

# The package files a day by the law that makes it. These categories close banks in every country.
_CLOSING = ("public", "bank", "de_facto")
# What the others mean differs by country: `optional` closes Brazil's banks for Carnival, but not on Public
# Servant's Day. Each entry is a category or a market's code, and the names in it that count, or all of them.
_ALL = ""
ALSO_CLOSING = {
    "BR": {"optional": "Carnival|Corpus Christi|New Year's Eve"},
    "CA": {"government": _ALL, "optional": "Civic Holiday"},
    "CH": {"optional": "Saint Berchtold|Good Friday|Easter Monday|Pentecost Monday|Saint Stephen"},
    "CR": {"optional": _ALL},
    "DE": {"catholic": "Assumption Day", "XETR": "Christmas Eve|New Year's Eve"},
    "DK": {"XCSE": "Day after Ascension Day|Constitution Day|Christmas Eve|New Year's Eve"},
    "EG": {"government": _ALL},
    "HK": {"optional": _ALL},
    "ID": {"government": _ALL},
    "IE": {"optional": "Good Friday"},
    "IL": {"optional": "Purim|Tisha B'Av"},
    "MA": {"government": _ALL},
    "MO": {"optional": _ALL, "government": "Compensatory rest day"},
    "MX": {"XMEX": _ALL},
    "PT": {"optional": "Carnival|Christmas Eve"},
    "TT": {"optional": "Carnival"},
    "TW": {"optional": "Labor Day"},
    "UA": {"workday": _ALL},  # martial law made every holiday a working day, but people still keep them
    "US": {"government": "Columbus Day"},  # some states do not keep it; the Federal Reserve does
}
_WORKED_CATEGORIES = ("workday", "half_day", "school", "unofficial")
# Filed with the closures, but open for part of the day, or closing a single bank.
_WORKED = re.compile(r"\(from \d|\(afternoon\)|half-day|for Bank for Agriculture", re.IGNORECASE)

# A feast is the same feast whether its date was estimated or its day off was moved.
_QUALIFIER = re.compile(
    r"\s*\((?:observed|estimated|in lieu|substitute day|additional holiday|, )+\)"
    r"|^(?:Day off for|Alternative holiday for|Compensatory rest day for|Monday following) "
)
# A day off that lengthens a break, under a name that says nothing of which.
_FILLER = re.compile(
    r"substituted from|^Substitute Holiday|^Bridge .*Holiday|(Joint|Replacement) Holiday$"
    r"|^Additional (day off|(public )?holiday$|special)|^Non-working day",
    re.IGNORECASE,
)
_FILLER_REACH = 3  # days to the next day off of the same break: a weekend may lie between


class Holiday(NamedTuple):
    day: dt.date
    name: str
    closed: bool  # whether banks close for the whole day


@lru_cache(maxsize=8)
def holidays_of(
    country: str, subdivision: str | None, categories: tuple[str, ...] | None, years: range
) -> tuple[Holiday, ...]:
    """Without a subdivision, the national holidays and those that most subdivisions keep.

    Federal countries leave much to their regions: Easter is no national holiday in Switzerland.
    """
    known = holidays.country_holidays(country)
    # Without a language, names would follow the machine's locale.
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    sources = dict.fromkeys(categories or (c for c in _CLOSING if c in known.supported_categories), _ALL)
    if not categories:
        sources |= ALSO_CLOSING.get(getattr(known, "country", ""), {})

    def kept_in(region: str | None) -> set[Holiday]:
        kept: set[Holiday] = set()
        for source in sorted(sources, key=lambda source: (source != "public", source in _WORKED_CATEGORIES)):
            if source.isupper():
                days = holidays.financial_holidays(source, years=years, language=language)
            else:
                days = holidays.country_holidays(country, region, years, language=language, categories=source)
            taken = {holiday.day for holiday in kept if holiday.closed}  # categories overlap, in other words
            for day in days.keys() - taken:
                for name in days.get_list(day):
                    worked = bool(_WORKED.search(name))
                    if re.match(sources[source], name) and (categories or not worked):
                        closed = not worked and source not in _WORKED_CATEGORIES
                        kept.add(Holiday(day, _QUALIFIER.sub("", name), closed))
        return kept

    regions = () if subdivision else known.subdivisions
    votes = Counter(holiday for region in regions for holiday in kept_in(region))
    most = {holiday for holiday, count in votes.items() if count > len(regions) / 2}
    days = _fillers_named(kept_in(subdivision) | most)
    if getattr(known, "country", "") == "US" and not categories:
        closed = _federal_reserve_holidays(years)
        days = {holiday._replace(closed=holiday.day in closed) for holiday in days}
    return tuple(sorted(days))


def _federal_reserve_holidays(years: range) -> set[dt.date]:
    """It keeps no state's days. A Sunday's holiday closes it on Monday, but a Saturday's not on Friday."""
    federal = holidays.country_holidays("US", years=years, observed=False, categories="government")
    mondays = {day + dt.timedelta(1) for day in federal if day.weekday() == calendar.SUNDAY}
    return set(federal) | mondays


def _fillers_named(days: set[Holiday]) -> set[Holiday]:
    """Each filler joins the nearest holiday of its break. One that stands alone is a plain "Day off"."""
    fillers = {holiday for holiday in days if _FILLER.search(holiday.name)}
    named = days - fillers
    names = {holiday.day: holiday.name for holiday in sorted(named, reverse=True) if holiday.closed}
    waiting = {filler.day for filler in fillers} - names.keys()
    while links := [
        (abs(gap), day, names[day + dt.timedelta(gap)])
        for day in waiting
        for gap in range(-_FILLER_REACH, _FILLER_REACH + 1)
        if day + dt.timedelta(gap) in names
    ]:
        _, day, names[day] = min(links)
        waiting.remove(day)
    return named | {filler._replace(name=names.get(filler.day, "Day off")) for filler in fillers}
