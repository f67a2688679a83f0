"""The command that tells what really happened."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from atm_pipeline.cli.options import as_day, data_option

if TYPE_CHECKING:
    import pandas as pd

    from atm_pipeline.storage.output import Manifest


@click.command()
@data_option
@click.option("--from", "first", callback=as_day, metavar="DAY", help="[default: [scorecard] weeks back]")
@click.option("--to", "last", callback=as_day, metavar="DAY", help="Included.  [default: the last record]")
@click.option("--if-set", is_flag=True, help="Do nothing, and succeed, if atm.toml has no [visits].")
def scorecard(data: Path | None, first: "pd.Period | None", last: "pd.Period | None", if_set: bool) -> None:
    """Tell from the records what happened: dry days and their causes, visits, cash and cost."""
    if first and last and first > last:
        raise click.UsageError(f"--from {first} is after --to {last}. Swap them.")
    from atm_pipeline.settings import load_settings
    from atm_pipeline.storage.folder import DataFolder

    folder = DataFolder.at(data)
    if if_set and load_settings(folder.root).visits is None:
        return
    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.storage.output import place_of, read_manifest
    from atm_pipeline.storage.publishing import SCORECARD

    with launcher(folder) as runs:
        runs.score(first, last)
    manifest = read_manifest(folder, SCORECARD)
    assert manifest
    click.echo(_summary(manifest))
    click.echo(f"Results: {place_of(folder, SCORECARD)} (scorecard.html, scorecard.xlsx, summary.csv)")


def _summary(manifest: "Manifest") -> str:
    from atm_pipeline.cli.summary import aligned, notes
    from atm_pipeline.report.scorecard.columns import COLUMNS

    facts = manifest["facts"]
    cells = [[COLUMNS[name].heading, COLUMNS[name].style.write(fact)] for name, fact in facts.items()]
    title = f"Scorecard of {manifest['from']} to {manifest['to']}"
    simulated = " (simulated data)" * manifest["settings"]["simulated"]
    return "\n".join([title + simulated, *aligned(cells), *notes(manifest["notices"])])


COMMANDS = (scorecard,)
