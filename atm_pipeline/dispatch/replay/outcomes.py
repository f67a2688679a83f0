"""What a policy's visits cost over the days of a replay."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import Played
from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.machines import NOTHING, Rates
from atm_pipeline.matrices import long_table

COSTS = ["visit_cost", "route_cost", "interest", "shortage_cost"]


def outcome(
    stretch: Stretch,
    loads: np.ndarray,
    carrier: Carrier,
    *,
    played: Played | None = None,
    routed: pd.DataFrame | None = None,
    by_van: float = 0.0,
) -> pd.DataFrame:
    """REPLAY_DAYS without the policy.

    `played` is what came of the loads, where that is on record. `routed` are those of the visits that have
    vans, and `by_van` is a visit's route cost if none is billed.
    """
    settings, dates = stretch.inputs.settings, stretch.dates
    loads, rates = loads[:, : len(dates)], Rates.of(settings)
    played, visited = played or stretch.play(loads), ~np.isnan(loads)
    left, unpaid = played.closing.payable, played.unpaid
    kept = played.found.payable * (settings.orders.delivery == "top_up")
    visits = long_table(stretch.atms, dates, {"to_bring": (loads - kept).clip(min=0)}).dropna()
    if routed is not None:
        visits = pd.concat([routed[routed["date"] <= dates[-1]], visits]).drop_duplicates(["atm_id", "date"])
    bill = carrier.bill(visits.reset_index(drop=True))
    bill = bill.reindex(dates, fill_value=0 if len(bill) else np.nan).reset_index(drop=True)
    dry_days, atm_days = (unpaid > NOTHING).sum(axis=0), stretch.active.sum(axis=0)
    days = bill.fillna({"route_cost": pd.Series(by_van * visited.sum(axis=0))}).assign(
        date=dates,
        visit_cost=stretch.machines.visit_cost @ visited,
        interest=rates.interest * left.sum(axis=0),
        shortage_cost=rates.of_shortage(unpaid).sum(axis=0),
        visits=visited.sum(axis=0),
        dry_days=dry_days,
        unpaid=unpaid.sum(axis=0),
        availability=1 - dry_days / atm_days.clip(min=1),
        cash_held=left.sum(axis=0),
        atm_days=atm_days,
    )
    return days.assign(cost=days[COSTS].sum(axis=1))


def totals(days: pd.DataFrame) -> dict[str, float]:
    """One policy's days, added up."""
    sums = days.drop(columns="date").sum(min_count=1)
    atm_days = max(sums["atm_days"], 1)
    return sums.to_dict() | {
        "availability": 1 - sums["dry_days"] / atm_days,
        "cash_held": days["cash_held"].mean(),
        "cost_per_atm_week": 7 * sums["cost"] / atm_days,
    }
