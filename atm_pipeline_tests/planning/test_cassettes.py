from itertools import product

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from atm_pipeline.cash.cassettes.records import NoteRecords
from atm_pipeline.ingest.tables import NOTE_WITHDRAWALS
from atm_pipeline.planning.cassettes import Balanced, Cassettes
from atm_pipeline.settings.planning import OrderSettings, PlanSettings
from atm_pipeline_tests.planning.networks import CASSETTES, normal_forecast, planned


@pytest.mark.parametrize("seed", range(25))
def test_exactly_the_amounts_that_bundles_can_make_are_loadable(seed):
    rng = np.random.default_rng(seed)
    notes = rng.choice([5, 10, 20, 50, 100, 200, 500], rng.integers(1, 5)).tolist()
    room = int(rng.integers(1, 7))
    mix = rng.dirichlet(np.ones(len(notes))).tolist()
    cassettes = Cassettes(
        OrderSettings(denominations=notes, note_mix=mix, bundle_size=10, notes_per_cassette=10 * room + 3)
    )
    possible = {10 * np.dot(counts, notes) for counts in product(range(room + 1), repeat=len(notes))}
    assert cassettes.amounts.tolist() == sorted(possible)

    split = cassettes.notes(cassettes.amounts)
    assert (split @ cassettes.denominations == cassettes.amounts).all()
    assert (split % 10 == 0).all()
    assert ((split >= 0) & (split <= [10 * room * notes.count(n) for n in cassettes.denominations])).all()

    left = rng.uniform(0, 1.2, len(split)) * cassettes.amounts
    bring = cassettes.notes_to_bring(split, left)
    assert ((bring % 10 == 0) & (bring >= 0) & (bring <= split)).all()
    surplus = bring @ cassettes.denominations - (cassettes.amounts - left).clip(min=0)
    assert ((surplus > -1e-6) & (surplus < 10 * max(notes))).all()


def test_notes_follow_the_mix():
    assert Cassettes(OrderSettings(**CASSETTES)).notes(np.array([200_000.0])).tolist() == [[500, 600, 800]]


def test_by_default_cassettes_get_equally_many_notes():
    cassettes = Cassettes(OrderSettings(denominations=[50, 200, 200], notes_per_cassette=2000))
    assert cassettes.notes(np.array([450_000.0])).tolist() == [[2000, 1000]]


def test_what_a_full_cassette_cannot_take_goes_to_the_others_by_their_shares():
    assert Cassettes(OrderSettings(**CASSETTES)).notes(np.array([580_000.0])).tolist() == [[1500, 1800, 2000]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"denominations": [50]}, "needs notes_per_cassette"),
        ({"note_mix": [1]}, "need denominations"),
        (CASSETTES | {"note_mix": [0.5, 0.5]}, "one share for each of the 3"),
        (CASSETTES | {"note_mix": [50, 30, 20]}, "add up to 1, not 100"),
        (CASSETTES | {"notes_per_cassette": 99}, "at least one bundle"),
        (CASSETTES | {"notes_per_cassette": 10**10}, "different loads"),
    ],
)
def test_cassettes_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        OrderSettings(**keys)


def test_a_service_level_that_the_policy_would_ignore_is_refused():
    with pytest.raises(ValidationError, match='needs policy = "expected_cost"'):
        PlanSettings(min_service_level=0.95)


MODELS = {
    "Lobby": {"denominations": [50, 20], "notes_per_cassette": 1000},
    "tower": {"capacity": 90_000},
}
FLEET = {"atm_id": ["A00", "A01", "A02", "A03"], "model": ["lobby ", "tower", None, "kiosk"]}


@pytest.mark.parametrize("policy", ["robust", "expected_cost"])
@pytest.mark.parametrize("budget", [None, 300_000])
@pytest.mark.parametrize("delivery", ["swap", "top_up"])
def test_each_model_takes_its_own_cassettes(policy, budget, delivery):
    run = planned(
        normal_forecast([100_000] * 4),
        register=FLEET,
        plan={"policy": policy, "weekly_budget": budget},
        orders=CASSETTES | {"models": MODELS, "delivery": delivery},
    )
    week = run.first_week
    assert week["limit"].tolist() == [70_000, 90_000, 700_000, 700_000]
    assert (week["notes_20"] > 0).tolist() == [True, False, False, False]
    assert (week["notes_200"] > 0).tolist() == [False, True, True, True]
    assert run.vault.table["bring_20"][0] == week.at["A00", "notes_20"]
    assert "lacks, and so load as [orders] says: kiosk." in run.notices


