import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.planning.costs import expected_cost, realised_cost
from atm_pipeline.planning.demand import KNOT_LEVELS, Demand
from atm_pipeline.planning.policies import expected_cost_load, robust_load
from atm_pipeline.settings.planning import CostSettings
from atm_pipeline_tests.planning.networks import normal_forecast, planned


def costs_of(c, h, g):
    return CostSettings(holding_rate=c, stockout_penalty=h, dissatisfaction_rate=g)


def lumpy_demand(rng, rows):
    """Quantiles with clumps and ties, which give the expected cost several dips."""
    gaps = rng.lognormal(6, 1.5, (rows, len(KNOT_LEVELS))) * (rng.random((rows, len(KNOT_LEVELS))) > 0.1)
    return Demand(gaps.cumsum(axis=1))


def test_the_papers_example_whose_cost_lines_cross_outside_the_interval():
    assert robust_load(np.array([3.0]), np.array([5.0]), costs_of(0.3, 1, 0.1)) == 5


def test_realised_cost_charges_no_penalty_for_an_exact_load():
    actual = np.array([80_000, 100_000, 120_000])
    assert realised_cost(np.full(3, 100_000), actual, CostSettings()) == pytest.approx([20, 0, 110])


def test_equation_4_is_the_optimum_of_the_papers_linear_programme():
    rng = np.random.default_rng(0)
    inside = 0
    for _ in range(150):
        c, h, g = rng.uniform(1e-4, 0.01), rng.uniform(0, 50), rng.uniform(1e-4, 0.02)
        lower = rng.uniform(0, 2e5)
        upper = lower + rng.lognormal(9, 1.5)
        # Variables: the load x and its worst cost C.
        rows, limits = [[c, -1], [-g, -1]], [c * lower, -h - g * upper]
        solved = linprog([0, 1], rows, limits, bounds=[(lower, upper), (None, None)]).x[0]
        assert robust_load(np.array([lower]), np.array([upper]), costs_of(c, h, g)) == pytest.approx(solved)
        inside += solved < upper
    assert 30 < inside < 120


def test_expected_cost_and_chance_agree_with_averaging_over_demands():
    demand = lumpy_demand(np.random.default_rng(1), 5)
    levels = (np.arange(200_000) + 0.5) / 200_000
    for row, knots in enumerate(demand.knots):
        demands, own = np.interp(levels, KNOT_LEVELS, knots), demand[row : row + 1]
        for load in np.linspace(0, 1.1 * knots[-1], 9):
            average = realised_cost(load, demands, CostSettings()).mean()
            assert expected_cost(np.array([[load]]), own, CostSettings()) == pytest.approx(average, abs=1e-3)
            assert own.stockout_chance(np.array([load])) == pytest.approx((demands > load).mean(), abs=1e-4)


@pytest.mark.parametrize("service", [0, 0.9, 0.987])
@pytest.mark.parametrize("costs", [CostSettings(), costs_of(0.01, 300, 0), costs_of(0.002, 0, 0.001)])
def test_no_load_on_a_fine_grid_beats_the_expected_cost_policy(costs, service):
    demand = lumpy_demand(np.random.default_rng(2), 30)
    load = expected_cost_load(demand, costs, service)
    grid = np.linspace(demand.quantile(service), demand.knots[:, -1], 2000, axis=1)
    assert (demand.stockout_chance(load) <= 1 - service + 1e-9).all()
    assert (expected_cost(load[:, None], demand, costs) <= expected_cost(grid, demand, costs) + 1e-9).all()


def test_without_a_penalty_expected_cost_is_the_newsvendor_quantile():
    demand = Demand.of(normal_forecast([100_000]))
    load = expected_cost_load(demand, costs_of(0.001, 0, 0.005))
    assert load == pytest.approx(norm.ppf(5 / 6, 100_000, 10_000), rel=5e-4)


def test_a_minimum_service_level_raises_only_the_loads_below_it():
    forecast = normal_forecast([1_000_000, 1_000])
    free = planned(forecast, plan={"policy": "expected_cost"}).first_week
    safe = planned(forecast, plan={"policy": "expected_cost", "min_service_level": 0.95}).first_week
    assert free.at["A00", "stockout_chance"] > 0.1
    assert safe.at["A00", "stockout_chance"] == 0.05
    assert safe.at["A01", "load"] == free.at["A01", "load"]


@pytest.mark.parametrize("policy", ["robust", "expected_cost", "upper_bound"])
def test_demand_that_is_certain_or_zero_is_loaded_exactly(policy):
    plan = planned(normal_forecast([700.07, 0], spreads=0), plan={"policy": policy}).first_week
    assert plan["load"].tolist() == [700.07, 0]
    assert plan["stockout_chance"].tolist() == [0, 0]


def test_the_distribution_passes_through_the_forecasts_quantiles():
    forecast = normal_forecast([5_000], spreads=0.2)
    for level, column in zip(LEVELS, QUANTILE_COLUMNS, strict=True):
        assert Demand.of(forecast).stockout_chance(forecast[column].to_numpy()) == pytest.approx(1 - level)
