"""What each ATM-day cost at the rates in the settings, and the cash that went back to the vault."""

import numpy as np

from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.scorecard.days import RecordedDays
from atm_pipeline.dispatch.situation.machines import Rates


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
        + days.past.morning.visits.empty_cassette_cost * days.lacked_a_note
        + rates.unpaid * days.turned_away,
    }


def carried_back(days: RecordedDays) -> np.ndarray:
    """What the bank's list says. Else a swap takes what it finds, and a top-up what it did not need.

    It is NaN without a visit, and for a top-up of which nobody says what it brought.
    """
    found, left, _ = days.crews
    estimated = found
    if days.settings.orders.delivery == "top_up":
        orders = days.records.ordered.rename(columns={"date": "due_on"})
        made = days.visits.dropna(subset="made_on").merge(orders, on=["atm_id", "due_on"])
        brought = days.grid.place(made.rename(columns={"made_on": "date"}), "to_bring")
        estimated = (brought - (left - found)).clip(min=0)
    listed = days.grid.place(days.records.entered("visit"), "returned")
    return np.where(days.reconciled.made, np.where(np.isnan(listed), estimated, listed), np.nan)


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
