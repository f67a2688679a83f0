from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from atm_pipeline.errors import UserError
from atm_pipeline.planning.cassettes import Cassettes
from atm_pipeline.planning.policies import LoadProblem
from atm_pipeline_tests.planning.networks import CASSETTES, WEEKS, normal_forecast, planned

POLICIES = ["robust", "expected_cost", "upper_bound"]


def one_week(rng, atms, size=10):
    forecast = normal_forecast(rng.lognormal(size, 0.5, atms), rng.uniform(0.05, 0.35, atms))
    return forecast[forecast["week_start"] == WEEKS[0]]


def share(forecast, policy, budget, **sections):
    """The loads of a single week, their cost to the policy, and its problem."""
    others = [
        forecast.assign(week_start=week, **dict.fromkeys(forecast.select_dtypes(float), 0.0))
        for week in WEEKS[1:]
    ]
    run = planned(
        pd.concat([forecast, *others]), plan={"policy": policy, "weekly_budget": budget}, **sections
    )
    problem = LoadProblem.of(forecast, run.history.settings.plan, run.history.settings.costs)
    loads = run.first_week["load"].reindex(forecast["atm_id"]).to_numpy()
    return loads, problem.cost(loads[:, None]).sum(), problem, run


def brute_force(problem, choices, budget, least):
    """The lowest total cost over every combination of the ATMs' choices."""
    costs = np.where(choices >= least[:, None], problem.cost(choices), np.inf)
    return reduce(np.add.outer, costs)[reduce(np.add.outer, choices) <= budget].min()


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("seed", range(6))
def test_whole_bundles_match_brute_force(policy, seed):
    rng = np.random.default_rng(seed)
    forecast = one_week(rng, 4)
    orders = {"denominations": [[50], [100, 50], [50, 20]][seed % 3], "notes_per_cassette": 900}
    budget = forecast["forecast"].sum() * rng.uniform(0.3, 1.1)
    _, cost, problem, run = share(forecast, policy, budget, orders=orders)
    cassettes = Cassettes(run.history.settings.orders)
    least = cassettes.up(problem.least_load())
    choices = np.tile(cassettes.amounts, (4, 1))
    assert cost == pytest.approx(
        brute_force(problem, choices, budget, least * (least.sum() <= budget)), abs=2e-3
    )


@pytest.mark.parametrize("seed", range(9))
def test_expected_cost_matches_brute_force_although_its_costs_are_not_convex(seed):
    rng = np.random.default_rng(seed)
    forecast = one_week(rng, 3, size=8 + seed % 3)
    budget = forecast["forecast"].sum() * rng.uniform(0.3, 1.1)
    _, cost, problem, _ = share(forecast, "expected_cost", budget)
    choices = np.linspace(0, problem.best_load(), 150, axis=1)
    assert cost <= 1.0005 * brute_force(problem, choices, budget, np.zeros(3))


@pytest.mark.parametrize("tightness", [0.3, 0.9, 1.2])
def test_robust_loads_solve_the_papers_programme_with_a_budget_row(tightness):
    forecast = one_week(np.random.default_rng(3), 40, size=11.5)
    budget = tightness * forecast["forecast"].sum()
    loads, cost, problem, _ = share(forecast, "robust", budget)
    c, h, g, one = 0.001, 10, 0.005, np.eye(40)
    least = problem.lower * (problem.lower.sum() <= budget)
    solved = linprog(
        np.repeat([0, 1], 40),
        np.block([[c * one, -one], [-g * one, -one], [np.ones(40), np.zeros(40)]]),
        [*(c * problem.lower), *(-h - g * problem.upper), budget],
        bounds=[*zip(least, problem.upper, strict=True), *[(0, None)] * 40],
    )
    assert cost == pytest.approx(solved.fun, rel=1e-6)
    assert (loads >= least).all()


