"""The command line. Imports are made inside each command, so that --help is instant."""

import datetime as dt
import io
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from atm_pipeline import __version__
from atm_pipeline.errors import UserError, explain_os_error

if TYPE_CHECKING:
    import pandas as pd

    from atm_pipeline.orchestration.launcher import Launcher

__all__ = ["main"]

# The [input] keys that are also flags. They are listed here because loading the settings takes too long.
READING_FLAGS = {
    "atm_id": "The ATM column.",
    "date": 'The date column, or three as "year,month,day".',
    "amount": 'The amount column, or several as "a + b".',
    "where": 'Read only some rows, as "type=withdrawal".',
    "layout": "daily, transactions or wide.",
    "date_order": "dmy, mdy or ymd.",
    "decimal": "point or comma.",
    "sign": "positive or negative: how a withdrawal is written.",
    "encoding": "A code page such as cp1254.",
    "sheet": "The workbook's sheet.",
}


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except UserError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(explain_os_error(error)) from None


def _month(_: click.Context, __: click.Parameter, given: str | None) -> "pd.Period | None":
    if given is None:
        return None
    if not re.fullmatch(r"(19|20)\d\d-(0?[1-9]|1[0-2])", given):
        raise click.BadParameter(f'"{given}" is not a month. Write it as YYYY-MM.')
    import pandas as pd

    return pd.Period(given, "M")


def _reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    for key, words in reversed(READING_FLAGS.items()):
        command = click.option(f"--{key.replace('_', '-')}", help=words)(command)
    return command


_FOLDER = click.Path(file_okay=False, path_type=Path)
_data = click.option(
    "--data", type=_FOLDER, help="The data folder.  [default: $ATM_PIPELINE_DATA, else ./data]"
)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="atm-pipeline")
def main() -> None:
    """How much cash to put in each ATM each week."""


@main.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
@click.option("--atms", type=click.IntRange(1, 200_000), default=98, show_default=True)
@click.option("--years", type=click.FloatRange(0, 30, min_open=True), default=2.5, show_default=True)
@click.option("--end", type=click.DateTime(["%Y-%m-%d"]), help="The last day.  [default: yesterday]")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def sample(folder: Path, atms: int, years: float, end: dt.datetime | None, seed: int) -> None:
    """Make a simulated bank, ready to plan."""
    from atm_pipeline.sample import write_sample

    last_day = end.date() if end else dt.date.today() - dt.timedelta(days=1)
    write_sample(folder, atms, years, last_day, seed)
    click.echo(f"A simulated bank of {atms:,} ATMs, up to {last_day}, is in {folder}.")
    click.echo(f"Next: atm-pipeline plan --data {folder}")


@main.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
@click.option("--withdrawals", required=True, type=Path, metavar="PATH", help="A file, a folder or a glob.")
@click.option("--country", required=True, metavar="CODE", help="Whose holidays apply, such as TR.")
@_reading_flags
def init(folder: Path, withdrawals: Path, country: str, **reading: str | None) -> None:
    """Write a commented atm.toml for your own data."""
    from atm_pipeline.ingest.starter import starter_settings
    from atm_pipeline.settings import FILE_NAME

    path = folder / FILE_NAME
    if path.exists():
        raise UserError(f"{path} already exists. Edit it, or move it away to start again.")
    text, warnings = starter_settings(folder, withdrawals, country, **reading)
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    for warning in warnings:
        click.echo(f"Note: {warning}", err=True)
    click.echo(f"Wrote {path}.\nNext: atm-pipeline plan --data {folder}")


@main.command()
@click.argument("file", type=Path)
@click.option("--csv", "as_csv", is_flag=True, help="Print atm_id,date,amount; notices go to stderr.")
@click.option("--rejected", is_flag=True, help="Print the rows that were set aside.")
@_reading_flags
def inspect(file: Path, as_csv: bool, rejected: bool, **reading: str | None) -> None:
    """Show how a file is read."""
    from atm_pipeline.ingest.inspection import inspect_file

    inspection = inspect_file(file, **reading)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if rejected:
        inspection.write_rejected(sys.stdout)
        return
    if not as_csv:
        click.echo(inspection.describe())
    if inspection.refusal:
        raise UserError(inspection.refusal)
    if as_csv:
        for notice in inspection.notices:
            click.echo(f"Note: {notice}", err=True)
        inspection.write_csv(sys.stdout)


@main.command()
@_data
@click.option(
    "--month", callback=_month, metavar="YYYY-MM", help="[default: that of the day after the last record]"
)
def plan(data: Path | None, month: "pd.Period | None") -> None:
    """Plan one month, and re-score earlier ones whose actuals have arrived."""
    from atm_pipeline.orchestration.folder import DataFolder
    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.orchestration.summary import plan_summary

    folder = DataFolder.at(data)
    with launcher(folder) as runs:
        month = month or runs.default_month()
        _rescore(runs, month)
        runs.plan(month)
    click.echo(plan_summary(folder, month))


@main.command()
@_data
@click.option("--from", "first", callback=_month, metavar="YYYY-MM", help="The first month.")
@click.option("--to", "last", callback=_month, metavar="YYYY-MM", help="The last month, included.")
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

    from atm_pipeline.orchestration.folder import DataFolder
    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.orchestration.summary import backfill_summary

    folder, done, failed = DataFolder.at(data), [], []
    with launcher(folder) as runs:
        months = pd.period_range(first, last or runs.default_month() - 1, recent, freq="M")
        for month in (bar := tqdm(months, desc="Planning", unit="month", file=sys.stderr)):
            try:
                runs.plan(month)
                done.append(month)
            except UserError as error:
                bar.write(f"{month} failed: {error}", file=sys.stderr)
                failed.append(str(month))
    if done:
        click.echo(backfill_summary(folder, done))
    if failed:
        raise UserError(f"{len(failed)} of {len(months)} months failed: {', '.join(failed)}.")


@main.command()
@_data
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
@click.option(
    "--workspace", type=click.Path(exists=True, path_type=Path), help="A workspace.yaml of your own."
)
def ui(data: Path | None, port: int, workspace: Path | None) -> None:
    """Start the Dagster UI and daemon on 127.0.0.1."""
    from atm_pipeline.orchestration.folder import DataFolder
    from atm_pipeline.orchestration.services import HOST, serve
    from atm_pipeline.settings import load_settings

    folder = DataFolder.at(data)
    load_settings(folder.root)
    click.echo(f"Starting Dagster at http://{HOST}:{port}. Ctrl-C stops it.")
    serve(folder, port, workspace)


def _rescore(runs: "Launcher", before: "pd.Period") -> None:
    for month in runs.months_to_rescore(before):
        try:
            runs.rescore(month)
            click.echo(f"Re-scored {month} with the actuals that have arrived.")
        except UserError as error:
            click.echo(f"Note: {month} could not be re-scored. {error}", err=True)
