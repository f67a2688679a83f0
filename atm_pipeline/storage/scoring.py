"""Which plan a month is scored on, and which published months are due to be scored again."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.tables import PLANNER_ENTRIES, RAW_DEPOSITS, RAW_WITHDRAWALS
from atm_pipeline.pipeline.fingerprints import fingerprint
from atm_pipeline.pipeline.judging import Judged
from atm_pipeline.pipeline.known import APPROVED_LOADS, CASH_KINDS, OVERHANG, SENT_ORDERS
from atm_pipeline.pipeline.monthly import PLANNING_STAGES
from atm_pipeline.pipeline.rows import Rows, When
from atm_pipeline.planning.tables import BACKTEST_REPORT
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.freshness import Fingerprints
from atm_pipeline.storage.output import Manifest, published_months
from atm_pipeline.storage.published import Published
from atm_pipeline.storage.store import Header
from atm_pipeline.tables import Fact, Result, Table

_SIDE_BY_SIDE = 4  # months
_ACTUALS = [
    Rows(table, lambda when: when.start, lambda when: when.end + OVERHANG, on, kinds)
    for table, on, kinds in (
        (RAW_WITHDRAWALS, "date", ()),
        (RAW_DEPOSITS, "date", ()),
        (PLANNER_ENTRIES, "date", CASH_KINDS),
        (SENT_ORDERS, "date", ()),
    )
] + [Rows(APPROVED_LOADS, lambda when: when.start, lambda when: when.end, "week_start")]


@dataclass(frozen=True)
class PlannedMonth:
    """The plan to score: the published one if `published` is given, else the current one in the store."""

    bank: Bank
    month: pd.Period
    published: Published | None

    @classmethod
    def of(cls, bank: Bank, month: pd.Period) -> Self:
        published = bank.commitment(month)
        if not published and (bank.rescoring or not bank.holds(PLANNING_STAGES[-1], month)):
            published = Published.of(bank.folder, month)
        return cls(bank, month, published)

    @cached_property
    def chain(self) -> Judged:
        settings = self.published.settings if self.published else self.bank.settings
        return Judged(self.bank, self.month, settings, self.read)

    @cached_property
    def fingerprints(self) -> Fingerprints:
        if self.published:
            return Fingerprints(self.bank, self.month, self.published)
        return self.bank.fingerprints(self.month)

    def header(self, table: Table) -> Header:
        return self.published.header(table) if self.published else self.bank.header(table, self.month)

    def read(self, table: Table) -> Result:
        return self.published.read(table) if self.published else self.bank.made(table, self.month)


def last_day(bank: Bank) -> pd.Period:
    return pd.Period(str(bank.facts(RAW_WITHDRAWALS)["last_day"]), "D")


def month_due(bank: Bank) -> pd.Period:
    """The month of the day after the last record."""
    return (last_day(bank) + 1).asfreq("M")


def actuals_of(bank: Bank, month: pd.Period) -> str:
    """Changes with any late or corrected row of the month's weeks."""
    when = When(month, month.start_time)
    return fingerprint([bank.input(rows.table).digest(rows, when) for rows in _ACTUALS])


def has_new_actuals(bank: Bank, month: pd.Period, manifest: Manifest) -> bool:
    """An export that has rolled on past the month says nothing more about it."""
    covered = str(bank.facts(RAW_WITHDRAWALS)["first_day"]) <= f"{month}-01" <= str(last_day(bank))
    if not covered or manifest.get("actuals") == actuals_of(bank, month):
        return False
    return bool(manifest["facts"].get("pending") or Published(bank.folder, month, manifest).tables)


def months_to_rescore(bank: Bank, before: pd.Period) -> list[pd.Period]:
    published = published_months(bank.folder).items()
    return [
        month for month, manifest in published if month < before and has_new_actuals(bank, month, manifest)
    ]


def track_record(bank: Bank, before: pd.Period) -> dict[str, dict[str, Fact]]:
    """The earlier months' scores. One that is due for re-scoring is scored here."""
    for earlier in pd.period_range(end=before - 1, periods=_SIDE_BY_SIDE):
        if earlier not in bank.held:
            with bank.folder.lock(str(earlier)):  # wait for it, if a backfill is making it beside this one
                pass
    record = {}
    for month, manifest in published_months(bank.folder).items():
        if month < before:
            record[str(month)] = manifest["facts"]
            if has_new_actuals(bank, month, manifest):
                with suppress(UserError):  # its tables are lost, so its published score stands
                    planned = PlannedMonth(bank, month, Published(bank.folder, month, manifest))
                    record[str(month)] = manifest["facts"] | planned.chain.facts(BACKTEST_REPORT, month)
    return record
