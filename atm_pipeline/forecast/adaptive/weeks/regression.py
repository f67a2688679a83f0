"""The third stage: the pooled weekly model, split into level and calendar, and its effects."""

import json

import numpy as np
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.days.profile import WeekTerms
from atm_pipeline.forecast.adaptive.effects import (
    cluster_effects,
    effects_from_json,
    effects_table,
    season_effects,
)
from atm_pipeline.forecast.adaptive.grid import Grid
from atm_pipeline.forecast.adaptive.weeks.events import local_events
from atm_pipeline.forecast.adaptive.weeks.hierarchy import WeeklyFit, cluster_members, fit_weeks
from atm_pipeline.forecast.adaptive.weeks.moves import Moves
from atm_pipeline.forecast.adaptive.weeks.series import Series
from atm_pipeline.forecast.method import Spread
from atm_pipeline.forecast.tables import POOLED_REGRESSION
from atm_pipeline.tables import Fact, Result

_MOST_GROWTH = 3  # of a level over the ATM's largest week: a guard that ordinary growth never meets
_NAMED = 20  # ATMs in a notice; the report lists them all


def fit_regression(history: History, weeks: Result, trends: Result, spread: Spread) -> tuple[Result, Result]:
    rows = weeks.table
    grid = Grid.of(rows)
    clusters, events = grid.clusters(rows), local_events(history.calendar_days, grid)
    fit = fit_weeks(
        Series.of_table(weeks, grid),
        grid.matrix(np.log(trends.table["trend"]))[:, : grid.seen],
        WeekTerms.from_json(str(weeks.facts["_week_terms"])),
        clusters,
        events,
        spread,
    )

    demand, planned_rows = rows["demand"].to_numpy(), np.flatnonzero(rows["to_plan"])
    # An ATM with few records follows the network, and must not follow another ATM's wild jump.
    ceiling = _MOST_GROWTH * np.fmax.reduceat(demand, grid.first_rows)[:, None]
    level = grid.column(np.minimum(np.exp(fit.level), ceiling))
    factor = grid.matrix(np.log(rows["profile"])) + fit.calendar
    lift = grid.column(factor)
    fitted = level * np.exp(lift + grid.column(fit.run))
    sigma = np.full(len(rows), np.nan)
    sigma[planned_rows] = fit.sigma[grid.atm[planned_rows], grid.week[planned_rows] - grid.seen]
    columns = {
        "level": level,
        "calendar": level * np.expm1(lift),
        "fitted": fitted,
        "residual": demand - fitted,
        "log_sigma": sigma,
    }
    table = pd.DataFrame({**rows[["atm_id", "week_start", "to_plan", "demand"]], **columns}, copy=False)
    effects = [
        *effects_from_json(str(weeks.facts["_effects"])),
        *fit.event_effects,
        *season_effects(fit.season, grid),
        *cluster_effects(rows, grid, factor, cluster_members(clusters)),
    ]
    planned = np.bincount(grid.atm[planned_rows], minlength=len(grid.atms)) > 0
    moved = np.flatnonzero(fit.own_moves.is_news & planned)
    facts: dict[str, Fact] = {
        "_moved": json.dumps(grid.atms[moved].tolist()),
        "r_squared": _r_squared(demand, level, lift, rows["observed_share"].to_numpy()),
        "r_squared_measured_against": "log demand around each ATM's level, in the weeks fitted",
    }
    notices = _move_notices(fit, grid, moved) + tuple(
        f'"{event.name}" is set for the cluster "{event.cluster}", which has no ATM with withdrawals.'
        for event in events
        if event.cluster not in clusters.categories and (history.locations["cluster"] == event.cluster).any()
    )
    return Result(POOLED_REGRESSION.conform(table), facts, notices), Result(
        effects_table(effects), {"effects": len(effects)}
    )


def _move_notices(fit: WeeklyFit, grid: Grid, moved: np.ndarray) -> tuple[str, ...]:
    def words(moves: Moves, row: int) -> str:
        return f"{np.expm1(moves.size[row]):+.0%} for about {7 * moves.weeks[row]:.0f} days"

    advice = (
        "The forecast follows a move once it has lasted nearly three weeks, and until then in part, with a "
        "wider interval. If you know that it will last, or end, give an override."
    )
    notices = []
    if fit.network_move.is_news[0]:
        whose = f'Demand at "{grid.atms[0]}"' if len(grid.atms) == 1 else "The whole network's demand"
        whose = "Demand at most ATMs" if np.any(fit.own_moves.left_behind) else whose
        notices.append(f"{whose} has moved to a new level: {words(fit.network_move, 0)}. {advice}")
    if len(moved):
        largest_first = moved[np.argsort(-abs(fit.own_moves.size[moved]), kind="stable")]
        atms = ", ".join(
            f'"{grid.atms[atm]}" ({words(fit.own_moves, atm)})' for atm in largest_first[:_NAMED]
        )
        atms += f" and {len(moved) - _NAMED:,} more" if len(moved) > _NAMED else ""
        notices.append(f"ATMs whose demand has moved to a new level: {atms}. {advice}")
    return tuple(notices)


def _r_squared(demand: np.ndarray, level: np.ndarray, lift: np.ndarray, observed_share: np.ndarray) -> float:
    """The share of the variation around the level that the calendar explains."""
    paid = demand > 0
    miss, share = np.divide(demand, level, out=np.ones(len(level)), where=paid), observed_share * paid
    np.log(miss, out=miss)
    miss *= share
    total = miss @ miss
    miss -= np.multiply(share, lift, out=share)
    left = miss @ miss
    return round(float(1 - left / total), 4) if total > 1e-6 else 0.0
