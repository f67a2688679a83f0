"""The programme against exhaustive search, and against Wagner and Whitin when demand is certain."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.dispatch.carriers.plain_carrier import PlainCarrier
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.programme.offers import MorningProgramme
from atm_pipeline.dispatch.replay.foresight import foresight
from atm_pipeline.dispatch.situation.demand import DailyDemand, Errors, Outcome
from atm_pipeline.dispatch.situation.hours import VisitHours
from atm_pipeline.dispatch.situation.machines import Machines, Rates
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.forecast.daily.law import prior_law
from atm_pipeline.forecast.daily.tracking import Ahead
from atm_pipeline.planning.cassettes import Cassettes, Cents
from atm_pipeline.settings.planning import OrderSettings
from atm_pipeline.settings.visits import VisitSettings

LIMIT, LOADS, FEE = 8000, range(0, 8001, 2000), 20.0
RATES = Rates(interest=0.002, dry_day=60.0, unpaid=0.01, full_day=40.0)
IDLE = 7  # days without demand at the end, so that nothing after the horizon counts


def situation_of(
    demand, working, cash, amounts=None, limit=LIMIT, servable=None, rates=RATES, miss=0.0, **rules
):
    dates, none = pd.date_range("2025-01-06", periods=len(working)), np.full((1, len(working)), np.nan)
    one = [np.array([each]) for each in (float(limit), "capacity", FEE, working, servable or working)]
    machines = Machines(pd.Index(["A"]), dates, amounts or Cents(), *one)
    position = np.array([float(cash)]), np.array([-1.0]), none, none, np.array([miss])
    return Situation(machines, demand, rates, VisitSettings(fetch_excess=True, **rules), False, *position)


def hours_of(days, share=0.0, spread=0.0):
    return VisitHours(np.full((1, days), share), np.full((1, days), spread))


@dataclass
class Thrown:
    mean: np.ndarray
    spread: np.ndarray  # only sizes the levels, here up to the limit
    against: object


class Dice(DailyDemand):
    """Independent days, each of which takes one of two amounts."""

    def __init__(self, days, share):
        mean = np.array([np.mean(days, axis=1)])
        floor = np.array([-np.inf if np.min(days) < 0 else 0])
        errors = Errors(*np.zeros((3, 1, len(days), len(days))))
        super().__init__(mean, errors, None, hours_of(len(days), share), np.any(days, axis=1)[None], floor)
        self.days, self.share = [*days, (0, 0)], share

    def total(self, first, end, after_crew=False, until_crew=False):
        sums = []
        for start, stop in np.broadcast(first, end):
            parts = np.append(np.ones(stop - start), self.share * until_crew)
            parts[0] -= self.share * np.all(after_crew)
            sums.append(np.array(list(product(*map(set, self.days[start : stop + 1])))) @ parts)

        def against(cash, precision=None):
            amounts = np.broadcast_to(cash[0], (len(sums), cash.shape[2]))
            spare = [held - each[:, None] for held, each in zip(amounts, sums, strict=True)]
            parts = (lambda x: x < 0, lambda x: x.clip(min=0), lambda x: (-x).clip(min=0))
            return Outcome(*(np.array([[part(x).mean(axis=0) for x in spare]]) for part in parts))

        mean = np.array([[each.mean() for each in sums]])
        return Thrown(mean, mean * 0 + LIMIT, against)

    def revealed(self, first, end, covered, after_crew):
        return self.total(first, end, after_crew)


def day_cost(cash, load, wanted, share, rates=RATES):
    """The cost of a day on which a crew leaves `load` unless that is None, and the evening's cash."""
    unpaid = 0
    if load is not None:
        unpaid, cash, wanted = max(share * wanted - cash, 0), load, (1 - share) * wanted
    unpaid, left = unpaid + max(wanted - cash, 0), max(cash - wanted, 0)
    return rates.interest * left + (unpaid > 1e-6) * rates.dry_day + rates.unpaid * unpaid, left


def exhaustive(days, working, servable, cash, booked, notice, gap, share, miss):
    """The expected cost after each first order (None for no visit), trying every order in every state."""
    mornings = [day for day, works in enumerate(working) if works]

    def choices(day, pending, last):
        later = mornings[mornings.index(day) + notice :] if working[day] else []
        if not later or not servable[later[0]] or later[0] in booked:
            return [()]
        after = next((each for each in later[1:] if servable[each] or each in booked), len(days))
        visited = max([last, *(when for when, _ in pending if when < later[0])])
        return [((later[0], load),) for load in LOADS] + [()] * (gap is None or after - visited <= gap)

    def live(day, cash, pending, last):
        visits = dict(pending)
        load = visits.pop(day, None)

        def expected(load, last):
            outcomes = [day_cost(cash, load, wanted, share) for wanted in set(days[day])]
            later = tuple(sorted(visits.items())), last if gap else 0
            return np.mean([cost + best(day + 1, left, *later) for cost, left in outcomes])

        if load is None:
            return expected(None, last)
        return FEE + (1 - miss) * expected(load, day) + (miss and miss * expected(None, last))

    @cache
    def best(day, cash, pending, last):
        if day == len(days):
            return 0.0
        return min(live(day, cash, pending + order, last) for order in choices(day, pending, last))

    start = tuple(booked.items())
    return {
        order[0][1] if order else None: live(0, cash, start + order, -1) for order in choices(0, start, -1)
    }


