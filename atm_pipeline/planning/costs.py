"""What a load costs: as it turned out, at worst, and on average."""

import numpy as np

from atm_pipeline.planning.demand import Demand
from atm_pipeline.settings.planning import CostSettings


def realised_cost(load: np.ndarray, actual: np.ndarray, costs: CostSettings) -> np.ndarray:
    """The paper's equation 1: c(x − Y) if the load x covers the demand Y, else h + g(Y − x).

    At the default costs, a load of 100,000 costs 20 if 80,000 is withdrawn and 110 if 120,000 is wanted.
    """
    short = costs.stockout_penalty + costs.dissatisfaction_rate * (actual - load)
    return np.where(load >= actual, costs.holding_rate * (load - actual), short)


def worst_case_cost(
    load: np.ndarray, lower: np.ndarray, upper: np.ndarray, costs: CostSettings
) -> np.ndarray:
    """The objective of the paper's linear programme (3): max(c(x − L), h + g(U − x))."""
    short = costs.stockout_penalty + costs.dissatisfaction_rate * (upper - load)
    return np.maximum(costs.holding_rate * (load - lower), short)


def expected_cost(load: np.ndarray, demand: Demand, costs: CostSettings) -> np.ndarray:
    """Equation 1 averaged over the predictive distribution. Loads have shape (rows, any)."""
    lasts, left = demand.outcome(load)
    return cost_of_outcome(lasts, left, demand.mean - load + left, costs)


def cost_of_outcome(
    lasts: np.ndarray, left: np.ndarray, unmet: np.ndarray, costs: CostSettings
) -> np.ndarray:
    """c·E(x − Y)₊ + h·P(Y > x) + g·E(Y − x)₊."""
    return (
        costs.holding_rate * left + costs.stockout_penalty * (1 - lasts) + costs.dissatisfaction_rate * unmet
    )
