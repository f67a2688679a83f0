"""The scorecard of three weeks whose truth is plain to see. Each ATM is asked for 10,000 a day."""

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.dispatch.scorecard.days import RecordedDays, Sent
from atm_pipeline.dispatch.scorecard.scoring import score
from atm_pipeline.dispatch.tables import MACHINES_AT_RISK, PROJECTED_BALANCES
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_MORNINGS, SENT_ORDERS
from atm_pipeline.report.scorecard.contents import ScorecardContents
from atm_pipeline_tests.dispatch.networks import inputs_of

DATES = pd.date_range("2025-05-05", "2025-06-22")  # seven weeks from a Monday
FIRST, DUE, LAST = DATES[28], DATES[35], DATES[-1]
DAY, DEMAND, LOAD = pd.Timedelta(days=1), 10_000, 75_000
# Each Monday's visit is made as ordered, but for the one that is DUE: what the crew leaves, and days late.
MISHAPS = {
    "fine": (LOAD, 0),
    "late": (LOAD, 2),
    "missed": (None, 0),
    "short": (55_000, 0),
    "rush": (LOAD, 0),
    "full": (LOAD, 0),
    "robbed": (LOAD, 0),
    "broken": (LOAD, 0),
}
WANTED = {("rush", DUE + DAY): 25_000, ("full", DUE + DAY): 25_000} | {
    ("broken", DUE + days * DAY): 0 for days in (1, 2, 3)
}
LOST = {("robbed", DUE + 2 * DAY): 20_000}
REGISTER = {"atm_id": list(MISHAPS), "cluster": ["North", "South"] * 4, "capacity": [np.nan] * 8}
REGISTER["capacity"][list(MISHAPS).index("full")] = LOAD


def lived():
    """Crews come at dawn, and swap the cash."""
    rows = []
    for atm, (load, days_late) in MISHAPS.items():
        visits = dict.fromkeys(DATES[::7].drop(DUE), LOAD) | {DUE + days_late * DAY: load}
        cash = 0
        for date in DATES:
            cash = (visits.get(date) or cash) - LOST.get((atm, date), 0)
            paid = min(cash, WANTED.get((atm, date), DEMAND))
            cash -= paid
            rows.append((atm, date, paid, cash, visits.get(date)))
    return pd.DataFrame(rows, columns=["atm_id", "date", "amount", "balance", "visit"])


TRUTH = lived()


def scored(
    files=("balance", "visit"), ordered=True, more=(), last=LAST, truth=TRUTH, deposits=None, **sections
):
    parts = [truth.assign(kind=kind, amount=truth[kind]).dropna(subset="amount") for kind in files]
    entries = pd.concat([*parts, pd.DataFrame(more)]).assign(source="")
    inputs = inputs_of(
        PLANNER_ENTRIES.conform(entries),
        RAW_WITHDRAWALS.conform(truth),
        REGISTER,
        visits={"share_before_visit": 0},
        costs={"holding_rate": 0.007, "dissatisfaction_rate": 0},
        **sections,
    )
    if deposits is not None:
        inputs = inputs._replace(deposits=RAW_WITHDRAWALS.conform(deposits))
    ours = truth[(truth["date"] >= DUE) & ordered][["atm_id", "date"]]
    orders = ours[ours["date"].dt.day_of_week == 0].assign(load=LOAD, ordered_on=lambda rows: rows["date"])
    sent = Sent(
        SENT_ORDERS.conform(orders),
        APPROVED_LOADS.empty(),
        SENT_MORNINGS.conform(orders[["ordered_on"]].drop_duplicates()),
        PROJECTED_BALANCES.conform(ours.assign(balance=0, demand=11_000, dry_chance=0.1)),
        MACHINES_AT_RISK.empty(),
    )
    results = score(RecordedDays(inputs, sent, FIRST, last, LAST), sent)
    return ScorecardContents(FIRST, last, inputs.settings, results)


def table(contents, name):
    return contents.results[f"scorecard_{name}"].table


@pytest.mark.parametrize("files", [("balance", "visit"), ("balance",)])
def test_each_dry_day_is_found_and_has_its_cause(files):
    dry = table(scored(files), "dry_days")
    assert dry.groupby(["atm_id", "cause"]).size().to_dict() == {
        ("late", "late_visit"): 2,
        ("missed", "missed_visit"): 7,
        ("short", "short_load"): 2,
        ("rush", "forecast"): 2,
        ("full", "limit"): 2,
        ("robbed", "fault"): 2,
    }
    assert set(dry["evidence"]) == {"observed"}


def test_the_totals_are_the_true_ones():
    total, days = scored().total, TRUTH[TRUTH["date"] >= FIRST]
    counts = {
        "atm_days": 168,
        "dry_days": 17,
        "out_of_order_days": 3,
        "visits_ordered": 16,
        "visits_made": 23,
    }
    assert total[list(counts)].to_dict() == counts
    assert total[["visits_late", "visits_missed", "visits_short"]].tolist() == [1, 1, 1]
    found = TRUTH["balance"].shift()[days.index][days["visit"].notna()]
    expected = {
        "availability": 1 - 17 / 168,
        "expected_dry_days": 8 * 14 * 0.1,
        "cash_held": days["balance"].sum() / 21,
        "carried_back": found.sum(),
        "cost": 23 * 100 + 17 * 1000 + 0.001 * days["balance"].sum(),
    }
    assert total[list(expected)].to_dict() == pytest.approx(expected)
    assert table(scored(), "risk").to_numpy() == pytest.approx(np.array([[0.05, 0.2, 112, 11.2, 17]]))


