"""The command line. Imports are made inside each command, so that --help is instant."""

import io
import sys
from typing import Any

import click

from atm_pipeline.cli import comparing, daily, monthly, reading, scorecard, services, store
from atm_pipeline.cli.options import WRITTEN_PLACES
from atm_pipeline.cli.reading import READING_FLAGS
from atm_pipeline.errors import UserError, explain_fault
from atm_pipeline.release import RELEASE

__all__ = ["READING_FLAGS", "main"]


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a console's code page may lack an id's letters
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except UserError as error:
            raise click.ClickException(str(error)) from None
        except (BrokenPipeError, click.ClickException, click.exceptions.Exit):
            raise
        except Exception as error:
            if explanation := explain_fault(error, ctx.meta.get(WRITTEN_PLACES, ())):
                raise click.ClickException(explanation) from None
            raise


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(RELEASE, prog_name="atm-pipeline")
def main() -> None:
    """How much cash to put in each ATM: a plan for each month, and orders each morning."""


for _command in (
    *reading.COMMANDS,
    *monthly.COMMANDS,
    *comparing.COMMANDS,
    *daily.COMMANDS,
    *scorecard.COMMANDS,
    *store.COMMANDS,
    *services.COMMANDS,
):
    main.add_command(_command)
