"""Commands for the stored tables."""

from pathlib import Path

import click

from atm_pipeline.cli.options import data_option


@click.command()
@data_option
@click.argument("sql")
def query(data: Path | None, sql: str) -> None:
    """Run DuckDB's SQL over the stored tables, and print CSV. "SHOW TABLES" lists them."""
    from atm_pipeline.report.csv_files import answer_as_csv
    from atm_pipeline.storage import reading
    from atm_pipeline.storage.folder import DataFolder

    click.echo(answer_as_csv(reading.query(DataFolder.at(data), sql)), nl=False)


@click.command()
@data_option
@click.option(
    "--keep-days",
    type=click.IntRange(0),
    default=90,
    show_default=True,
    help="Everything of these last days stays.",
)
def prune(data: Path | None, keep_days: int) -> None:
    """Remove old working tables and Dagster's old runs. What was sent stays, and so does what scores it."""
    from atm_pipeline.orchestration import pruning
    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.storage.folder import DataFolder

    with launcher(DataFolder.at(data)) as runs:
        click.echo(pruning.prune(runs.folder, runs.instance, keep_days))


COMMANDS = (query, prune)
