"""A morning, a replay and the scorecard from tables in memory."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from atm_pipeline.dispatch.orders.checks import order_faults
from atm_pipeline.dispatch.tables import DAILY_ORDERS, MACHINES_AT_RISK, PROJECTED_BALANCES
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.forecast.daily.morning import visit_settings
from atm_pipeline.periods import day_of
from atm_pipeline.pipeline.daily import MORNING_STAGES
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.known import SENT_MORNINGS, SENT_ORDERS
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.notebook import chain_of, public_facts
from atm_pipeline.pipeline.replay import replay_of
from atm_pipeline.pipeline.scorecard import scorecard_of
from atm_pipeline.tables import Fact, Result, plain

Sections = Mapping[str, Any]  # those of atm.toml


class DailyTables:
    """Each table is an attribute with its name, such as `daily_orders`."""

    def __init__(self, chain: Memory, results: Mapping[str, Result], first: pd.Timestamp) -> None:
        self.first_day, self.settings, self._results = first, chain.settings, results
        inputs = [chain.read(table) for stage in INPUT_STAGES for table in stage.makes]
        notices = (notice for result in (*results.values(), *inputs) for notice in result.notices)
        self.notices = list(dict.fromkeys(notices))

    def __getattr__(self, name: str) -> pd.DataFrame:
        results = vars(self).get("_results", {})  # not yet there while a copy is made
        if name not in results:
            raise AttributeError(f'There is no table "{name}". There are: {", ".join(results)}.')
        return plain(results[name].table).copy()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._results]

    def __repr__(self) -> str:
        return f"<Tables from {self.first_day:%Y-%m-%d}: {', '.join(self._results)}>"

    def facts(self, name: str) -> dict[str, Fact]:
        """A table's key numbers."""
        getattr(self, name)
        return public_facts(self._results[name].facts)


def plan_morning(
    withdrawals: pd.DataFrame, day: str | pd.Period, settings: Sections, sent: Iterable[DailyTables] = ()
) -> DailyTables:
    """One morning's orders, as `atm-pipeline orders` makes them. Nothing is written.

    The withdrawals and settings are those of `plan_month`, with a `visits` section. `sent` are earlier
    mornings from this function, whose orders it counts on.
    """
    morning, chain = day_of(day), _after(list(sent), withdrawals, settings)
    visit_settings(chain.settings)  # refuses settings without them, before anything is fitted
    results = {table.name: chain.read(table, morning) for stage in MORNING_STAGES for table in stage.makes}
    orders, locations = results[DAILY_ORDERS.name].table, chain.read(ATM_LOCATIONS).table
    if faults := order_faults(orders, morning.start_time, chain.settings.orders, locations):
        raise UserError(f"The orders of {morning} failed their check. {' '.join(faults)}")
    return DailyTables(chain, results, morning.start_time)


def replay(
    withdrawals: pd.DataFrame, first: str | pd.Period, last: str | pd.Period, settings: Sections
) -> DailyTables:
    """Those mornings' orders, played against what happened, as by `atm-pipeline replay`."""
    start, end, chain = day_of(first), day_of(last), chain_of(withdrawals, settings)
    if start > end:
        raise UserError(f"The first day, {start}, is after the last, {end}. Swap them.")
    return DailyTables(chain, replay_of(chain, start, end), start.start_time)


def scorecard(
    withdrawals: pd.DataFrame,
    settings: Sections | None = None,
    sent: Iterable[DailyTables] = (),
    first: str | pd.Period | None = None,
    last: str | pd.Period | None = None,
) -> DailyTables:
    """What really happened, as `atm-pipeline scorecard` tells it. `sent` are mornings of `plan_morning`."""
    mornings = list(sent)
    chain = _after(mornings, withdrawals, settings)
    start, end = (None if day is None else day_of(day) for day in (first, last))
    contents = scorecard_of(chain, partial(_statements, mornings), start, end)
    return DailyTables(chain, contents.results, contents.first)


def _after(sent: list[DailyTables], withdrawals: pd.DataFrame, settings: Sections | None) -> Memory:
    """A chain for which these mornings are published."""
    if not all(isinstance(morning, DailyTables) and DAILY_ORDERS.name in dir(morning) for morning in sent):
        raise UserError("`sent` takes a list of the mornings that plan_morning gave.")
    orders = [SENT_ORDERS.empty(), *(SENT_ORDERS.conform(morning.daily_orders) for morning in sent)]
    days = pd.DataFrame({"ordered_on": [morning.first_day for morning in sent]})
    if days.duplicated().any():
        raise UserError("`sent` has the same morning twice. Give the one whose orders were sent.")
    published = {
        SENT_ORDERS.name: Result(pd.concat(orders, ignore_index=True)),
        SENT_MORNINGS.name: Result(SENT_MORNINGS.conform(days)),
    }
    return chain_of(withdrawals, settings, published)


def _statements(
    sent: list[DailyTables], speaking_until: dict[pd.Timestamp, pd.Timestamp]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    projected, at_risk = [PROJECTED_BALANCES.empty()], [MACHINES_AT_RISK.empty()]
    for morning in (morning for morning in sent if morning.first_day in speaking_until):
        rows = morning.projected_balances
        projected.append(rows[rows["date"].between(morning.first_day, speaking_until[morning.first_day])])
        at_risk.append(morning.machines_at_risk)
    return pd.concat(projected), pd.concat(at_risk, ignore_index=True)
