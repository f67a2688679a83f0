"""Whether each deposit bin lasts its week."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import CENT, Cash, Intake, serve
from atm_pipeline.features.history import History
from atm_pipeline.forecast.week_days import shares_by_day
from atm_pipeline.ingest.wording import listed
from atm_pipeline.matrices import places_in
from atm_pipeline.planning.deposits.past_weeks import PossibleWeeks
from atm_pipeline.planning.limits import intake_of

BIN_WARNING = 0.2  # the chance that a bin fills up, from which the planner is told


def bin_risks(
    history: History, plan: pd.DataFrame, day_shares: pd.DataFrame, possible: PossibleWeeks
) -> tuple[np.ndarray, list[str]]:
    """For each row of a plan with `recycled`, the chance that its bin fills up; and a notice of such ATMs.

    The notice also names machines that only take deposits, which have no load and so no row.
    """
    atms, deposits = possible
    intake = intake_of(history.settings.orders, history.locations, atms)
    atm = places_in(atms, plan["atm_id"])
    rows, atm = plan[atm >= 0], atm[atm >= 0]
    withdrawals = (rows["forecast"] + rows["recycled"]).to_numpy()[:, None] * shares_by_day(rows, day_shares)
    chance = pd.Series(
        _fills_up(rows["load"].to_numpy(), withdrawals, deposits[atm], intake[atm]), rows.index
    )

    all_to_the_bin = pd.Series((deposits.sum(axis=2) > intake[:, None].deposit_capacity).mean(axis=1), atms)
    worst_week = chance.groupby(rows["atm_id"]).max().reindex(atms).fillna(all_to_the_bin)
    at_risk = worst_week[worst_week >= BIN_WARNING].sort_values(ascending=False, kind="stable")
    notice = (
        f"ATMs whose deposit bin may not last the week, with a chance of {BIN_WARNING:.0%} or more: "
        f"{listed(at_risk.index)}. Have it emptied twice a week, or use daily orders."
    )
    return chance.reindex(plan.index, fill_value=0).round(4).to_numpy(), [notice] if len(at_risk) else []


def _fills_up(load: np.ndarray, withdrawals: np.ndarray, deposits: np.ndarray, intake: Intake) -> np.ndarray:
    """For each ATM-week, the share of its possible weeks in which a deposit is refused."""
    cash, refused = Cash(load[:, None]), np.zeros(deposits.shape[:2])
    for day in range(7):
        served = serve(cash, withdrawals[:, [day]], deposits[:, :, day], intake[:, None])
        cash, refused = served.cash, refused + served.refused
    return (refused > CENT).mean(axis=1)
