"""What each ATM-day cost at the rates in the settings, and the cash that went back to the vault."""

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.scorecard.days import RecordedDays
from atm_pipeline.dispatch.situation.machines import Rates
from atm_pipeline.matrices import by_day


def costs(days: RecordedDays, vans: Carrier | None) -> dict[str, np.ndarray]:
    """A matrix for each of COST_PARTS."""
    rates, made = Rates.of(days.settings), days.reconciled.made
    own_cost = days.locations.set_index("atm_id")["visit_cost"].reindex(days.atms)
    return {
        "visit_cost": made * own_cost.fillna(days.past.morning.visits.cost).to_numpy()[:, None],
        "route_cost": made * (_route_cost_of_a_visit(days, vans) if vans else 0.0),
        "interest": rates.interest * days.all_cash,
        "shortage_cost": rates.dry_day * days.dry
        + rates.full_day * days.full
        + rates.unpaid * days.turned_away,
    }


def carried_back(days: RecordedDays) -> np.ndarray:
    """What the bank's list says. Else a swap takes what it finds, and a top-up what it did not need."""
    found, left, _ = days.crews
    estimated = found
    if days.settings.orders.delivery == "top_up":
        brought = by_day(days.records.ordered, "to_bring", days.atms, days.dates)
        estimated = (brought - (left - found)).clip(min=0)
    listed = by_day(days.records.entered("visit"), "returned", days.atms, days.dates)
    return np.nan_to_num(np.where(np.isnan(listed), estimated, listed)) * days.reconciled.made


def _route_cost_of_a_visit(days: RecordedDays, vans: Carrier) -> np.ndarray:
    """For each day. No record tells how the vans really drove, so the visits made are routed afresh."""
    found, left, from_the_bin = map(np.nan_to_num, days.crews)
    kept = found * (days.settings.orders.delivery == "top_up")
    visits = days.rows_of(
        days.reconciled.made, to_bring=(left - kept).clip(min=0), collected=found - kept + from_the_bin
    )
    if visits.empty:
        return np.zeros(len(days.dates))
    each = vans.bill(visits)["route_cost"] / visits.groupby("date").size()
    return each.reindex(days.dates).fillna(0).to_numpy()
