"""The rules that turn a forecast into a load, before limits, budget, bundles and overrides."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.planning.cassettes import Cents
from atm_pipeline.planning.costs import cost_of_outcome, expected_cost, worst_case_cost
from atm_pipeline.planning.demand import KNOT_LEVELS, Demand
from atm_pipeline.settings.planning import CostSettings, PlanSettings, Policy

_BATCH = 2048  # rows whose working arrays stay in the processor's cache


def robust_load(lower: np.ndarray, upper: np.ndarray, costs: CostSettings) -> np.ndarray:
    """The paper's equation 4: x* = min(U, (h + gU + cL) / (c + g)).

    With L = 3, U = 5, c = 0.3, h = 1 and g = 0.1 the cost lines cross at 6, so the load is 5.
    """
    c, h, g = costs.holding_rate, costs.stockout_penalty, costs.dissatisfaction_rate
    return np.clip((h + g * upper + c * lower) / (c + g), lower, upper)


def expected_cost_load(demand: Demand, costs: CostSettings, min_service_level: float = 0) -> np.ndarray:
    """The load of least expected cost, among those that last the week with at least the given chance.

    The penalty h can give the cost several dips. Between two knots the density f is constant and the
    cost is a parabola, lowest where F(x) = (g + hf) / (c + g), so the best of those points is exact.
    """
    c, h, g = costs.holding_rate, costs.stockout_penalty, costs.dissatisfaction_rate
    first = int(np.searchsorted(KNOT_LEVELS, min_service_level, side="right")) - 1
    below, above = KNOT_LEVELS[first:-1], KNOT_LEVELS[first + 1 :]
    loads = np.empty(len(demand.knots))
    for row in range(0, len(loads), _BATCH):
        batch = demand[row : row + _BATCH]
        start, width = batch.knots[:, first:-1], np.diff(batch.knots[:, first:])
        density = np.divide(above - below, width, out=np.zeros(width.shape), where=width > 0)
        level = np.clip((g + h * density) / (c + g), np.maximum(below, min_service_level), above)
        level = np.where(width > 0, level, above)
        step = width * (level - below) / (above - below)
        load, left = start + step, batch.left_at_knots[:, first:-1] + step * (below + level) / 2
        best = cost_of_outcome(level, left, batch.mean - load + left, costs).argmin(axis=1)
        loads[row : row + _BATCH] = load[np.arange(len(best)), best]
    return loads


@dataclass(frozen=True)
class LoadProblem:
    """A policy's problem for some ATM-weeks: what it minimises, and the load that does so."""

    policy: Policy
    costs: CostSettings
    min_service_level: float
    lower: np.ndarray
    upper: np.ndarray
    demand: Demand

    @classmethod
    def of(cls, forecast: pd.DataFrame, plan: PlanSettings, costs: CostSettings) -> Self:
        """From DEMAND_FORECAST, with the interval as published so that anyone can redo equation 4."""
        lower, upper = (forecast[end].to_numpy(dtype=float).round(2) for end in ("lower", "upper"))
        return cls(plan.policy, costs, plan.min_service_level or 0, lower, upper, Demand.of(forecast))

    def __getitem__(self, rows: np.ndarray) -> Self:
        return replace(self, lower=self.lower[rows], upper=self.upper[rows], demand=self.demand[rows])

    def best_load(self) -> np.ndarray:
        """The policy's value, rounded to 0.01."""
        if self.policy == "robust":
            return robust_load(self.lower, self.upper, self.costs).round(2)
        if self.policy == "upper_bound":
            return self.upper
        # Up, because a load just short of a demand that is certain would always run out.
        return Cents().up(expected_cost_load(self.demand, self.costs, self.min_service_level).round(6))

    def least_load(self) -> np.ndarray:
        """The policy's own constraint: the interval's lower end, or the minimum service level."""
        if self.policy != "expected_cost":
            return self.lower
        if not self.min_service_level:
            return np.zeros(len(self.lower))
        return Cents().up(self.demand.quantile(self.min_service_level).round(6))

    def cost(self, load: np.ndarray) -> np.ndarray:
        """What the policy minimises. Loads have shape (rows, any)."""
        if self.policy == "robust":
            return worst_case_cost(load, self.lower[:, None], self.upper[:, None], self.costs)
        if self.policy == "upper_bound":
            return (self.upper[:, None] - load).clip(min=0)
        return expected_cost(load, self.demand, self.costs)
