"""Making a stage's tables in a data folder, and the stages at either end, which exist only there."""

import json
from contextlib import ExitStack, suppress
from dataclasses import replace

import pandas as pd

from atm_pipeline.dispatch.tables import DAILY_ORDERS, MACHINES_AT_RISK, PROJECTED_BALANCES, VISIT_OUTLOOK
from atm_pipeline.errors import UserError
from atm_pipeline.forecast.tables import REGRESSION_EFFECTS
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS, REJECTED_ROWS
from atm_pipeline.pipeline.daily import DAILY_FIT_STAGES, MORNING_STAGES
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.monthly import PLANNING_STAGES, SCORING_STAGES
from atm_pipeline.pipeline.replanning import weeks_begun, whole_month
from atm_pipeline.pipeline.stage import Run, Stage, stage
from atm_pipeline.planning.tables import BACKTEST_REPORT, BACKTEST_WEEKS, REPLENISHMENT_PLAN, VAULT_TOTALS
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.freshness import COMMITTED
from atm_pipeline.storage.morning import publish_morning, require_visits
from atm_pipeline.storage.published import Published
from atm_pipeline.storage.publishing import publish_month
from atm_pipeline.storage.scoring import PlannedMonth, last_day
from atm_pipeline.storage.span import remember_span, stored_span
from atm_pipeline.storage.tables import PUBLISHED_ORDERS, PUBLISHED_PLAN, SOURCE_FILES
from atm_pipeline.tables import Result


@stage(SOURCE_FILES, per=None, group="inputs", kind="python")
def source_files(run: Run) -> Result:
    assert isinstance(run.chain, Bank)
    sources = run.chain.sources
    return Result(
        pd.DataFrame(sources.files), {"settings": json.dumps(sources.plan_settings, ensure_ascii=False)}
    )


@stage(
    PUBLISHED_PLAN,
    per="M",
    reads=[REPLENISHMENT_PLAN, VAULT_TOTALS, BACKTEST_REPORT, BACKTEST_WEEKS, REGRESSION_EFFECTS],
    settings=["simulated"],
    group="plan",
    kind="excel",
)
def publication(run: Run) -> Result:
    assert isinstance(run.chain, Bank)
    return publish_month(PlannedMonth.of(run.chain, run.when.period))


@stage(
    PUBLISHED_ORDERS,
    per="D",
    reads=[DAILY_ORDERS, MACHINES_AT_RISK, PROJECTED_BALANCES, VISIT_OUTLOOK],
    group="orders",
    kind="excel",
)
def sending(run: Run) -> Result:
    assert isinstance(run.chain, Bank)
    return publish_morning(run.chain, run.when.period)


READING = (source_files, *INPUT_STAGES)
RESCORING = (*SCORING_STAGES, publication)
PLANNING = (*PLANNING_STAGES, *RESCORING)
ORDERING = (*MORNING_STAGES, sending)
PUBLISHING = (publication, sending)
ALL_STAGES = (*READING, *PLANNING, *DAILY_FIT_STAGES, *ORDERING)


def make(bank: Bank, stage: Stage, period: pd.Period | None) -> None:
    """Bring the stage's tables up to date. What is current is left alone."""
    if period is None:
        bank.sources.refuse_if_changed()  # first, so that a wrong folder is left untouched
        with bank.folder.lock("inputs"):
            _read_input(bank, stage)
            bank.sources.save_hashes()
        return
    bank.hold(period)
    if stage in RESCORING:
        planned = PlannedMonth.of(bank, period)
        made_from = planned.fingerprints.of(stage)
        if stage is publication or not bank.holds(stage, period, made_from):
            chain = bank if stage is publication else planned.chain
            bank.write(stage, period, chain.compute(stage, period), made_from)
    elif stage is sending or not bank.holds(stage, period):
        if stage in COMMITTED and (sent := bank.commitment(period)):
            results = {table.name: sent.read(table) for table in stage.makes}
        elif stage in PLANNING_STAGES and bank.amended:
            results = _planned_again(bank, stage, bank.amended)
        else:
            results = bank.compute(stage, period)
        bank.write(stage, period, results, bank.expected(stage, period))


def parents_due(bank: Bank, stage: Stage, period: pd.Period) -> list[Stage]:
    """The monthly stages that this one makes for itself, as nobody could have chosen them along with it.

    A morning makes the month's fit, since a job cannot mix days and months. A month from an earlier release
    makes the tables that were added since, which are missing and so never marked as out of date.
    """
    if stage.per == "D" and not bank.commitment(period):
        require_visits(bank.settings, bank.folder)
        return [fit for fit in DAILY_FIT_STAGES if not bank.holds(fit, period.asfreq("M"))]
    if stage in PLANNING_STAGES and bank.store.header(stage.makes[0], period):
        earlier = PLANNING_STAGES[: PLANNING_STAGES.index(stage)]
        return [parent for parent in earlier if not bank.store.path(parent.makes[0], period).exists()]
    return []


def read_inputs(bank: Bank) -> None:
    """Without source_files, so that the sensor still tells Dagster of the change."""
    for reading in INPUT_STAGES:
        make(bank, reading, None)


def discover_span(folder: DataFolder) -> None:
    """Read the withdrawals if that was never done. If they cannot be read, the first run will say why."""
    if not stored_span(folder):
        with suppress(UserError):
            read_inputs(Bank(folder, ExitStack()))


def _read_input(bank: Bank, stage: Stage) -> None:
    withdrawals = RAW_WITHDRAWALS in stage.makes
    queried = withdrawals and bank.settings.input.query
    bank.has_read_inputs = True
    current = bank.holds(stage, None)
    if current and not queried and (stored_span(bank.folder) or not withdrawals):
        return
    if withdrawals and not current:  # even if the read fails, as release 0.1 kept whole rows there
        bank.store.discard(REJECTED_ROWS)
    results = bank.compute(stage, None)
    bank.sources.refuse_if_changed()
    if withdrawals:
        remember_span(bank.folder, results[RAW_WITHDRAWALS.name].facts)
    bank.write(stage, None, results, bank.expected(stage, None))


def _planned_again(bank: Bank, stage: Stage, earlier: Published) -> dict[str, Result]:
    month, day = earlier.period, bank.when(earlier.period).cutoff
    if earlier.settings.calendar.week_start != bank.settings.calendar.week_start:
        raise UserError(f"The plan for {month} has another [calendar] week_start, so it cannot be amended.")
    if (earlier.read(REPLENISHMENT_PLAN).table["week_start"] < day).all():
        raise UserError(f"No week of {month} starts on or after {day:%Y-%m-%d}. Give an earlier day.")
    later = bank.keep(
        "later weeks",
        bank.when(month),
        lambda: Memory(bank.settings, inputs=bank.input, spread=bank.spread, replan_from=day),
    )
    results = {
        table.name: whole_month(table, earlier.read, lambda part: later.read(part, month), day)
        for table in stage.makes
    }
    if plan := results.get(REPLENISHMENT_PLAN.name):
        begun = weeks_begun(plan.table, day, last_day(bank))
        results[REPLENISHMENT_PLAN.name] = replace(plan, notices=plan.notices + begun)
    return results
