"""Costs, the load policy, and the limits on orders."""

from typing import Literal

from pydantic import Field

from atm_pipeline.settings.section import Section


class CostSettings(Section):
    """What too much and too little cash cost. The defaults are the paper's."""

    holding_rate: float = Field(default=0.001, gt=0)
    """c: interest on one unit of unused cash for a week."""
    stockout_penalty: float = Field(default=10, ge=0)
    """h: the fixed cost of an ATM running out in a week."""
    dissatisfaction_rate: float = Field(default=0.005, ge=0)
    """g: the cost of one unit of demand that was not met."""


class PlanSettings(Section):
    """How a forecast becomes a load."""

    policy: Literal["robust", "expected_cost", "upper_bound"] = "robust"
    """The rule that sets each load."""


class OrderSettings(Section):
    """Limits, cassettes and the way cash is delivered."""
