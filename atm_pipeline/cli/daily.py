"""Commands for daily orders."""

import sys
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from atm_pipeline.cli.options import as_day, data_option

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@data_option
@click.option(
    "--date", "day", callback=as_day, metavar="DAY", help="[default: the day after the last record]"
)
@click.option("--replace", is_flag=True, help="Replace its orders even if later mornings rest on them.")
@click.option("--if-set", is_flag=True, help="Do nothing, and succeed, if atm.toml has no [visits].")
def orders(data: Path | None, day: "pd.Period | None", replace: bool, if_set: bool) -> None:
    """Decide which machines to visit, and with how much, on one morning."""
    from atm_pipeline.settings import load_settings
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.turns import place_in_line

    folder = DataFolder.at(data)
    settings = load_settings(folder.root)
    if if_set and settings.visits is None:
        return
    with place_in_line(folder, day) if day else nullcontext():
        from atm_pipeline.cli.daily_summary import orders_summary
        from atm_pipeline.orchestration.launcher import launcher
        from atm_pipeline.storage.morning import require_visits
        from atm_pipeline.storage.output import later_mornings
        from atm_pipeline.storage.scoring import last_day
        from atm_pipeline.storage.versions import replacement, version_of

        require_visits(settings, folder)
        with launcher(folder) as runs:
            runs.read_inputs()
            last = last_day(runs.bank)
            day = day or last + 1
            before = version_of(folder, day)
            runs.order(day, replace)
        click.echo(orders_summary(folder, day))
        if before and not replace and later_mornings(folder, day):
            click.echo(
                "These orders were published before and later mornings rest on them, so they stay. "
                "See --replace."
            )
        elif before == version_of(folder, day):
            click.echo(
                f"These orders were already published, and are unchanged. The withdrawals end on {last}. "
                f"For a later morning without newer records: atm-pipeline orders --date {day + 1}"
            )
        for line in replacement(folder, day, before):
            click.echo(line)


@click.command()
@data_option
@click.option("--atm", required=True, metavar="ID", help="The ATM.")
@click.option("--date", "day", required=True, callback=as_day, metavar="DAY", help="The day of the visit.")
@click.option("--cancel", is_flag=True, help="Cancel the visit.")
@click.option("--move-to", callback=as_day, metavar="DAY", help="Move it to another day.")
@click.option("--load", type=float, metavar="AMOUNT", help="Give it this load. With no visit, this adds one.")
@click.option("--reason", metavar="TEXT", help="Why, for the record.")
def amend(
    data: Path | None,
    atm: str,
    day: "pd.Period",
    cancel: bool,
    move_to: "pd.Period | None",
    load: float | None,
    reason: str | None,
) -> None:
    """Cancel, move, resize or add one visit, and publish the orders again."""
    if [cancel, move_to is not None, load is not None].count(True) != 1:
        raise click.UsageError("Give one of --cancel, --move-to and --load.")
    from atm_pipeline.orchestration.amendment import AMEND_JOB, amendment
    from atm_pipeline.orchestration.launcher import launcher
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.morning import require_visits

    asked = {
        "atm": atm,
        "date": str(day),
        "cancel": cancel,
        "move_to": move_to and str(move_to),
        "load": load,
    }
    with launcher(DataFolder.at(data)) as runs:
        require_visits(runs.bank.settings, runs.folder)
        runs.read_inputs()
        result = runs.execute(AMEND_JOB, ops={amendment.name: {"config": asked | {"reason": reason}}})
    click.echo(result.output_for_node(amendment.name))


@click.command()
@data_option
@click.option("--from", "first", required=True, callback=as_day, metavar="DAY", help="The first morning.")
@click.option(
    "--to", "last", required=True, callback=as_day, metavar="DAY", help="The last morning, included."
)
def replay(data: Path | None, first: "pd.Period", last: "pd.Period") -> None:
    """Play those mornings' orders against what happened, beside their rivals."""
    if first > last:
        raise click.UsageError(f"--from {first} is after --to {last}. Swap them.")
    from tqdm import tqdm

    from atm_pipeline.cli.daily_summary import replay_summary
    from atm_pipeline.storage.bank import Bank
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.studies import REPLAY, run_replay

    folder = DataFolder.at(data)
    with ExitStack() as locks, tqdm(desc="Replaying", unit="step", file=sys.stderr, mininterval=0.5) as bar:

        def progress(done: int, steps: int) -> None:
            bar.total = steps
            bar.update(done - bar.n)

        contents = run_replay(Bank(folder, locks), first, last, progress)
    click.echo(replay_summary(contents))
    click.echo(f"Results: {folder.output / REPLAY} (replay.html, visits.csv, summary.csv)")


COMMANDS = (orders, amend, replay)
