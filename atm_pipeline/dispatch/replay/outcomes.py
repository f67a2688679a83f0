"""What a policy's visits cost over the days of a replay."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import CENT, Played
from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.machines import Rates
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
    left, unpaid = played.closing.total, played.unpaid
    refused = np.broadcast_to(played.refused, unpaid.shape)
    kept = np.minimum(played.found.payable, loads) * (
        settings.orders.delivery == "top_up"
    )  # NaN without a visit
    moved = {"to_bring": loads - kept, "collected": played.found.total - kept}
    visits = long_table(stretch.atms, dates, moved).dropna()
    if routed is not None:
        ordered = routed[["atm_id", "date", "to_bring", "van", "stop"]]
        visits = visits.merge(ordered, "left", on=["atm_id", "date"], suffixes=("_needed", ""))
        visits["to_bring"] = visits["to_bring"].fillna(visits["to_bring_needed"])
    bill = carrier.bill(visits.reset_index(drop=True))
    bill = bill.reindex(dates, fill_value=0 if len(bill) else np.nan).reset_index(drop=True)
    dry, full, atm_days = unpaid > CENT, refused > CENT, stretch.active.sum(axis=0)
    days = bill.fillna({"route_cost": pd.Series(by_van * visited.sum(axis=0))}).assign(
        date=dates,
        visit_cost=stretch.machines.visit_cost @ visited,
        interest=rates.interest * left.sum(axis=0),
        shortage_cost=(rates.of_shortage(unpaid) + rates.of_refusal(refused)).sum(axis=0),
        visits=visited.sum(axis=0),
        dry_days=dry.sum(axis=0),
        unpaid=unpaid.sum(axis=0),
        availability=1 - (dry | full).sum(axis=0) / atm_days.clip(min=1),
        cash_held=left.sum(axis=0),
        atm_days=atm_days,
    )
    if stretch.deposits is not None:
        collected = np.nansum(moved["collected"], axis=0)
        days = days.assign(full_days=full.sum(axis=0), refused=refused.sum(axis=0), collected=collected)
    return days.assign(cost=days[COSTS].sum(axis=1))


def totals(days: pd.DataFrame) -> dict[str, float]:
    """One policy's days, added up."""
    sums = days.drop(columns="date").sum(min_count=1)
    atm_days = max(sums["atm_days"], 1)
    return sums.to_dict() | {
        "availability": 1 - (1 - days["availability"]) @ days["atm_days"] / atm_days,
        "cash_held": days["cash_held"].mean(),
        "cost_per_atm_week": 7 * sums["cost"] / atm_days,
    }
