import holidays
import pandas as pd
import pytest

from atm_pipeline.features.calendar import calendar_days, calendar_weeks, is_weekend
from atm_pipeline.features.closures import ALSO_CLOSING
from atm_pipeline.settings.calendar import CalendarSettings

YEAR = range(2024, 2025)


def names(**settings):
    return set(calendar_days(CalendarSettings(**settings), YEAR).table["name"])


def days_of(kind, **settings):
    days = calendar_days(CalendarSettings(**settings), YEAR).table.query("kind == @kind")
    return dict(zip(days["date"].dt.strftime("%m-%d"), days["name"], strict=True))


@pytest.mark.parametrize(
    ("place", "closed", "worked"),
    [
        ("BR", "02-12 02-13 05-30", "02-14 10-28"),
        ("BRA", "02-12", "02-14"),
        ("JP", "01-01 01-02 01-03 12-31", "01-04 12-30"),
        ("SE", "06-21 12-24 12-31", "01-05 03-28 05-10 06-20 12-23"),
        ("DK", "05-10 06-05 12-24", "05-01"),
        ("HK", "03-29 04-01", "12-24"),
        ("IL", "08-13", "04-24 06-05"),
        ("MX", "03-28 03-29 12-12", "12-24"),
        ("CH", "01-02 04-01", "04-15"),
        ("CH VS", "04-01 05-20 12-26", "03-29"),
        ("LU", "03-29", "12-24"),
        ("CA ON", "08-05 09-30 11-11", "04-01"),
        ("US CA", "10-14", "02-14 12-24"),
        ("TR", "04-10", "04-09 10-28"),
    ],
)
def test_holidays_are_the_days_on_which_banks_close_all_day(place, closed, worked):
    found = days_of("holiday", **dict(zip(("country", "subdivision"), place.split(), strict=False)))
    assert set(closed.split()) <= set(found) and not set(worked.split()) & set(found)


@pytest.mark.parametrize("country", ALSO_CLOSING)
def test_the_package_still_spells_the_further_closures_as_we_do(country):
    place = {"country": country, "subdivision": {"CA": "ON", "CH": "FR", "DE": "BY"}.get(country)}
    listed = {name for source in ALSO_CLOSING[country].values() for name in source.split("|") if name}
    found = " ".join(names(**place))
    assert found and all(name in found for name in listed - {"Compensatory rest day"})


@pytest.mark.system
def test_every_country_has_holidays_or_says_so_and_no_name_holds_a_date():
    for country in holidays.list_supported_countries(include_aliases=False):
        days = calendar_days(CalendarSettings(country=country), YEAR)
        assert (days.table["kind"] == "holiday").any() != bool(days.notices), country
        assert not days.table["name"].str.contains(r"\d/\d|substitut|in lieu|\(from ").any(), country


def test_feasts_that_are_worked_are_special_days_and_their_years_are_named():
    assert days_of("special_day", country="UA")["12-25"] == "Christmas Day"
    [notice] = calendar_days(CalendarSettings(country="UA"), range(2021, 2025)).notices
    assert "for UA in 2023, 2024." in notice


def test_a_moved_day_off_joins_the_holiday_whose_break_it_lengthens():
    china, russia = days_of("holiday", country="CN"), days_of("holiday", country="RU")
    assert {china[f"10-0{day}"] for day in (1, 2, 3, 4, 7)} == {"National Day"}
    assert russia["04-29"] == russia["04-30"] == russia["05-01"] and russia["05-10"] == "Victory Day"
    assert days_of("holiday", country="KR")["05-06"] == "Children's Day"


def test_a_bank_chooses_its_own_holidays():
    assert "02-12" not in days_of("holiday", country="BR", categories=["public"])
    assert "10-28" in days_of("holiday", country="BR", categories=["Public", "optional"])
    assert "04-09" in days_of("special_day", country="TR", categories=["public", "half_day"])
    own = {"country": "SE", "open_on": ["midsummer eve"], "closed_on": [{"name": "Audit", "every": "03-04"}]}
    assert days_of("special_day", **own) == {"06-21": "Midsummer Eve"}
    assert days_of("holiday", **own)["03-04"] == "Audit"
    with pytest.raises(ValueError, match=r'unknown category "bank"\. Those of BR: optional, public'):
        CalendarSettings(country="BR", categories=["bank"])


def test_without_a_subdivision_the_holidays_that_most_keep_count():
    assert {"National Day", "Good Friday", "Easter Monday"} <= names(country="CH")
    assert "Genevan Fast" not in names(country="CH")
    assert "Genevan Fast" in names(country="CH", subdivision="GE")
    assert "Good Friday" not in names(country="CH", subdivision="TI")


def test_a_feast_keeps_its_name_when_moved_or_estimated():
    days = calendar_days(CalendarSettings(country="SA"), range(2020, 2040)).table
    assert not days["name"].str.contains("observed|estimated").any()


def weekend_of(settings):
    week = pd.date_range("2099-01-05", periods=7)  # under the latest rule
    return week.day_of_week[is_weekend(settings, week)].tolist()


def test_the_weekend_is_the_countrys():
    assert weekend_of(CalendarSettings(country="SA")) == [4, 5]
    assert weekend_of(CalendarSettings()) == [5, 6]


def test_a_subdivision_or_a_bank_may_have_its_own_weekend():
    assert weekend_of(CalendarSettings(country="MY")) == [5, 6]
    assert weekend_of(CalendarSettings(country="MY", subdivision="03")) == [4, 5]
    assert weekend_of(CalendarSettings(country="MY", weekend=["Sunday"])) == [6]
    fridays = pd.to_datetime(["2024-12-27", "2025-01-03"])  # Johor moved its weekend between them
    assert is_weekend(CalendarSettings(country="MY", subdivision="01"), fridays).tolist() == [True, False]


def test_a_missing_country_and_an_unknown_feast_are_pointed_out():
    assert "No [calendar] country" in calendar_days(CalendarSettings(), YEAR).notices[0]
    assert (
        '"Bayram" is in none of'
        in calendar_days(CalendarSettings(country="TR", religious=("Bayram",)), YEAR).notices[0]
    )


def test_the_weeks_around_a_feast_and_a_pay_day_at_the_months_end():
    settings = CalendarSettings(country="TR", pay_days=(31,))
    weeks = calendar_weeks(settings, calendar_days(settings, YEAR).table, YEAR).table.set_index("week_start")
    before = weeks.index[weeks["before_religious_festival"]]
    assert before.strftime("%m-%d").tolist() == ["04-01", "06-03", "06-10"]
    assert weeks["pay_day_31"].sum() == 12 and weeks.loc["2024-02-26", "pay_day_31"]


@pytest.mark.parametrize("state", [None, "TX"])
def test_us_banks_follow_the_federal_reserve(state):
    days = calendar_days(CalendarSettings(country="US", subdivision=state), range(2027, 2028)).table
    closed = days["date"][(days["kind"] == "holiday") & (days["date"].dt.day_of_week < 5)]
    # Juneteenth, Christmas and the next New Year fall on a Saturday, and Independence Day on a Sunday.
    assert (
        " ".join(closed.dt.strftime("%m-%d").unique())
        == "01-01 01-18 02-15 05-31 07-05 09-06 10-11 11-11 11-25"
    )