@pytest.mark.parametrize("policy", POLICIES)
def test_sharing_leaves_less_demand_unmet_than_cutting_pro_rata(policy):
    forecast = one_week(np.random.default_rng(4), 30, size=11.5)
    budget = forecast["forecast"].sum()
    loads, _, problem, _ = share(forecast, policy, budget)
    pro_rata = problem.best_load() * budget / problem.best_load().sum()
    assert loads.sum() == pytest.approx(budget, abs=1)
    _, left = problem.demand.outcome(np.column_stack([loads, pro_rata]))
    assert left[:, 0].sum() < 0.98 * left[:, 1].sum()


def test_a_large_network_in_bundles_reaches_the_optimum_of_dynamic_programming():
    forecast = one_week(np.random.default_rng(5), 80, size=11)
    orders, budget = {"denominations": [50], "notes_per_cassette": 6000}, forecast["forecast"].sum()
    for policy in POLICIES:
        _, cost, problem, _ = share(forecast, policy, budget, orders=orders)
        choices = np.tile(np.arange(61) * 5000.0, (80, 1))
        best = np.zeros(int(budget // 5000) + 1)
        for costs in np.where(choices >= problem.least_load()[:, None], problem.cost(choices), np.inf):
            best = np.min(
                [np.r_[np.full(n, np.inf), best[: len(best) - n]] + costs[n] for n in range(61)], axis=0
            )
        assert cost == pytest.approx(best[-1], rel=1e-4)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("orders", [{}, CASSETTES])
def test_a_budget_that_is_just_enough_changes_nothing(policy, orders):
    forecast = normal_forecast([90_000, 210_000, 33_333], [0.1, 0.2, 0.3])
    free = planned(forecast, plan={"policy": policy}, orders=orders)
    budget = free.vault.table["load"].max()
    held = planned(forecast, plan={"policy": policy, "weekly_budget": budget}, orders=orders)
    pd.testing.assert_frame_equal(held.plan, free.plan)
    assert held.notices == ""


@pytest.mark.parametrize("policy", POLICIES)
def test_a_budget_below_the_lower_bounds_is_spent_with_a_warning(policy):
    run = planned(normal_forecast([100_000, 200_000]), plan={"policy": policy, "weekly_budget": 150_000})
    assert run.vault.table["load"].tolist() == pytest.approx([150_000] * 4, abs=0.05)
    assert "too small for the lower bounds" in run.notices
    assert "241,201" in run.notices


def test_the_budget_keeps_the_service_level_while_it_can():
    forecast, plan = normal_forecast([1_000, 900_000]), {"policy": "expected_cost", "min_service_level": 0.8}
    tight = planned(forecast, plan=plan | {"weekly_budget": 978_000})
    assert (tight.plan["stockout_chance"] <= 0.2).all()
    assert "too small" not in tight.notices
    assert (
        "too small for the minimum service level"
        in planned(forecast, plan=plan | {"weekly_budget": 9e5}).notices
    )


def test_overrides_come_out_of_the_budget_first():
    entries = [("override", "A00", "2024-02-05", 150_000)]
    week = planned(normal_forecast([100_000] * 2), entries, plan={"weekly_budget": 240_000}).first_week
    assert week["load"].tolist() == pytest.approx([150_000, 90_000], abs=0.011)
    assert week["set_by"].tolist() == ["override", "budget"]
    assert week["load_without_overrides"].tolist() == week["policy_load"].tolist()


def test_overrides_may_take_the_whole_budget_but_no_more():
    forecast, entries = normal_forecast([100_000] * 2), [("override", "A00", "2024-02-05", 150_000)]
    for policy in POLICIES:
        run = planned(forecast, entries, plan={"policy": policy, "weekly_budget": 150_000})
        assert run.first_week["load"].tolist() == [150_000, 0]
        assert "ATMs that get no cash: 1" in run.notices
    with pytest.raises(UserError, match=r"week of 2024-02-05 add up to 150,000\.00.*weekly_budget"):
        planned(forecast, entries, plan={"weekly_budget": 149_999})
