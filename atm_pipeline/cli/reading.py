"""Commands for starting out: a sample bank, settings for one's own data, and how a file is read."""

import datetime as dt
import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from atm_pipeline.cli.options import FOLDER, ISO_DATE, as_data_folder
from atm_pipeline.errors import UserError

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
    "counted_in": "notes or value: what figures by denomination give.",
    "encoding": "A code page such as cp1254.",
    "sheet": "The workbook's sheet.",
    "timezone": "The bank's zone, such as Europe/Istanbul, for timestamps in UTC.",
}
OTHER_FILES = ("deposits", "atms", "pois", "overrides", "balances", "past_loads", "visits", "travel_times")


def _reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    for key, words in reversed(READING_FLAGS.items()):
        command = click.option(f"--{key.replace('_', '-')}", help=words)(command)
    words = 'A key of another file than the withdrawals, such as "visits.added=Delivered". May be repeated.'
    return click.option("--key", "keys", multiple=True, metavar="FILE.KEY=VALUE", help=words)(command)


def _file_flags(command: Callable[..., None]) -> Callable[..., None]:
    for key in reversed(OTHER_FILES):
        flag = click.option(
            f"--{key.replace('_', '-')}", type=Path, metavar="FILE", help=f"For [input] {key}."
        )
        command = flag(command)
    return command


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER, callback=as_data_folder)
@click.option("--atms", type=click.IntRange(1, 200_000), default=98, show_default=True)
@click.option("--years", type=click.FloatRange(0, 30, min_open=True), default=2.5, show_default=True)
@click.option("--end", type=ISO_DATE, help="The last day.  [default: yesterday]")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
def sample(folder: Path, atms: int, years: float, end: dt.datetime | None, seed: int) -> None:
    """Make a simulated bank, ready to plan."""
    from atm_pipeline.sample import write_sample

    last_day = end.date() if end else dt.date.today() - dt.timedelta(days=1)
    write_sample(folder, atms, years, last_day, seed)
    click.echo(f"A simulated bank of {atms:,} ATMs, up to {last_day}, is in {folder}.")
    click.echo(f"Next: atm-pipeline plan --data {folder}")


@click.command()
@click.argument("folder", metavar="DIR", type=FOLDER, callback=as_data_folder)
@click.option("--withdrawals", type=Path, metavar="PATH", help="A file, a folder or a glob.")
@click.option("--country", required=True, metavar="CODE", help="Whose holidays apply, such as TR.")
@_file_flags
@_reading_flags
def init(folder: Path, withdrawals: Path | None, country: str, keys: tuple[str, ...], **flags: Any) -> None:
    """Write a commented atm.toml for your own data."""
    from atm_pipeline.cli.starter import starter_settings
    from atm_pipeline.settings import FILE_NAME

    path = folder / FILE_NAME
    if path.exists():
        raise UserError(f"{path} already exists. Edit it, or move it away to start again.")
    others = {key: file for key in OTHER_FILES if (file := flags.pop(key))}
    text, warnings = starter_settings(folder, withdrawals, country, others, keys, **flags)
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    for warning in warnings:
        click.echo(f"Note: {warning}", err=True)
    click.echo(f"Wrote {path}.\nNext: atm-pipeline plan --data {folder}")


@click.command()
@click.argument("file", type=Path)
@click.option(
    "--as",
    "as_input",
    type=click.Choice(["withdrawals", *OTHER_FILES]),
    help="Which input it is.  [default: detected]",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print the rows as read; notices go to stderr.")
@click.option("--rejected", is_flag=True, help="Print the rows that were set aside.")
@_reading_flags
def inspect(
    file: Path,
    as_input: str | None,
    as_csv: bool,
    rejected: bool,
    keys: tuple[str, ...],
    **reading: str | None,
) -> None:
    """Show how a file is read."""
    from atm_pipeline.ingest.inspection import inspect_file

    inspection = inspect_file(file, as_input, keys, **reading)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if not (rejected or as_csv):
        click.echo(inspection.describe())
    else:
        for notice in inspection.notices:
            click.echo(f"Note: {notice}", err=True)
    if rejected:
        inspection.write_rejected(sys.stdout)
    elif inspection.refusal:
        raise UserError(inspection.refusal)
    elif as_csv:
        inspection.write_csv(sys.stdout)


COMMANDS = (sample, init, inspect)
