from atm_pipeline.features.calendar import calendar_days, calendar_weeks, weekend_of
from atm_pipeline.settings.calendar import CalendarSettings

YEAR = range(2024, 2025)


def names(**settings):
    return set(calendar_days(CalendarSettings(**settings), YEAR).table["name"])


def test_without_a_subdivision_the_holidays_that_most_keep_count():
    assert {"National Day", "Good Friday", "Easter Monday"} <= names(country="CH")
    assert "Genevan Fast" not in names(country="CH")
    assert "Genevan Fast" in names(country="CH", subdivision="GE")
    assert "Good Friday" not in names(country="CH", subdivision="TI")


def test_a_feast_keeps_its_name_when_moved_or_estimated():
    days = calendar_days(CalendarSettings(country="SA"), range(2020, 2040)).table
    assert not days["name"].str.contains("observed|estimated").any()


def test_the_weekend_is_the_countrys():
    assert weekend_of(CalendarSettings(country="SA")) == [4, 5]
    assert weekend_of(CalendarSettings()) == [5, 6]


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
