"""Costs that do not fit the bank."""

import numpy as np
import pandas as pd

from atm_pipeline.settings.planning import CostSettings
from atm_pipeline.settings.visits import VisitSettings

PAPER_WEEK = 100_000  # the size of week for which the default penalty was chosen
MOST_TIMES_OFF = 8
_BELOW_FORECAST = 0.1  # the share of loads from which it is the costs' doing, not one ATM's


def cost_warnings(plan: pd.DataFrame, costs: CostSettings) -> list[str]:
    used, notices = plan[plan["forecast"] > 0], []
    week, penalty = used["forecast"].median(), costs.stockout_penalty
    small, large = week < PAPER_WEEK / MOST_TIMES_OFF, week > PAPER_WEEK * MOST_TIMES_OFF
    if penalty == CostSettings().stockout_penalty and (small or large):
        in_proportion = float(f"{penalty * week / PAPER_WEEK:.2g}")
        effect = "outweighs the interest" if small else "counts for next to nothing"
        notices.append(
            f"[costs] stockout_penalty is the default of {penalty:g}, which suits weeks of about "
            f"{PAPER_WEEK:,}. A typical week here is {week:,.0f}, so it {effect}. Set it to what an ATM "
            f"running out costs you; in proportion it would be {in_proportion:,.12g}."
        )
    below = used["policy_load"] < used["forecast"] - 0.01
    if below.mean() > _BELOW_FORECAST:
        notices.append(
            f"The costs put {below.mean():.0%} of loads below their forecast, so those will run out more "
            f"often than not. Unused cash costs {100 * costs.holding_rate:g}% a week, against "
            f"{100 * costs.dissatisfaction_rate:g}% for demand not met. Check that [costs] holding_rate is "
            "a weekly rate and not a yearly one, or raise dissatisfaction_rate or stockout_penalty."
        )
    return notices


def dry_day_warnings(dry_day_cost: float, visit_costs: np.ndarray, rules: VisitSettings) -> tuple[str, ...]:
    """For daily orders, given each ATM's cost of a visit. A least availability already keeps them in cash."""
    visit_cost = float(np.median(visit_costs))
    if dry_day_cost >= visit_cost or rules.min_availability:
        return ()
    source = " (from [costs] stockout_penalty)" if rules.dry_day_cost is None else ""
    return (
        f"A dry day costs {dry_day_cost:,.12g}{source}, which is less than a visit at {visit_cost:,.12g}, "
        "so the orders will let machines run dry to save visits. Set [visits] dry_day_cost to what a day "
        "without cash costs you, or set min_availability.",
    )
