"""Commands for the monthly plan."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from atm_pipeline.cli.options import as_day, as_month, data_option
from atm_pipeline.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

    from atm_pipeline.cli.ahead import Ahead
    from atm_pipeline.cli.children import Child
    from atm_pipeline.orchestration.launcher import Launcher


@click.command()
@data_option
@click.option(
    "--month", callback=as_month, metavar="YYYY-MM", help="[default: that of the day after the last record]"
)
@click.option(
    "--from", "day", callback=as_day, metavar="DAY", help="Plan again the weeks that start on or after DAY."
)
def plan(data: Path | None, month: "pd.Period | None", day: "pd.Period | None") -> None:
    """Plan one month, and re-score earlier ones whose actuals have changed."""
    if day and month and day.asfreq("M") != month:
        raise click.UsageError(f"--from {day} is not a day of {month}.")
    from atm_pipeline.cli.recorder import started

    with started(data) as recorder:
        _plan(data, month, day, recorder)


def _plan(
    data: Path | None, month: "pd.Period | None", day: "pd.Period | None", recorder: "Child | None"
) -> None:
    from atm_pipeline.cli.startup import running
    from atm_pipeline.cli.summary import plan_summary, version_of, what_changed
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.output import is_approved
    from atm_pipeline.storage.scoring import last_day

    folder, asked = DataFolder.at(data), month or (day and day.asfreq("M"))
    with running(folder, recorder) as runs:
        last = last_day(runs.bank)
        month = asked or (last + 1).asfreq("M")
        under_way = last.asfreq("M") == month
        if not asked and under_way and is_approved(folder, month):
            click.echo(f"{month} is approved and under way, so it stays as it is and {month + 1} is planned.")
            month, under_way = month + 1, False
        _rescore(runs, month)
        before = version_of(folder, month)
        runs.plan(month, day)
    click.echo(plan_summary(folder, month))
    for line in what_changed(folder, month, before, day):
        click.echo(line)
    if day and day <= last:
        click.echo(
            f"Note: the withdrawals run to {last}. Check that no week from {day} on is loaded already."
        )
    elif not asked and (under_way or is_approved(folder, month)):
        click.echo(f"To plan the next month: atm-pipeline plan --month {month + 1}")


@click.command()
@data_option
@click.option("--month", required=True, callback=as_month, metavar="YYYY-MM")
@click.option("--undo", is_flag=True, help="Take the approval back.")
def approve(data: Path | None, month: "pd.Period", undo: bool) -> None:
    """Say that a month's plan has been sent and will be loaded."""
    from atm_pipeline.settings import load_settings
    from atm_pipeline.storage import approval
    from atm_pipeline.storage.bank import Bank
    from atm_pipeline.storage.folder import DataFolder

    folder = DataFolder.at(data)
    if not folder.output.is_dir():
        load_settings(folder.root)  # before anything is written to what may be the wrong folder
    with ExitStack() as locks:
        click.echo((approval.withdraw_approval if undo else approval.approve)(Bank(folder, locks), month))


@click.command()
@data_option
@click.option("--from", "first", callback=as_month, metavar="YYYY-MM", help="The first month.")
@click.option("--to", "last", callback=as_month, metavar="YYYY-MM", help="The last month, included.")
@click.option(
    "--recent", type=click.IntRange(1), metavar="N", help="Instead: the last N whole months of data."
)
def backfill(
    data: Path | None, first: "pd.Period | None", last: "pd.Period | None", recent: int | None
) -> None:
    """Plan and score a range of months. If one fails, the others go on."""
    if (first or last) if recent else not (first and last):
        raise click.UsageError("Give both --from and --to, or else --recent.")
    if first and last and first > last:
        raise click.UsageError(f"--from {first} is after --to {last}. Swap them.")
    from atm_pipeline.cli import helpers

    count = (last - first).n + 1 if first and last else recent or 0
    with helpers.started(data, count) as others:
        _backfill(data, last, count, others)


def _backfill(data: Path | None, last: "pd.Period | None", count: int, others: list["Child"]) -> None:
    import pandas as pd
    from tqdm import tqdm

    from atm_pipeline.cli.helpers import share
    from atm_pipeline.cli.startup import with_inputs_read
    from atm_pipeline.cli.summary import backfill_summary, version_of
    from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.scoring import month_due

    folder, failed = DataFolder.at(data), []
    with (
        with_inputs_read(folder) as runs,
        tqdm(total=count, desc="Planning", unit="month", file=sys.stderr) as bar,
    ):
        months = pd.period_range(end=last or month_due(runs.bank) - 1, periods=count, freq="M")
        if last is None:
            months = _with_history(months, str(runs.bank.facts(RAW_WITHDRAWALS)["first_day"]))
            bar.total = len(months)
        before = {month: version_of(folder, month) for month in months}

        def finished(month: str, error: str | None) -> None:
            bar.update()
            if error:
                bar.write(f"{month} failed: {error}", file=sys.stderr)
                failed.append(month)

        rows = runs.bank.header(RAW_WITHDRAWALS).rows
        share(list(map(str, months)), others, rows, lambda month: runs.plan(pd.Period(month, "M")), finished)
    if done := {month: version for month, version in before.items() if str(month) not in failed}:
        click.echo(backfill_summary(folder, done))
    if failed:
        raise UserError(f"{len(failed)} of {len(months)} months failed: {', '.join(sorted(failed))}.")


def _with_history(months: "pd.PeriodIndex", first_day: str) -> "pd.PeriodIndex":
    """The recent months that have withdrawals before their 1st."""
    known = months[months.start_time > first_day]
    if known.empty:
        raise UserError(
            f"The withdrawals begin on {first_day}, so no whole month can be planned and scored yet."
        )
    if len(known) < len(months):
        click.echo(
            f"Note: the withdrawals begin on {first_day}, so the backfill starts with {known[0]}.", err=True
        )
    return known


def _rescore(runs: "Launcher | Ahead", before: "pd.Period") -> None:
    from atm_pipeline.storage.scoring import months_to_rescore

    for month in months_to_rescore(runs.bank, before):
        try:
            runs.rescore(month)
            click.echo(f"Re-scored {month} with the actuals that have arrived.")
        except UserError as error:
            click.echo(f"Note: {month} could not be re-scored. {error}", err=True)


COMMANDS = (plan, approve, backfill)
