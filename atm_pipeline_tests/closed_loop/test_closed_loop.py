"""What the mornings say, held against what then happens in a world that does not share their assumptions."""

import numpy as np
import pandas as pd
import pytest

from atm_pipeline_tests.closed_loop.desk import Desk, QuickDesk
from atm_pipeline_tests.closed_loop.simulator import DAY, World
from atm_pipeline_tests.commands import cli

pytestmark = pytest.mark.system

WORLD = World(atms=400, top_up=True, crews_between=("08:00", "18:00"), late=0.05, missed=0.03)
DAYS = 14
# Dry days are cheap here, so that there are enough to count. The records must show how often crews fail.
SETTINGS = """
[costs]
holding_rate = 0.0035

[orders]
delivery = "top_up"

[visits]
cost = 50
dry_day_cost = 200
arrives_at = "08:00-18:00"
"""
REACH = 0.95  # the share of top-ups that reach their load, as daily-orders.md gives it
ERRORS = 3  # standard errors that count as luck


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return Desk(WORLD, tmp_path_factory.mktemp("bank"), SETTINGS).live(DAYS)


def assert_add_up(days, event="dry"):
    happened, stated = days[event], days[f"{event}_chance"]
    # One ATM's bad days come in runs, so it is the ATMs that are independent.
    surprise = (happened - stated).groupby(days["atm_id"]).sum()
    luck = ERRORS * np.sqrt((surprise**2).sum())
    assert happened.sum() > 20, "too few to tell"
    assert stated.sum(skipna=False) == pytest.approx(happened.sum(), abs=luck)


def test_the_stated_chances_add_up_to_the_dry_days(desk):
    assert_add_up(desk.days())


def test_they_do_so_on_the_days_for_which_a_crew_was_ordered(desk):
    ordered = desk.visits()[["atm_id", "due"]].rename(columns={"due": "date"})
    assert_add_up(desk.days().merge(ordered))


def test_top_ups_made_on_their_day_reach_their_load_as_often_as_the_manual_says(desk):
    made = desk.visits().query("left.notna() and not late")
    luck = ERRORS * np.sqrt(REACH * (1 - REACH) / len(made))
    assert len(made) > 500
    assert (made["left"] >= made["load"]).mean() == pytest.approx(REACH, abs=luck)


def test_the_stated_chances_add_up_for_machines_that_take_deposits(tmp_path):
    world = World(atms=450, kinds=("recycler", "with_bin", "terminal"), days_of_history=91, missed=0.3)
    # A poor carrier and cheap failures, so that one week has enough of them.
    visits = 'cost = 50\ndry_day_cost = 60\narrives_at = "09:00-17:00"\nmiss_chance = 0.3'
    desk = QuickDesk(world, tmp_path, f"[costs]\nholding_rate = 0.001\n[visits]\n{visits}").live(7)
    assert_add_up(desk.days(), "dry")
    assert_add_up(desk.days(), "full")
    visits = desk.visits().dropna(subset="made_at")
    by_kind = visits.groupby(desk.bank.kind[desk.bank.ids.get_indexer(visits["atm_id"])])
    assert (by_kind["collected"].median() > 0).all() and by_kind.ngroups == 3
    assert by_kind["load"].max()["terminal"] == 0


def test_the_scorecard_gives_the_true_dry_days_and_the_visits_that_failed(desk):
    desk.bank.write_files(desk.folder)
    # Friday's late crews have yet to come, and nobody could tell them from the missed ones.
    last = desk.bank.now - 4 * DAY
    cli("scorecard", "--data", desk.folder, "--from", desk.first_morning.date(), "--to", last.date())
    scored = pd.read_csv(desk.folder / "output/scorecard/summary.csv").iloc[0]
    days, visits = desk.days().query("date <= @last"), desk.visits().query("due <= @last")
    truth = {
        "atm_days": len(days),
        "dry_days": days["dry"].sum(),
        "expected_dry_days": days["dry_chance"].sum(),
        "visits_ordered": len(visits),
        "visits_late": visits["late"].sum(),
        "visits_missed": visits["missed"].sum(),
    }
    assert min(truth.values()) > 10, "too few to tell"
    assert scored[list(truth)].to_dict() == pytest.approx(truth, abs=2)
