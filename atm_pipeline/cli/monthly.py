"""Commands for the monthly plan."""

import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from atm_pipeline.cli.options import as_day, as_month, data_option
from atm_pipeline.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

    from atm_pipeline.orchestration.launcher import Launcher
    from atm_pipeline.storage.folder import DataFolder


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
    from atm_pipeline.settings import load_settings
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.turns import place_in_line

    folder = DataFolder.at(data)
    load_settings(folder.root)  # before anything is written to what may be the wrong folder
    with place_in_line(folder, day.asfreq("M")) if day else nullcontext():
        _plan(folder, month or (day and day.asfreq("M")), day)


def _plan(folder: "DataFolder", asked: "pd.Period | None", day: "pd.Period | None") -> None:
    from atm_pipeline.cli.summary import plan_summary, what_changed
    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.storage.output import is_approved
    from atm_pipeline.storage.scoring import last_day
    from atm_pipeline.storage.versions import version_of

    with launcher(folder) as runs:
        runs.read_inputs()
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
    if not asked and (under_way or is_approved(folder, month)):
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
    import pandas as pd
    from tqdm import tqdm

    from atm_pipeline.cli.backfill import plan_months
    from atm_pipeline.cli.summary import backfill_summary
    from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.scoring import month_due
    from atm_pipeline.storage.versions import version_of

    folder, failed = DataFolder.at(data), []
    with launcher(folder) as runs:
        runs.read_inputs()
        count = (last - first).n + 1 if first and last else recent
        months = pd.period_range(end=last or month_due(runs.bank) - 1, periods=count, freq="M")
        if last is None:
            months = _with_history(months, str(runs.bank.facts(RAW_WITHDRAWALS)["first_day"]))
        before = {month: version_of(folder, month) for month in months}
        outcomes = plan_months(runs, list(months))
        for month, error in tqdm(outcomes, "Planning", len(months), unit="month", file=sys.stderr):
            if error:
                tqdm.write(f"{month} failed: {error}", file=sys.stderr)
                failed.append(str(month))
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


def _rescore(runs: "Launcher", before: "pd.Period") -> None:
    from atm_pipeline.storage.scoring import months_to_rescore

    for month in months_to_rescore(runs.bank, before):
        try:
            runs.rescore(month)
            click.echo(f"Re-scored {month} with the actuals that have arrived.")
        except UserError as error:
            click.echo(f"Note: {month} could not be re-scored. {error}", err=True)


COMMANDS = (plan, approve, backfill)
