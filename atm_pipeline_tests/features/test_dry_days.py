import numpy as np
import pandas as pd
import pytest

from atm_pipeline.cash.records import CashRecords
from atm_pipeline.features.dry.dry_days import dry_days, with_demand
from atm_pipeline.features.dry.dry_notices import often_dry
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.weekly.actuals import actual_weeks
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS

WEEKS = 30
DATES = pd.date_range("2024-01-01", periods=7 * WEEKS)
MONDAYS = DATES[::7]
WEEKDAYS = np.array([1, 0.9, 0.9, 1, 1.4, 1.1, 0.7])


def demand_of(atms=6, seed=0, weekdays=WEEKDAYS, noise=0.2):
    """Shape (ATMs, days), in notes of 10. A week is about 70,000."""
    draws = np.random.default_rng(seed).lognormal(-(noise**2) / 2, noise, (atms, len(DATES)))
    return (10_000 * np.tile(weekdays, WEEKS) * draws).round(-1)


def served(demand, loads, first_day=0):
    """What is paid out when the first ATM gets `loads` each week. The others never run out."""
    paid = demand.copy()
    for start, load in zip(range(first_day, len(DATES), 7), np.broadcast_to(loads, WEEKS), strict=True):
        so_far = np.minimum(demand[0, start : start + 7].cumsum(), load // 10 * 10)
        paid[0, start : start + 7] = np.diff(so_far, prepend=0)
    return paid


def days_of(paid):
    rows = {"atm_id": np.repeat([f"A{n}" for n in range(len(paid))], len(DATES)), "amount": paid.ravel()}
    return RAW_WITHDRAWALS.conform(pd.DataFrame(rows | {"date": np.tile(DATES, len(paid))}))


def entered(kind, dates, amounts):
    rows = {"kind": kind, "atm_id": "A0", "date": dates, "amount": amounts, "source": ""}
    return PLANNER_ENTRIES.conform(pd.DataFrame(rows))


def found(days, entries=None, register=None, cutoff=None, **records):
    entries = PLANNER_ENTRIES.empty() if entries is None else entries
    locations = ATM_LOCATIONS.conform(pd.DataFrame(register))
    return dry_days(days, CashRecords(entries, **records), locations, 0, cutoff)


def short_days(demand, paid):
    return DATES[paid[0] < demand[0]].tolist()


LOADS = np.random.default_rng(1).uniform(50_000, 80_000, WEEKS).round(2)


@pytest.mark.parametrize(
    "record", ["visit", "past_load", "past_load_any_day", "approved", "orders", "balance"]
)
@pytest.mark.parametrize("zeros_listed", [True, False])
def test_each_kind_of_record_shows_the_dry_days_and_their_demand(record, zeros_listed):
    demand = demand_of()
    paid = served(demand, LOADS)
    days = days_of(paid)
    plan = pd.DataFrame({"atm_id": "A0", "week_start": MONDAYS, "load": LOADS, "to_bring": LOADS})
    closing = (LOADS[:, None] - paid[0].reshape(-1, 7).cumsum(axis=1)).ravel()
    given = {
        "visit": {"entries": entered("visit", MONDAYS, LOADS)},
        "past_load": {"entries": entered("past_load", MONDAYS, LOADS)},
        "past_load_any_day": {"entries": entered("past_load", DATES[3::7], LOADS)},
        "approved": {"approved": plan},
        "orders": {"orders": plan.rename(columns={"week_start": "date"})},
        "balance": {"entries": entered("balance", DATES, closing)},
    }[record]
    dry = found(days if zeros_listed else days[days["amount"] > 0], **given).table
    assert set(dry["date"]) >= set(short_days(demand, paid))
    assert len(dry) <= len(short_days(demand, paid)) + 2
    assert (dry["demand"] - dry["withdrawn"]).sum() == pytest.approx((demand - paid).sum(), rel=0.15)


def test_a_weekly_balance_speaks_for_the_days_before_it():
    demand = demand_of()
    paid = served(demand, LOADS)
    left = LOADS - paid[0].reshape(-1, 7).sum(axis=1)
    dry = found(days_of(paid), entered("balance", DATES[6::7], left)).table
    assert set(dry["date"]) >= set(short_days(demand, paid))


def test_the_banks_own_load_counts_and_not_the_plans():
    paid = served(demand_of(), LOADS)
    plan = pd.DataFrame({"atm_id": "A0", "week_start": MONDAYS, "load": 200_000.0, "to_bring": 200_000.0})
    own = entered("past_load", MONDAYS, LOADS)
    pd.testing.assert_frame_equal(
        found(days_of(paid), own, approved=plan).table, found(days_of(paid), own).table
    )


def test_a_top_up_that_fell_short_is_followed():
    paid = served(demand_of(), np.append(LOADS[:-2], [40_000, 45_000]))
    plan = pd.DataFrame({"week_start": MONDAYS[-2:], "load": [40_000, 90_000], "to_bring": [40_000, 45_000]})
    dry = found(days_of(paid), approved=plan.assign(atm_id="A0")).table
    assert dry["date"].max() == DATES[-1]


@pytest.mark.parametrize("first_day", [0, 2])
@pytest.mark.parametrize("atms", [1, 6])
def test_a_fixed_load_is_seen_without_records_and_they_are_asked_for(first_day, atms):
    demand = demand_of(atms)
    result = found(days_of(served(demand, 47_000, first_day)))
    weekly = with_demand(days_of(served(demand, 47_000, first_day)), result.table).query("atm_id == 'A0'")
    assert weekly["amount"].sum() == pytest.approx(demand[0].sum(), rel=0.12)
    assert often_dry(result) == {"drained": [], "no_loads": ["A0"]}
    assert "past_loads" in result.notices[0]


def test_changing_loads_without_records_are_flagged_and_nothing_is_estimated():
    result = found(days_of(served(demand_of(), LOADS - 15_000)))
    assert result.table.empty
    assert often_dry(result)["no_loads"] == ["A0"]


@pytest.mark.parametrize("first_day", [0, 3])
@pytest.mark.parametrize("atms", [1, 6])
def test_an_atm_that_never_gets_through_its_sixth_day_is_flagged(first_day, atms):
    demand = demand_of(atms, noise=0.1)
    loads = np.resize([58_000, 50_000, 55_000, 51_000, 57_000], WEEKS) + np.arange(WEEKS) * 37
    paid = np.roll(served(demand, loads), first_day, axis=1)
    assert often_dry(found(days_of(paid)))["no_loads"] == ["A0"]


def test_an_atm_that_is_drained_between_two_visits_a_week_is_flagged():
    paid = demand_of()
    visits = np.flatnonzero(DATES.day_of_week.isin([1, 4]))
    for spell in np.split(paid[0], visits)[1:]:
        spell[:] = np.diff(np.minimum(spell.cumsum(), 30_000), prepend=0)
    assert often_dry(found(days_of(paid)))["no_loads"] == ["A0"]


@pytest.mark.parametrize(("kind", "first_day"), [("past_load", 0), ("visit", 3)])
def test_the_first_records_bear_out_the_early_stops_before_them(kind, first_day):
    demand, loads = demand_of(), LOADS - 20_000
    days = days_of(served(demand, loads, first_day))
    dry = found(days, entered(kind, DATES[first_day::7][-4:], loads[-4:])).table
    assert set(dry["evidence"]) == {"load", "pattern"}
    assert with_demand(days, dry).query("atm_id == 'A0'")["amount"].sum() == pytest.approx(
        demand[0].sum(), rel=0.06
    )


def test_draws_keep_the_spread_that_means_would_lose():
    demand = demand_of(noise=0.3)
    days = days_of(served(demand, 25_000))
    dry = found(days, entered("past_load", MONDAYS, 25_000)).table
    fridays = dry[dry["date"].dt.day_of_week == 4]
    assert fridays["drawn"].std() > 0.7 * demand[0, 4::7].std()
    assert (dry["drawn"] >= dry["withdrawn"]).all()


def test_days_on_which_an_atm_is_shut_turn_nobody_away():
    demand = demand_of(weekdays=WEEKDAYS * [1, 1, 1, 1, 1, 1, 0])
    dry = found(days_of(served(demand, LOADS - 10_000)), entered("visit", MONDAYS, LOADS - 10_000)).table
    assert len(dry) > 10
    assert 6 not in set(dry["date"].dt.day_of_week)


@pytest.mark.parametrize(
    "kind",
    [
        "plain",
        "constant",
        "pay_days",
        "quiet",
        "weekdays_only",
        "half_days",
        "trickle",
        "some_saturdays",
        "outages",
    ],
)
def test_healthy_networks_show_nothing(kind):
    rng, demand = np.random.default_rng(2), demand_of(150)
    paid = {
        "plain": demand,
        "constant": np.full(demand.shape, 700.0),
        "pay_days": np.full(demand.shape, 700.0) * (1 + np.isin(DATES.day, [1, 15])),
        "quiet": 50.0 * rng.poisson(1.1, demand.shape),
        "weekdays_only": demand * (DATES.day_of_week < 5),
        "half_days": demand * np.tile([1, 1, 1, 1, 1, 0.3, 0], WEEKS),
        "some_saturdays": demand_of(150, noise=0.1) * np.resize([1] * 6 + [0] + [1] * 5 + [0, 0], len(DATES)),
        "trickle": demand * np.where(DATES.day_of_week < 5, 1, 0.04 * (rng.random(demand.shape) < 0.3)),
        "outages": demand * (rng.random(demand.shape) > 0.05),
    }[kind]
    result = found(days_of(paid))
    assert (len(result.table), result.notices) == (0, ())


def test_ample_loads_loads_never_made_outages_and_unfilled_balances_are_no_stock_outs():
    demand = demand_of()
    demand[0, 40:42] = 0
    for entries in (
        entered("past_load", MONDAYS, 120_000),
        entered("past_load", MONDAYS, 30_000),
        entered("visit", MONDAYS[::5], 100_000),
        entered("balance", DATES, 0),
    ):
        assert found(days_of(demand), entries).table.empty


def test_an_emptied_machine_is_not_dry_while_closed_or_for_ever():
    paid = demand_of()
    paid[0, 100:] = 0
    balances = entered("balance", DATES, paid[0].sum() - paid[0].cumsum())
    assert found(days_of(paid), balances).table["date"].tolist() == DATES[99:113].tolist()
    closed = found(days_of(paid), balances, {"atm_id": ["A0"], "closed_from": [DATES[100]]})
    assert closed.table["date"].tolist() == [DATES[99]]


def test_a_frozen_balance_feed_hides_no_stock_out():
    days, visits = days_of(served(demand_of(), LOADS)), entered("visit", MONDAYS, LOADS)
    frozen = pd.concat([visits, entered("balance", DATES[3:], 25_000)], ignore_index=True)
    dry, despite_the_feed = (set(found(days, entries).table["date"]) for entries in (visits, frozen))
    assert len(dry) > 20
    assert {day for day in dry ^ despite_the_feed if day >= MONDAYS[1]} == set()


@pytest.mark.parametrize("seed", range(3))
def test_dry_days_take_their_place_among_any_rows(seed):
    days = days_of(demand_of(3))
    kept, dry = (
        days.sample(frac=share, random_state=seed + n).sort_index() for n, share in enumerate((0.7, 0.4))
    )
    both = pd.concat([kept, dry.assign(amount=-dry["amount"])]).drop_duplicates(
        ["atm_id", "date"], keep="last"
    )
    filled = with_demand(kept, dry.assign(drawn=-dry["amount"]))
    pd.testing.assert_frame_equal(filled, both.sort_index().reset_index(drop=True))


def test_nothing_from_the_cut_off_on_has_a_say():
    days, entries = days_of(served(demand_of(), LOADS)), entered("visit", MONDAYS, LOADS)
    cutoff = DATES[152]
    early = found(days[days["date"] < cutoff], entries[entries["date"] < cutoff])
    pd.testing.assert_frame_equal(found(days, entries, cutoff=cutoff).table, early.table)


def test_a_dry_week_is_scored_with_its_withdrawals_and_its_estimate_apart():
    demand = demand_of()
    paid = served(demand, LOADS)
    days = days_of(paid)
    dry = found(days, entered("visit", MONDAYS, LOADS)).table
    weeks = actual_weeks(days, pd.DataFrame({"atm_id": "A0", "week_start": MONDAYS.as_unit("s")}), 0, dry)
    short = demand[0].reshape(-1, 7).sum(axis=1) > LOADS
    assert (weeks["state"] == "scored").all()
    assert weeks["actual"].tolist() == pytest.approx(paid[0].reshape(-1, 7).sum(axis=1))
    assert weeks["ran_dry_at"][short].tolist() == pytest.approx(LOADS[short])
    assert (weeks["turned_away"][short] > 0).all()