@pytest.mark.parametrize("gap", [None, 5])
@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize(
    ("notice", "booked", "miss"),
    [(0, {}, 0), (0, {3: 4000}, 0.2), (1, {}, 0), (1, {0: 6000}, 0), (2, {}, 0), (2, {1: 4000}, 0)],
)
def test_each_load_is_worth_what_exhaustive_search_finds(notice, booked, miss, share, gap):
    random = np.random.default_rng([notice, len(booked), gap or 0])
    low = 1000 * random.integers(1, 3, 8)
    days = [(int(each), int(each) + 2000) for each in low] + [(0, 0)] * IDLE
    working = [day not in (4, 5) and day < 9 for day in range(len(days))]
    servable = [works and day != 6 for day, works in enumerate(working)]
    cassettes = Cassettes(OrderSettings(denominations=(20,), notes_per_cassette=400))
    loads = np.array([[booked.get(day, np.nan) for day in range(len(days))]])

    rules = {"notice_days": notice, "max_gap_days": gap}
    situation = situation_of(
        Dice(days, share), working, 5000, cassettes, servable=servable, miss=miss, **rules
    )
    offer = MorningProgramme(replace(situation, booked=loads), look_ahead=False).solve()
    costs = exhaustive(days, working, servable, 5000, booked, notice, gap, share, miss)
    worth = dict(zip(offer.loads[0], offer.worth[0], strict=True))
    # The programme does not see that a machine which the crew empties cannot run dry twice that day.
    compared = LOADS[1:] if share else LOADS
    assert [worth[load] for load in compared] == pytest.approx(
        [costs[None] - costs[load] for load in compared], abs=1e-3
    )


def test_a_total_between_two_crews_has_the_spread_of_simulated_days():
    random, days = np.random.default_rng(0), 5
    mean, lasting = random.uniform(5, 20, (1, days)), np.full((1, days, 3), 0.15)
    ahead = Ahead(mean, np.full((1, days), 0.3), lasting)
    demand = DailyDemand.of(ahead, prior_law(), hours_of(days, 0.6, 0.1))
    drawn = mean + random.normal(size=(100_000, days - 1)) @ ahead.moves()[0, 1:]
    gone, early = random.normal(0.6, 0.1, (2, len(drawn)))
    totals = (1 - gone) * drawn[:, 1] + drawn[:, 2] + early * drawn[:, 3]
    total = demand.total(np.array([[1]]), np.array([[3]]), after_crew=True, until_crew=True)
    assert (total.mean.item(), total.spread.item()) == pytest.approx((totals.mean(), totals.std()), rel=0.01)


def wagner_whitin(demand, working, limit):
    """The least cost of meeting all demand, with each visit loading just what lasts until the next."""
    least = [0.0]
    for end in range(1, len(demand) + 1):
        starts = [start for start in range(end) if working[start] and sum(demand[start:end]) <= limit]
        lots = [
            least[start] + FEE + RATES.interest * (demand[start:end] @ np.arange(end - start))
            for start in starts
        ]
        least.append(min(lots, default=np.inf))
    return least[-1]


def cost_of(loads, demand, rates=RATES, cash=0.0, share=0.0):
    total = 0.0
    for load, wanted in zip(loads, demand, strict=True):
        cost, cash = day_cost(cash, None if np.isnan(load) else load, wanted, share, rates)
        total += cost + FEE * ~np.isnan(load)
    return total


@pytest.mark.parametrize(
    ("seed", "limit", "tolerance"), [(0, LIMIT, 1e-6), (1, LIMIT, 1e-6), (2, np.inf, 0.08)]
)
def test_certain_demand_gives_the_lots_of_wagner_and_whitin(seed, limit, tolerance):
    """Exactly so under the limit, which puts all demand on the cash levels. Without it they lie anywhere."""
    demand = np.append(100.0 * np.random.default_rng(seed).integers(8, 27, 19), np.zeros(IDLE))
    working, never_dry = [day % 7 < 5 for day in range(len(demand))], replace(RATES, dry_day=1e4)
    loads, cash = np.full(len(demand), np.nan), 0.0
    for day in range(19):
        ahead = Ahead(
            demand[None, day:], np.zeros((1, len(demand) - day)), np.zeros((1, len(demand) - day, 3))
        )
        certain = DailyDemand.of(ahead, prior_law(), hours_of(len(demand) - day))
        situation = situation_of(certain, working[day:], cash, limit=limit, rates=never_dry, notice_days=0)
        loads[day] = Decision.of(situation, PlainCarrier()).certain[0, 0]
        cash = (cash if np.isnan(loads[day]) else loads[day]) - demand[day]
    least = wagner_whitin(demand, working, limit)
    assert cost_of(loads, demand, never_dry) == pytest.approx(least, rel=tolerance)

    known = foresight(
        demand[None],
        np.zeros(1),
        np.array([working]),
        np.zeros(1),
        np.array([limit]),
        np.array([FEE]),
        never_dry,
    )
    assert cost_of(known[0], demand, never_dry) == pytest.approx(least)


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("seed", range(6))
def test_no_visits_cost_less_than_perfect_foresight_even_where_running_dry_pays(seed, share):
    random = np.random.default_rng(seed)
    demand, cash = 2000.0 * random.integers(0, 4, 6), 1000.0 * random.integers(0, 5)
    servable, rates = random.random(6) < 0.6, replace(RATES, dry_day=random.choice([3, 60]))
    limit = 2000 if seed % 2 else 4000
    plans = product(*([np.nan, *range(0, limit + 1, 1000)] if day else [np.nan] for day in servable))
    found = foresight(
        demand[None],
        np.array([share]),
        servable[None],
        np.array([cash]),
        np.array([float(limit)]),
        np.array([FEE]),
        rates,
    )
    assert cost_of(found[0], demand, rates, cash, share) == pytest.approx(
        min(cost_of(plan, demand, rates, cash, share) for plan in plans)
    )
