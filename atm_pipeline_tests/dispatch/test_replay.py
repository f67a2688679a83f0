import numpy as np
import pandas as pd
import pytest

from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.replay.weekly_plan import weekly_plan
from atm_pipeline.dispatch.tables import DAILY_ORDERS, POLICIES
from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline.pipeline.replay import replay_of
from atm_pipeline_tests.dispatch.networks import DAYS, SIZES, balances, entries, inputs_of, replayed
from atm_pipeline_tests.stages import chain_of

FIRST, LAST = "2025-06-23", "2025-07-09"


def evenings(visits, opening, share=0):
    """Each evening's cash and each day's unpaid demand, by date and ATM."""
    demand = DAYS.pivot(index="date", columns="atm_id", values="amount")[FIRST:LAST]
    loads = visits.pivot(index="date", columns="atm_id", values="load").reindex_like(demand)
    cash, left, unpaid = opening, demand.copy(), demand.copy()
    for day, wanted in demand.iterrows():
        found = cash - share * wanted
        net = loads.loc[day].fillna(found.clip(lower=0)) - (1 - share) * wanted
        left.loc[day] = cash = net.clip(lower=0)
        unpaid.loc[day] = -found.clip(upper=0) - net.clip(upper=0)
    return left, unpaid


@pytest.mark.parametrize(
    "sections",
    [
        {"costs": {"holding_rate": 0.03}, "visits": {"share_before_visit": 0.5, "miss_chance": 0}},
        {
            "visits": {"notice_days": 2, "max_gap_days": 6, "share_before_visit": 0, "miss_chance": 0},
            "orders": {"delivery": "top_up", "capacity": 70_000},
        },
    ],
)
def test_a_morning_with_later_data_removed_orders_what_the_replay_did(sections):
    override = ("override", "C", "2025-07-07", 33_000)
    inputs = inputs_of([override], **sections)
    visits = replayed(inputs, FIRST, LAST).visits.table
    left = evenings(visits, 0, inputs.settings.visits.share_before_visit)[0].stack()
    for day in map(pd.Timestamp, ("2025-06-27", "2025-07-03")):
        known = entries(
            override, *(("balance", atm, date, cash) for (date, atm), cash in left.items() if date < day)
        )
        sent = SENT_ORDERS.conform(visits[visits["ordered_on"] < day])
        chain = chain_of(DAYS[DAYS["date"] < day], inputs.settings, planner_entries=known, sent_orders=sent)
        orders = chain.read(DAILY_ORDERS, day.to_period("D")).table
        assert len(orders)
        pd.testing.assert_frame_equal(orders, visits[visits["ordered_on"] == day].reset_index(drop=True))


@pytest.mark.parametrize("share", [0, 0.45])
def test_costs_are_those_of_the_visits_played_against_the_withdrawals(share):
    """Every visit is made, whatever the chance of a miss."""
    rows, rules = balances("2025-06-22", **dict.fromkeys(SIZES, 0.5)), {"share_before_visit": share}
    made = replayed(inputs_of(rows, visits=rules | {"miss_chance": 0.1}), FIRST, LAST, trade=(0.01, 30))
    assert "about 10% of real ones are late or missed" in " ".join(made.summary.notices)
    visits = made.visits.table[made.visits.table["date"] <= LAST]
    left, unpaid = (part.to_numpy() for part in evenings(visits, pd.Series(SIZES) / 2, share))
    ours = made.summary.table.iloc[0]
    parts = [
        100 * len(visits),
        0.001 / 7 * left.sum(),
        1000 * np.count_nonzero(unpaid) + 0.005 * unpaid.sum(),
    ]
    assert ours[["visit_cost", "interest", "shortage_cost", "cost"]].tolist() == pytest.approx(
        [*parts, sum(parts)]
    )
    assert ours["availability"] == pytest.approx((unpaid == 0).mean())
    trade = made.trade.table
    assert trade["dry_day_cost"].tolist() == [10, 1000, 30_000]
    assert trade["cost"][trade["configured"]].item() == pytest.approx(ours["cost"])
    assert trade.at[0, "cash_held"] < trade.at[2, "cash_held"]


@pytest.mark.system
def test_a_desk_of_the_trade_orders_as_it_would_alone():
    """It shares the first desk's tables, though its cash and so its levels differ."""
    rows, rules = balances("2025-06-22", A=2, B=3, C=40), {"arrives_at": "09:00-17:00"}
    shared = replayed(inputs_of(rows, visits=rules | {"dry_day_cost": 10}), FIRST, LAST, trade=(100,))
    alone = replayed(inputs_of(rows, visits=rules), FIRST, LAST)
    columns = ["visits", "dry_days", "interest"]
    assert shared.trade.table[columns].iloc[1].tolist() == pytest.approx(
        alone.trade.table[columns].iloc[0].tolist()
    )


