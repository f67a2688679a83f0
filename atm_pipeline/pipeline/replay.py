"""A replay on any chain, which supplies each month's fit and weekly plan."""

from collections.abc import Callable
from itertools import count

import pandas as pd

from atm_pipeline.dispatch.replay.comparison import replay
from atm_pipeline.dispatch.routes.own_vans import own_vans
from atm_pipeline.dispatch.routes.tables import VAN_ROUTES
from atm_pipeline.dispatch.tables import REPLAY_DAYS, REPLAY_SUMMARY, REPLAY_TRADE, REPLAY_VISITS
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.features.tables import CALENDAR_DAYS
from atm_pipeline.forecast.daily.morning import Inputs
from atm_pipeline.forecast.daily.tables import DAILY_FIT
from atm_pipeline.ingest.tables import (
    HOURLY_WITHDRAWALS,
    PLANNER_ENTRIES,
    RAW_DEPOSITS,
    RAW_WITHDRAWALS,
    TRAVEL_TIMES,
)
from atm_pipeline.pipeline.chain import Chain
from atm_pipeline.pipeline.compute import single_threaded_algebra
from atm_pipeline.pipeline.known import OVERHANG
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN
from atm_pipeline.tables import Result

_TABLES = (REPLAY_VISITS, REPLAY_DAYS, REPLAY_SUMMARY, REPLAY_TRADE, VAN_ROUTES)


def replay_of(
    chain: Chain, first: pd.Period, last: pd.Period, progress: Callable[[int, int], None] = lambda *_: None
) -> dict[str, Result]:
    """The replay's tables by name. `progress` is told the days played, and how many there are to play."""
    inputs = inputs_of(chain)
    vans = own_vans(chain.settings, inputs.locations, chain.read(TRAVEL_TIMES).table)
    months = _Months(chain, first)
    played, days = count(1), ((last - first).n + 1) * (2 if vans else 1)
    with single_threaded_algebra():
        made = replay(
            inputs, first.start_time, last.start_time, months, vans, lambda: progress(next(played), days)
        )
    return {table.name: result for table, result in zip(_TABLES, made, strict=True) if result}


def inputs_of(chain: Chain) -> Inputs:
    tables = (
        RAW_WITHDRAWALS,
        ATM_LOCATIONS,
        CALENDAR_DAYS,
        PLANNER_ENTRIES,
        HOURLY_WITHDRAWALS,
        RAW_DEPOSITS,
    )
    return Inputs(chain.settings, *(chain.read(table).table for table in tables))


class _Months:
    """Makes a month's weekly plan along with its fit, so that progress is even, and then frees the rest."""

    def __init__(self, chain: Chain, first: pd.Period) -> None:
        self._chain = chain
        self._next = (first.start_time - OVERHANG).to_period("M")  # of the week under way
        self._fits: dict[pd.Period, Result] = {}
        self._plans: list[pd.DataFrame] = []
        self._notices: list[str] = []

    def fit(self, month: pd.Period) -> Result:
        if month not in self._fits:
            self._fits[month] = self._chain.read(DAILY_FIT, month)
            self._plan_through(month)
        return self._fits[month]

    def plans(self, last: pd.Period) -> Result:
        self._plan_through(last)
        return Result(pd.concat([REPLENISHMENT_PLAN.empty(), *self._plans]), notices=tuple(self._notices))

    def _plan_through(self, month: pd.Period) -> None:
        while self._next <= month:
            try:
                self._plans.append(self._chain.read(REPLENISHMENT_PLAN, self._next).table)
            except UserError as error:
                self._notices.append(f"The weekly plan makes no visits for {self._next}. {error}")
            self._next += 1
        self._chain.forget()