def test_only_some_models_need_have_cassettes():
    run = planned(normal_forecast([50_000] * 4), register=FLEET, orders={"models": MODELS | {"spare": {}}})
    assert run.first_week["set_by"].tolist() == ["bundles", "policy", "policy", "policy"]
    assert run.first_week["to_bring"].equals(run.first_week["load"])
    assert "no ATM in the register has: spare." in run.notices


@pytest.mark.parametrize("seed", range(15))
def test_no_other_bundles_of_a_balanced_load_would_last_longer(seed):
    rng = np.random.default_rng(seed)
    notes = sorted(rng.choice([5, 10, 20, 50, 100, 200], rng.integers(1, 4), replace=False), reverse=True)
    cassettes = Cassettes(OrderSettings(denominations=map(int, notes), bundle_size=10, notes_per_cassette=60))
    wanted = rng.uniform(0, 1.1 * cassettes.most, 30)
    mix = rng.dirichlet(np.ones(len(notes)), len(wanted))
    machines = Balanced(cassettes, mix, np.full(mix.shape, np.nan))
    down, up = machines.down(wanted), machines.up(wanted)
    assert (
        (down <= wanted) & (up >= np.minimum(wanted, cassettes.most)) & (up - down <= 10 * notes[0])
    ).all()
    assert (machines.down(down) == down).all()
    assert (machines.up(down) == down).all()

    cash = machines.notes(down) * notes
    assert (cash.sum(axis=1) == down).all()
    every = 10 * np.array(list(product(range(7), repeat=len(notes)))) * notes
    for own, shares, most in zip(cash, mix, wanted, strict=True):
        longest = (every[every.sum(axis=1) <= most] / shares).min(axis=1).max()
        assert (own / shares).min() == pytest.approx(longest)


def withdrawn(**shares):
    """January's, and February's in the reverse mix."""
    rows = [
        (atm, date, note, 14_000 * share)
        for atm, mix in shares.items()
        for date in pd.date_range("2024-01-01", "2024-02-29")
        for note, share in zip([200, 100, 50], mix if date.month == 1 else mix[::-1], strict=True)
    ]
    rows = NOTE_WITHDRAWALS.conform(pd.DataFrame(rows, columns=NOTE_WITHDRAWALS.names))
    days = rows.groupby(["atm_id", "date"], as_index=False)["amount"].sum().query("date < '2024-02-01'")
    return {"by_note": NoteRecords(rows), "days": days.to_dict("list")}


@pytest.mark.parametrize("budget", [None, 280_000])
@pytest.mark.parametrize("delivery", ["swap", "top_up"])
def test_a_month_is_filled_by_each_atms_past_use_or_the_planners_mix(budget, delivery):
    week = planned(
        normal_forecast([100_000] * 3),
        register={"atm_id": ["A02"], "note_mix": ["200:0.5 50:0.5"]},
        plan={"weekly_budget": budget},
        orders=CASSETTES | {"bundle_size": 10, "delivery": delivery},
        **withdrawn(A00=[0.7, 0.2, 0.1], A01=[0.2, 0.3, 0.5]),
    ).first_week
    shares = (week.filter(like="notes_") * [200, 100, 50]).div(week["load"], axis=0)
    assert shares.to_numpy() == pytest.approx(
        np.array([[0.7, 0.2, 0.1], [0.2, 0.3, 0.5], [0.5, 0, 0.5]]), abs=0.04
    )


def test_an_override_keeps_its_amount_whatever_the_mix():
    override = ("override", "A00", "2024-02-05", 105_000)
    run = planned(normal_forecast([100_000]), [override], orders=CASSETTES, **withdrawn(A00=[0.7, 0.2, 0.1]))
    assert run.first_week.at["A00", "load"] == 105_000


def test_the_month_says_where_other_cassettes_would_save_visits():
    orders = {"denominations": [200, 200, 100, 50], "notes_per_cassette": 600}
    run = planned(
        normal_forecast([100_000] * 2), orders=orders, **withdrawn(A00=[0.7, 0.2, 0.1], A01=[0.1, 0.3, 0.6])
    )
    # Its fifties last half a week, and would last all of it.
    saved = run.notices.split("in stock: ATM A01 with 200, 100, 50, 50 (about ")[1].split(")")[0]
    assert int(saved) == pytest.approx(52, rel=0.1)
    advice = run.first_week[["better_cassettes", "visits_saved"]].dropna()
    assert advice.to_dict("split")["data"] == [["200 100 50 50", int(saved)]]
