import datetime as dt

import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.settings import load_schedule, load_settings
from atm_pipeline.settings.calendar import Occasion

MINIMAL = '[input]\nwithdrawals = "çekim.csv"\n'


def load(folder, text, encoding="utf-8"):
    (folder / "atm.toml").write_bytes(text.encode(encoding))
    return load_settings(folder)


def test_only_the_withdrawals_are_required_and_the_costs_are_the_papers(tmp_path):
    settings = load(tmp_path, MINIMAL)
    assert (settings.forecast.method, settings.forecast.coverage, settings.plan.policy) == (
        "adaptive",
        0.95,
        "robust",
    )
    assert settings.costs.model_dump() == {
        "holding_rate": 0.001,
        "stockout_penalty": 10,
        "dissatisfaction_rate": 0.005,
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_reads_the_same(tmp_path, encoding):
    assert load(tmp_path, MINIMAL.replace("\n", "\r\n"), encoding) == load(tmp_path, MINIMAL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[costs]\nholding_rte = 1", r'\[costs\]: unknown key "holding_rte". Did you mean "holding_rate"'),
        ("[forcast]", 'Did you mean "forecast"'),
        ('[forecast]\npolicy = "robust"', r"belongs under \[plan\]"),
        ("[forecast]\ncoverage = 95", r"\[forecast\] coverage: should be less than .* not 95"),
        ('[forecast]\nmethod = "ets"', "'adaptive' or 'paper'"),
        ("[costs]\nholding_rate = nan", "finite"),
        ("[costs]\nholding_rate = 0,001", "line 4"),
        ('[calendar]\ncountry = "XX"', 'unknown country "XX"'),
        ('[calendar]\ncountry = "GB"\nsubdivision = "Kent"', "ENG"),
        ('[calendar]\nevents = [{name = "Fair", every = "May"}]', "events.1: .*second sunday of may"),
        ('[schedule]\ntimezone = "Istanbul"', "unknown time zone"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(UserError, match=f"atm.toml.*{message}"):
        load(tmp_path, MINIMAL + text)


def test_a_country_code_may_be_in_any_case(tmp_path):
    assert load(tmp_path, MINIMAL + '[calendar]\ncountry = "tr"').calendar.country == "TR"


def test_a_legacy_code_page_is_refused_with_the_line(tmp_path):
    with pytest.raises(UserError, match=r"line 2.*UTF-8"):
        load(tmp_path, MINIMAL, "cp1254")


def test_the_schedule_survives_a_mistake_in_another_section(tmp_path):
    (tmp_path / "atm.toml").write_text(MINIMAL + "typo = 1\n[schedule]\nday = 3", encoding="utf-8")
    assert load_schedule(tmp_path).day == 3


@pytest.mark.parametrize(
    ("rule", "day"), [("02-14", (2, 14)), ("second Sunday of May", (5, 11)), ("last monday in june", (6, 30))]
)
def test_yearly_rules(rule, day):
    assert Occasion(name="x", every=rule).days_in(2025) == [dt.date(2025, *day)]
