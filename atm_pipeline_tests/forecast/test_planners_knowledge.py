"""What the register and the calendar say that the withdrawals cannot. Ordinary ATMs pay out 7,000 a week."""

import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.monthly import PLANNING_STAGES
from atm_pipeline.pipeline.order import TABLES
from atm_pipeline_tests.planning.networks import entries_of
from atm_pipeline_tests.stages import chain_of, settings_of, steady

START, END, JULY = "2024-04-01", "2024-06-30", pd.Period("2024-07")
DATES = ("opening_date", "closing_date", "moved_on", "closed_from", "closed_until")


class July:
    def __init__(self, *days, register=None, entries=(), **sections):
        rows = pd.DataFrame([{"atm_id": atm} | cells for atm, cells in (register or {}).items()])
        rows = rows.assign(**{name: pd.to_datetime(rows[name]) for name in DATES if name in rows})
        days = pd.concat([*(steady(f"A{n}", START, END, 1000) for n in range(4)), *days])
        self.chain = chain_of(days, settings_of(**sections), rows, planner_entries=entries_of(*entries))

    def of(self, atm, column="forecast", table="replenishment_plan"):
        rows = self.chain.read(TABLES[table], JULY).table
        return rows.loc[rows["atm_id"] == atm, column].tolist()

    def reason(self, atm):
        return self.of(atm, "reason", "atm_status")[0]

    @property
    def notices(self):
        return " ".join(
            text for stage in PLANNING_STAGES for text in self.chain.read(stage.makes[0], JULY).notices
        )


def near(*amounts):
    return pytest.approx(amounts, rel=0.05)


def test_a_test_withdrawal_changes_nothing_and_a_stray_atm_spoils_no_other():
    register = {atm: {"opening_date": "2024-07-01"} for atm in ("N1", "N2")}
    clean = July(register=register).of("N2", "load")
    tested = July(steady("N1", "2024-06-26", "2024-06-27", 20), register=register)
    assert tested.of("N1", "load") == tested.of("N2", "load") == clean
    assert 'taken for tests, and left out: "N1"' in tested.notices
    for stray in (steady("X", END, END, 20), steady("X", START, END, 2)):
        assert July(stray, register=register).of("N2", "load") == pytest.approx(clean, rel=0.1)


def test_successors_inherit_along_a_chain_and_take_over_on_their_opening_date():
    july = July(
        steady("first", START, "2024-06-25", 3000),
        steady("second", "2024-06-26", END, 3000),
        steady("old", START, END, 2000),
        register={
            "third": {"predecessor_id": "second", "opening_date": "2024-07-15"},
            "second": {"predecessor_id": "first"},
            "twin": {"predecessor_id": "old"},
            "lost": {"predecessor_id": "typo", "opening_date": "2024-07-01"},
        },
    )
    assert july.of("second") == near(21_000, 21_000, 0, 0, 0)
    assert july.of("third") == near(0, 0, 21_000, 21_000, 21_000)
    assert set(july.of("third", "basis")) == {"model"}
    assert july.reason("first") == "Closed on 2024-06-25, and replaced by second"
    assert july.of("twin") == july.of("old")
    assert 'still paying out, and so get cash too: "old"' in july.notices
    assert "typo (for lost)" in july.notices


def test_predecessors_in_a_circle_are_refused():
    with pytest.raises(UserError, match="goes round in a circle"):
        July(register={"A0": {"predecessor_id": "A1"}, "A1": {"predecessor_id": "A0"}}).of("A0")


def test_a_move_ends_the_old_sites_history():
    july = July(
        steady("moved", START, "2024-06-23", 1000),
        steady("moved", "2024-06-24", END, 2500),
        register={
            "moved": {"moved_on": "2024-06-24"},
            "A0": {"moved_on": "2024-07-15", "expected_weekly": 20_000},
        },
    )
    assert july.of("moved") == near(*[17_500] * 5)
    assert july.of("A0") == near(7_000, 7_000, 20_000, 20_000, 20_000)
    assert july.of("A0", "basis") == ["model"] * 2 + ["planner"] * 3


def test_a_new_atms_expected_volume_is_used_until_it_has_its_own():
    july = July(
        steady("open", "2024-06-17", END, 500),
        register={atm: {"expected_weekly": 30_000} for atm in ("new", "open")},
    )
    assert july.of("new") == near(*[30_000] * 5)
    assert july.of("open") == near(*[3_500] * 5)


def test_closures_get_no_cash_and_long_ones_do_not_end_the_plan():
    july = July(
        *(steady(atm, START, "2024-05-10", 1000) for atm in ("works", "reopens", "no_start")),
        steady("silent", START, "2024-06-15", 1000),
        register={
            "works": {"closed_from": "2024-05-11", "closed_until": "2024-07-07"},
            "reopens": {"opening_date": "2024-07-08"},
            "no_start": {"closed_until": "2024-07-07"},
            "A0": {"closed_from": "2024-07-11", "closed_until": "2024-07-21"},
            "A1": {"closed_from": "2024-07-01"},
            "A2": {"opening_date": "2024-07-20"},
        },
        entries=[("override", "A0", "2024-07-15", 5_000), ("override", "reopens", "2024-07-08", 9_000)],
    )
    for atm in ("works", "reopens", "no_start"):
        assert july.of(atm) == near(0, *[7_000] * 4)
    assert july.of("reopens", "load")[1] == 9_000
    assert july.of("A0") == near(7_000, 3_000, 0, 7_000, 7_000)
    assert july.of("A0", "load")[2] == 0
    assert "closed all week" in july.notices
    assert july.reason("A1") == "Temporarily closed since 2024-07-01"
    assert july.of("A2") == near(*[7_000] * 5)
    assert '7 days or more: "silent". ' in july.notices


@pytest.mark.parametrize("method", ["adaptive", "paper"])
@pytest.mark.parametrize("kind", ["events", "special_days"])
def test_an_uplift_takes_the_place_of_what_was_learned(method, kind):
    fairs = pd.to_datetime(["2024-04-20", "2024-05-18", "2024-06-08", "2024-07-13"])
    days = steady("B", START, END, 1000)
    days.loc[days["date"].isin(fairs), "amount"] = 2_400
    fair = {
        "name": "Fair",
        "dates": list(fairs.date),
        "uplift": 0.7,
        "clusters": ["Port"] * (kind == "events"),
    }
    july = July(
        days, register={"B": {"cluster": "Port"}}, calendar={kind: [fair]}, forecast={"method": method}
    )
    ordinary, week = july.of("B")[2], july.of("B")[1]
    assert 1.09 < week / ordinary < 1.2  # with the learned 20% on top it would be over 1.3
    assert (july.of("A0")[1] > 7_400) == (kind == "special_days")


@pytest.mark.parametrize(("kind", "uplift"), [("events", 0.5), ("special_days", None)])
def test_a_misspelt_cluster_is_reported(kind, uplift):
    fair = {"name": "Fair", "dates": ["2024-07-13"], "uplift": uplift, "clusters": ["Port", "Prot"]}
    notices = July(register={"A0": {"cluster": "Port"}}, calendar={kind: [fair]}).notices
    assert 'no effect there: "Prot". The clusters are "Port".' in notices
    assert notices.count("Prot") == 1