def test_a_machine_that_kept_more_than_empty_ones_do_was_only_low():
    sunday = (TRUTH["atm_id"] == "fine") & (TRUTH["date"] == DUE - DAY)
    close_call = TRUTH.copy()
    close_call.loc[sunday, ["amount", "balance"]] = [14_900, 100]
    assert "fine" not in set(table(scored(truth=close_call), "dry_days")["atm_id"])


def test_the_forecast_is_not_judged_on_days_that_hide_demand():
    atms = table(scored(), "atms").set_index("atm_id").loc[["fine", "missed", "broken"]]
    assert atms[["forecast_error", "forecast_bias"]].to_numpy() == pytest.approx(np.full((3, 2), 0.1))


def test_every_view_adds_up_to_the_total_and_the_worst_comes_first():
    contents, names = scored(), ["atm_days", "dry_days", "visits_made", "visits_late", "cost"]
    for view in ("phases", "weeks", "clusters", "atms"):
        assert table(contents, view)[names].sum().to_dict() == pytest.approx(contents.total[names].to_dict())
    assert table(contents, "atms")["atm_id"].iloc[[0, -1]].tolist() == ["missed", "fine"]
    assert table(contents, "phases").set_index("phase")["dry_days"].to_dict() == {"before": 0, "after": 17}


def test_a_visit_is_late_even_if_it_came_after_the_last_day_scored():
    assert scored(last=DUE).total[["visits_late", "visits_missed"]].tolist() == [1, 1]


def test_cash_that_does_not_add_up_is_listed_beyond_the_tolerance():
    def listed(**more):
        return table(scored(**more), "differences")[["atm_id", "date", "difference"]].to_numpy().tolist()

    robbery = ["robbed", DUE + 2 * DAY, -20_000]
    assert listed() == listed(scorecard={"tolerance": 19_999}) == [robbery]
    assert listed(scorecard={"tolerance": 20_000}) == []
    never_made = {"kind": "visit", "atm_id": "missed", "date": DUE, "amount": LOAD}
    assert listed(more=[never_made]) == [["missed", DUE, -70_000], robbery]


def test_a_day_that_the_export_lacks_is_no_loss_and_no_breakdown():
    lacking = TRUTH.assign(amount=TRUTH["amount"].where(TRUTH["date"] != FIRST + 2 * DAY))
    balances = lacking[lacking["amount"].isna()].assign(kind="balance", amount=TRUTH["balance"])
    contents = scored(truth=lacking.dropna(subset="amount"), more=balances)
    assert table(contents, "differences")["atm_id"].tolist() == ["robbed"]
    assert contents.total["out_of_order_days"] == 3


def test_a_bank_without_our_orders_is_scored_by_its_own_statuses():
    statuses = [
        {"kind": "no_load", "atm_id": atm, "date": DUE, "status": "missed"} for atm in ("late", "missed")
    ]
    contents = scored(ordered=False, more=statuses)
    counts = {
        "dry_days": 17,
        "visits_ordered": 0,
        "visits_late": 1,
        "visits_missed": 1,
        "dry_missed_visit": 7,
    }
    assert contents.total[list(counts)].to_dict() == counts
    assert "expected_dry_days" not in contents.facts and "No daily orders" in contents.notices[0]


def test_without_balances_dry_days_are_inferred_and_said_to_be():
    contents = scored(files=["visit"])
    assert contents.total["dry_days"] == contents.total["dry_days_inferred"] == 15  # the robbery is not seen
    assert not contents.has_balances and "There are no balances" in contents.notices[0]


def test_what_no_record_tells_is_left_empty():
    contents = scored(files=[], ordered=False)
    assert contents.facts == {"atm_days": 168, "visits_ordered": 0}
    assert "cannot be known" in contents.notices[0]
    assert set(scored(files=[]).facts) == {"atm_days", "visits_ordered", "expected_dry_days"}


def test_a_terminal_has_full_days_and_cash_collected_and_is_never_dry():
    """Its bin of 50,000 is emptied on Mondays, and is full each Friday evening."""
    deposits = pd.DataFrame({"atm_id": "bin", "date": DATES, "amount": DEMAND * (DATES.day_of_week < 5)})
    in_bin = deposits["amount"].groupby(np.arange(len(DATES)) // 7).cumsum()
    rows = pd.concat(
        [deposits.assign(kind="balance", amount=in_bin), deposits[::7].assign(kind="visit", amount=0)]
    )
    contents = scored(ordered=False, more=rows, deposits=deposits, orders={"deposit_capacity": 50_000})
    terminal = table(contents, "atms").set_index("atm_id").loc["bin"]
    counts = {
        "dry_days": 0,
        "full_days": 9,
        "collected": 150_000,
        "shortage_cost": 9000,
        "deposited": 150_000,
    }
    assert terminal[list(counts)].to_dict() == counts
    assert np.isnan(scored().total["full_days"])
