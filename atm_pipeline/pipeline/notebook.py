"""Planning a month from tables in memory."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.withdrawals import read_frame
from atm_pipeline.periods import month_of
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.judging import refuse_faults
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.monthly import PLANNING_STAGES, SCORING_STAGES
from atm_pipeline.settings import settings_from
from atm_pipeline.tables import Fact, Result, plain

_PLANNED = {table.name: table for stage in (*INPUT_STAGES, *PLANNING_STAGES) for table in stage.makes}
_TABLES = _PLANNED | {table.name: table for stage in SCORING_STAGES for table in stage.makes}


class Month:
    """A planned month. Each table is an attribute with its asset's name, such as `replenishment_plan`."""

    def __init__(self, chain: Memory, month: pd.Period) -> None:
        self.month, self.settings, self._chain = month, chain.settings, chain

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in _TABLES:
            raise AttributeError(f'There is no table "{name}". There are: {", ".join(_TABLES)}.')
        return plain(self._chain.read(_TABLES[name], self.month).table).copy()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_TABLES]

    def __repr__(self) -> str:
        facts = self.facts("replenishment_plan")
        return f"<Plan for {self.month}: {facts['atms']:,} ATMs, {facts['weeks']} weeks>"

    def facts(self, name: str) -> dict[str, Fact]:
        """A table's key numbers, as the Dagster UI shows them."""
        getattr(self, name)
        return public_facts(self._chain.facts(_TABLES[name], self.month))

    @property
    def notices(self) -> list[str]:
        """What the command line would print as notes."""
        results = (self._chain.read(table, self.month) for table in _TABLES.values())
        return list(dict.fromkeys(notice for result in results for notice in result.notices))


def plan_month(
    withdrawals: pd.DataFrame, month: str | pd.Period, settings: Mapping[str, Any] | None = None
) -> Month:
    """Plan a month from a DataFrame of `atm_id`, `date` and `amount`. Nothing is written.

    `settings` has the sections of atm.toml. Files named under `input`, such as the register, are read from
    the working folder. Rows from the 1st onward only score the plan. Faulty input raises `UserError`.
    """
    period, chain = month_of(month), chain_of(withdrawals, settings)
    for table in _PLANNED.values():
        chain.read(table, period)
    refuse_faults(chain, period)
    return Month(chain, period)


def chain_of(
    withdrawals: pd.DataFrame, settings: Mapping[str, Any] | None, given: Mapping[str, Result] | None = None
) -> Memory:
    """A chain on these withdrawals, and on any other tables that are `given` by name."""
    if not isinstance(withdrawals, pd.DataFrame):
        raise UserError("Give the withdrawals as a pandas DataFrame of atm_id, date and amount.")
    sections, source = dict(settings or {}), {"withdrawals": "The DataFrame", "query": None}
    checked = settings_from(sections | {"input": dict(sections.get("input", {})) | source}, "settings")
    names = (table.name for table in INPUT_STAGES[0].makes)
    read = dict(zip(names, read_frame(withdrawals, checked.input), strict=True))
    return Memory(checked, read | dict(given or {}))


def public_facts(facts: dict[str, Fact]) -> dict[str, Fact]:
    return {key: fact for key, fact in facts.items() if not key.startswith("_")}
