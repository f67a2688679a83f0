"""The programme against exhaustive search, with flows both ways."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from atm_pipeline.cash.forwards import Intake
from atm_pipeline.dispatch.programme.offers import MorningProgramme
from atm_pipeline.dispatch.situation.deposits import DepositFlows
from atm_pipeline.planning.cassettes import Cassettes
from atm_pipeline.settings.planning import OrderSettings
from atm_pipeline_tests.dispatch.test_programme import FEE, IDLE, LIMIT, LOADS, RATES, Dice, situation_of

BUSY = 6  # days, each with two equally likely pairs of withdrawals and deposits


def part_of_day(cash, in_bin, wanted, offered, recycled, bin_size):
    cash += recycled * offered - wanted
    in_bin += (1 - recycled) * offered + max(cash - LIMIT, 0)
    return min(max(cash, 0), LIMIT), min(in_bin, bin_size), max(-cash, 0), max(in_bin - bin_size, 0)


def exhaustive(days, start, machine, lead, share, gap):
    """The expected cost after each first order (None for no visit), with service on each busy day."""

    def live(day, state, load, ordered):
        costs = []
        for wanted, offered in set(days[day]):
            cash, in_bin, unpaid, refused = part_of_day(*state[:2], share * wanted, share * offered, *machine)
            cash, in_bin, since = (cash, in_bin, state[2] + 1) if load is None else (load, 0, 1)
            cash, in_bin, *lost = part_of_day(
                cash, in_bin, (1 - share) * wanted, (1 - share) * offered, *machine
            )
            unpaid, refused = unpaid + lost[0], refused + lost[1]
            failures = RATES.dry_day * (unpaid > 0) + RATES.full_day * (refused > 0)
            today = RATES.interest * (cash + in_bin) + failures + RATES.unpaid * (unpaid + refused)
            costs.append(today + best(day + 1, (cash, in_bin, since if gap else 0), ordered))
        return FEE * (load is not None) + np.mean(costs)

    def after_order(day, state, due, order):
        return live(day, state, due, order) if lead else live(day, state, order, None)

    @cache
    def best(day, state, due):
        if day == len(days):
            return 0.0
        waits = len(days) - day if day + lead == BUSY - 1 else lead + 1  # until the next chance
        overdue = gap and (state[2] if due is None else 0) + waits > gap
        orders = [None] if day + lead >= BUSY else [*LOADS, *[None] * (not overdue)]
        return min(after_order(day, state, due, order) for order in orders)

    return {order: after_order(0, (*start, 1), None, order) for order in (None, *LOADS)}


def worths(days, start, machine, lead, share, gap=None):
    """What each load saves: by the programme, and by exhaustive search."""
    days, (recycled, bin_size) = [*days, *[((0, 0), (0, 0))] * IDLE], machine
    wanted, offered = np.moveaxis(np.array(days, dtype=float), 2, 0)

    def flow(amounts, turns_away):
        dice = Dice(amounts.tolist(), share)
        object.__setattr__(dice, "has_customers", turns_away.any(axis=1)[None])
        return dice

    intake = Intake(*(np.array([float(each)]) for each in (recycled, LIMIT, bin_size)))
    binned, means = (1 - recycled) * offered, (each.mean(axis=1)[None] for each in (wanted, offered))
    deposits = DepositFlows(
        intake, np.array([float(start[1])]), *means, flow(binned, binned), flow(offered - wanted, offered)
    )
    cassettes = Cassettes(OrderSettings(denominations=(20,), notes_per_cassette=400))
    working, rules = [day < BUSY for day in range(len(days))], {"notice_days": lead, "max_gap_days": gap}
    situation = situation_of(flow(wanted - recycled * offered, wanted), working, start[0], cassettes, **rules)
    offer = MorningProgramme(replace(situation, deposits=deposits), look_ahead=False).solve()
    costs = exhaustive(days, start, machine, lead, share, gap)
    found = {load: offer.worth[0][offer.loads[0] == load].max(initial=-np.inf) for load in LOADS}
    return found, {load: costs[None] - costs[load] for load in LOADS}, costs[None]


def thrown(seed, withdrawals, deposits):
    """Each day's two outcomes, drawn from these thousands."""
    random = np.random.default_rng(seed)
    return [
        tuple((1000 * random.choice(withdrawals), 1000 * random.choice(deposits)) for _ in "ab")
        for _ in range(BUSY)
    ]


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_a_machine_that_recycles_everything_is_solved_exactly(seed, share):
    found, true, _ = worths(thrown(seed, [1, 2, 4], [1, 3, 4]), (7000 - 3000 * seed, 0), (1, 0), 0, share)
    # The programme may count a failure twice at an empty or a full machine, so those loads are left out.
    compared = LOADS[1:-1]
    assert [found[load] for load in compared] == pytest.approx([true[load] for load in compared], abs=1e-3)


@pytest.mark.parametrize("gap", [None, 3])
@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("lead", [0, 1])
def test_a_plain_bin_that_fills_steadily_is_solved_exactly(lead, share, gap):
    found, true, _ = worths(thrown(lead, [1, 2], [2]), (5000, 2500), (0, 5000), lead, share, gap)
    assert [found[load] for load in LOADS[1:]] == pytest.approx([true[load] for load in LOADS[1:]], abs=1e-3)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("in_bin", [0, 4500])
def test_a_terminal_is_worth_emptying_what_exhaustive_search_finds(in_bin, lead):
    found, true, _ = worths(thrown(0, [0], [2]), (0, in_bin), (0, 7000), lead, 0.5)
    assert max(found, key=found.get) == 0 and found[0] == pytest.approx(true[0], abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_with_an_unsteady_bin_and_spills_the_chosen_order_costs_little_more_than_the_best(seed):
    start = 1000 * seed + 1000, 1000 * (seed % 3)
    found, true, waiting = worths(thrown(seed, [1, 2, 3], [2, 4]), start, (0.5, 8000), 1, 0.5)
    chosen = max(found, key=found.get)
    saved = true[chosen] if found[chosen] > 0 else 0
    assert max(0, *true.values()) - saved < 0.03 * waiting
