"""The limits that a route may have to break, and what the desk is told of them."""

import pandas as pd

from atm_pipeline.dispatch.routes.fleet import Fleet
from atm_pipeline.ingest.wording import counted, listed

EXTRA_VAN = "the number of vans"
TOO_MUCH_CASH = "the van's insured cash"
TOO_MUCH_TO_COLLECT = "the van's insured cash, with what it collects"
OUT_OF_REACH = "the shift or opening hours"


def breach_notices(fleet: Fleet, routes: pd.DataFrame) -> list[str]:
    """For one day's VAN_ROUTES."""
    notices = []
    extra = routes[routes["van"] > sum(depot.vans for depot in fleet.settings.all_depots)]
    for depot, stops in extra.groupby("depot"):
        place = f' at "{depot}"' if fleet.settings.depots else ""
        notices.append(
            f"The overrides and booked visits of {stops['date'].iloc[0]:%Y-%m-%d} take "
            f"{counted(stops['van'].nunique(), 'van')} more than the fleet has{place}. The routes include "
            f"them, from van {stops['van'].min()}: hire that many, or move some of those visits."
        )
    for limit in (TOO_MUCH_CASH, OUT_OF_REACH):
        if len(stops := routes[routes["breach"] == limit]):
            notices.append(
                f"An override or booked visit of {stops['date'].iloc[0]:%Y-%m-%d} cannot keep to {limit}: "
                f"{listed(stops['atm_id'])}. It has a van to itself. Change the visit, or allow an exception."
            )
    if len(stops := routes[routes["collected"] > fleet.van_capacity]):
        notices.append(
            f"ATMs that may hold more on {stops['date'].iloc[0]:%Y-%m-%d} than a van is insured for: "
            f"{listed(stops['atm_id'])}. Allow an exception, or let the crew leave some of the cash."
        )
    return notices
