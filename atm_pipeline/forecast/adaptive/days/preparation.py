"""The first stage: weeks with their calendar factor, and demand that allows for outages."""

import json

import numpy as np
import pandas as pd

from atm_pipeline.features.atm_rows import AtmRows, batches_of
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.days.design import design_of
from atm_pipeline.forecast.adaptive.days.profile import Network, Weeks, read_atms, read_network
from atm_pipeline.forecast.adaptive.effects import daily_effects, effects_to_json
from atm_pipeline.forecast.adaptive.grid import Grid, remembered, sample_of
from atm_pipeline.forecast.day_shares import day_shares_table
from atm_pipeline.forecast.method import Spread
from atm_pipeline.tables import Fact, Result
from atm_pipeline.threads import on_threads

_SAMPLE_ATMS = 500  # enough to show a network's calendar
_AHEAD = {"profile": np.nan, "demand": np.nan, "observed_share": 0}  # in the weeks that a fit does not reach


def prepare(history: History, weeks: pd.DataFrame, spread: Spread) -> tuple[Result, Result]:
    rows = remembered(weeks)
    grid = Grid.of(rows)
    design = design_of(grid.start, grid.weeks, history.calendar_days, history.settings.calendar)
    atms = len(grid.atms)
    sample, *batches = grid.days_of(
        history.days, [sample_of(np.arange(atms), _SAMPLE_ATMS), *batches_of(atms)]
    )
    network, sampled = read_network(sample.by_day(grid.start, 7 * grid.seen), design)
    parts = [sampled]
    if atms > _SAMPLE_ATMS:
        parts = spread(_read_batch, [(batch, grid.start, network) for batch in batches])

    def column(name: str) -> pd.Series:
        matrix = np.vstack([getattr(part, name) for part in parts])
        return pd.Series(grid.column(matrix, _AHEAD[name]), rows.index, copy=False)

    rows = rows.assign(**dict(zip(_AHEAD, on_threads(column, list(_AHEAD)), strict=True)))
    facts: dict[str, Fact] = {
        "weeks_of_history": grid.seen,
        "pay_cycle": network.basis.cycle,
        "_quiet": json.dumps(grid.atms[np.concatenate([part.quiet for part in parts])].tolist()),
        "_week_terms": network.week_terms(design).to_json(),
        "_effects": effects_to_json(daily_effects(network, design)),
    }
    return Result(rows, facts), Result(
        _day_shares(rows, grid, np.vstack([part.day_shares for part in parts]))
    )


def _read_batch(batch: tuple[AtmRows, np.datetime64, Network]) -> Weeks:
    """The matrix of days is made here, so that only the running batches hold one."""
    rows, start, network = batch
    return read_atms((rows.by_day(start, len(network.basis.shock)), network))


def _day_shares(rows: pd.DataFrame, grid: Grid, shares: np.ndarray) -> pd.DataFrame:
    planned = np.flatnonzero(rows["to_plan"])
    return day_shares_table(rows, shares[grid.atm[planned], grid.week[planned] - grid.weeks])