def own_records(opening, days_of_cash, shares):
    """A bank that loads every machine on the days in `shares`, at those hours, and records what it paid."""
    rows, paid = [("balance", atm, "2025-06-22", opening * size) for atm, size in SIZES.items()], DAYS.copy()
    cash, dry_days, held = {atm: opening * size for atm, size in SIZES.items()}, 0, 0
    for row in DAYS[DAYS["date"].between(FIRST, "2025-07-02")].itertuples():
        atm, share, early = row.atm_id, shares.get(f"{row.date:%m-%d}"), 0
        if share is not None:
            early, cash[atm] = min(round(share * row.amount), cash[atm]), days_of_cash * SIZES[atm]
            rows.append(("visit", atm, row.date, cash[atm]))
        late = min(row.amount - round((share or 0) * row.amount), cash[atm])
        cash[atm], paid.loc[row.Index, "amount"] = cash[atm] - late, early + late
        rows.append(("balance", atm, row.date, cash[atm]))
        dry_days, held = dry_days + (early + late < row.amount), held + cash[atm]
    return rows, paid, dry_days, held


@pytest.mark.parametrize(("days_of_cash", "runs_dry"), [(7, False), (4, True)])
def test_the_banks_own_visits_have_the_cash_and_the_dry_days_on_record(days_of_cash, runs_dry):
    rows, paid, dry_days, held = own_records(1.3, days_of_cash, {"06-23": 0.9, "06-29": 0.1})
    assert bool(dry_days) == runs_dry
    made = replayed(inputs_of(rows, days=paid, visits={"share_before_visit": 0.5}), FIRST, "2025-07-02")
    own = made.summary.table.set_index("policy").loc["own_visits"]
    assert own[["visits", "dry_days", "cash_held"]].tolist() == pytest.approx([12, dry_days, held / 10])
    # The first day's visits were ordered before the replay, so no policy runs dry for want of them.
    days = made.days.table[made.days.table["policy"] != "foresight"]
    assert days[days["date"] == FIRST][["visits", "dry_days"]].drop_duplicates().to_numpy().tolist() == [
        [6, 0]
    ]


def test_own_visits_that_cannot_have_paid_the_withdrawals_are_called_incomplete():
    summary = replayed(inputs_of([("visit", "A", FIRST, 200_000)]), FIRST, "2025-06-24").summary
    assert summary.table.set_index("policy").at["own_visits", "dry_days"] == 0
    assert "no balance or visit explains: 10." in " ".join(summary.notices)


def test_every_rival_is_played_and_none_beats_foresight():
    own = [("visit", atm, day, 11 * size) for atm, size in SIZES.items() for day in (FIRST, "2025-07-01")]
    chain, steps = chain_of(DAYS, inputs_of().settings, planner_entries=entries(*own)), []
    made = replay_of(chain, pd.Period(FIRST), pd.Period("2025-07-02"), lambda *step: steps.append(step))
    summary = made["replay_summary"].table.set_index("policy")
    assert list(summary.index) == list(POLICIES) and summary["cost"].idxmin() == "foresight"
    assert summary.loc[["weekly_plan", "own_visits"], "visits"].tolist() == [12, 12]
    assert steps == [(day, 10) for day in range(1, 11)]


@pytest.mark.parametrize(("first", "last"), [(LAST, FIRST), ("2025-03-24", LAST), (FIRST, "2025-07-21")])
def test_days_that_cannot_be_played_are_refused(first, last):
    with pytest.raises(UserError, match="between 2025-03-25 and 2025-07-20"):
        replayed(inputs_of(), first, last)


def test_the_weekly_plan_loads_a_week_without_service_beforehand():
    inputs = inputs_of(holidays=pd.date_range("2025-06-16", "2025-06-20"), orders={"capacity": 150})
    stretch = Stretch.of(inputs, pd.Timestamp("2025-06-06"), pd.Timestamp("2025-06-24"), PlainCarrier())
    weeks = pd.date_range("2025-06-09", periods=3, freq="7D")
    plans = pd.DataFrame(
        {"atm_id": list("AAABBB"), "week_start": [*weeks] * 2, "load": [50, 60, 70, 90, 90, 90]}
    )
    assert weekly_plan(stretch, plans)[:2, [3, 17]].tolist() == [[110, 70], [150, 90]]


def test_foresight_never_runs_dry_for_a_fraction_of_a_cent():
    inputs = inputs_of(balances("2025-06-22"), days=DAYS.assign(amount=DAYS["amount"] * 3 + 0.006))
    assert replayed(inputs, FIRST, "2025-07-03").summary.table["dry_days"].iloc[-1] == 0
