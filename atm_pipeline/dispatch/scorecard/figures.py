"""The scorecard's figures: amounts that add up over ATMs and days, and the rates of their sums."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.carriers.carrier import Carrier
from atm_pipeline.dispatch.scorecard.costs import carried_back, costs
from atm_pipeline.dispatch.scorecard.days import RecordedDays
from atm_pipeline.dispatch.scorecard.tables import COST_PARTS, DRY_CAUSES

# Figures that are empty where the cash is known on no day, and those where no morning stated a chance.
_OF_KNOWN_CASH = [
    *("dry_days", "dry_days_inferred", "dry_days_with_chance", *(f"dry_{cause}" for cause in DRY_CAUSES)),
    *("cash_held", "out_of_order_days", "turned_away", "carried_back", "interest", "shortage_cost"),
    *("full_days", "collected"),
]
_OF_STATED_DAYS = ["expected_dry_days", "dry_days_with_chance"]
_OF_DEPOSITS = ["deposited", "full_days", "collected"]
_OF_THE_CREWS = ["visits_made", "visits_late", "visits_missed", "visits_short", "visit_cost", "route_cost"]


def amounts(
    days: RecordedDays, causes: np.ndarray, forecast: np.ndarray, chance: np.ndarray, vans: Carrier | None
) -> dict[str, np.ndarray]:
    """Matrices of the scored days. `forecast` and `chance` are the mornings' own, and NaN without one."""
    visits, paid, returned = days.visits, days.grid.paid, carried_back(days)
    stated = days.in_service & ~np.isnan(chance)
    # Withdrawals are not the demand where the machine was dry or broken, or its record is lacking.
    comparable = days.in_service & days.past.could_pay & ~(days.dry | days.out_of_order | np.isnan(forecast))
    comparable &= days.reconciled.events.assumed == 0
    excess = np.where(comparable, forecast - paid, 0)
    matrices = {
        "atm_days": days.in_service,
        "unknown_days": days.in_service & ~days.known,
        "dry_days": days.dry,
        "dry_days_inferred": days.dry & ~days.read,
        **{f"dry_{cause}": causes == code for code, cause in enumerate(DRY_CAUSES)},
        "empty_cassette_days": days.lacked_a_note,
        "out_of_order_days": days.out_of_order,
        "days_with_chance": stated,
        "expected_dry_days": np.where(stated, chance, 0),
        "dry_days_with_chance": days.dry & stated,
        "visits_ordered": days.marked(visits[visits["due_on"].notna() & visits["ordered"].notna()], "due_on"),
        "visits_made": days.reconciled.made,
        "visits_late": days.marked(visits[visits["outcome"] == "late"], "due_on"),
        "visits_missed": days.marked(visits[visits["outcome"] == "missed"], "due_on"),
        "visits_short": days.marked(visits[visits["short"] > 0], "due_on"),
        "withdrawn": paid,
        "turned_away": days.turned_away,
        "deposited": np.nan_to_num(days.past.deposited),
        "full_days": days.full,
        "collected": np.nan_to_num(days.crews.collected),
        "evening_cash": days.all_cash,
        "carried_back": np.nan_to_num(returned),
        "visits_with_return": ~np.isnan(returned),
        "forecast_excess": excess,
        "forecast_miss": abs(excess),
        "withdrawn_with_forecast": comparable * paid,
        **costs(days, vans),
    }
    return {name: matrix[:, days.scored] for name, matrix in matrices.items()}


def figures(sums: pd.DataFrame, evenings: pd.Series | int, days: RecordedDays) -> pd.DataFrame:
    """From sums of `amounts`, each over so many `evenings`. What the records cannot tell is left empty."""
    known_days, compared = sums["atm_days"] - sums["unknown_days"], sums["withdrawn_with_forecast"]
    table = sums.assign(
        cash_held=sums["evening_cash"] / evenings,
        forecast_error=sums["forecast_miss"] / compared.where(compared > 0),
        forecast_bias=sums["forecast_excess"] / compared.where(compared > 0),
    )
    table.loc[known_days == 0, _OF_KNOWN_CASH] = np.nan
    table.loc[sums["days_with_chance"] == 0, _OF_STATED_DAYS] = np.nan
    table.loc[(sums["visits_made"] > 0) & (sums["visits_with_return"] == 0), "carried_back"] = np.nan
    if days.cassettes is None:
        table["empty_cassette_days"] = np.nan
    if days.records.deposits is None:
        table[_OF_DEPOSITS] = np.nan
    if not days.has_cash_records:
        table[_OF_THE_CREWS] = np.nan
    cost = table[list(COST_PARTS)].sum(axis=1, skipna=False)
    return table.assign(
        availability=1 - table["dry_days"] / known_days,
        cost=cost,
        cost_per_atm_week=7 * cost / sums["atm_days"].where(sums["atm_days"] > 0),
    )


def worst_first(table: pd.DataFrame) -> pd.DataFrame:
    """By the share of days on which customers were let down, then by visits that failed, then by cost."""
    let_down = table[["dry_days", "full_days", "out_of_order_days"]].sum(axis=1) / table["atm_days"]
    ranks = ["let_down", "visits_missed", "visits_late", "cost"]
    return table.assign(let_down=let_down).sort_values(ranks, ascending=False).drop(columns="let_down")
