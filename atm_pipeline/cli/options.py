"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from atm_pipeline.errors import UserError
from atm_pipeline.periods import day_of, month_of

if TYPE_CHECKING:
    import pandas as pd

WRITTEN_PLACES = "written_places"  # in the context's `meta`: where to look for a full disk
FOLDER = click.Path(file_okay=False, path_type=Path)
ISO_DATE = click.DateTime(["%Y-%m-%d"])


def as_data_folder(context: click.Context, _: click.Parameter, given: Path | None) -> Path | None:
    """Whatever the command writes there as root ends up with the folder's owner."""
    from atm_pipeline.storage.folder import DataFolder
    from atm_pipeline.storage.ownership import handed_to_owner

    folder = DataFolder.at(given)
    context.with_resource(handed_to_owner(folder))
    context.meta[WRITTEN_PLACES] = folder.written_places
    return given


data_option = click.option(
    "--data",
    type=FOLDER,
    callback=as_data_folder,
    help="The data folder.  [default: $ATM_PIPELINE_DATA, else ./data]",
)


def as_month(_: click.Context, __: click.Parameter, given: str | None) -> "pd.Period | None":
    if given is None:
        return None
    try:
        return month_of(given)
    except UserError as error:
        raise click.BadParameter(str(error)) from None


def as_day(_: click.Context, __: click.Parameter, given: str | None) -> "pd.Period | None":
    try:
        return None if given is None else day_of(given)
    except UserError as error:
        raise click.BadParameter(str(error)) from None
