"""The scorecard of a data folder. It reads what was published, and changes none of it."""

from functools import partial
from pathlib import Path

import pandas as pd

from atm_pipeline.dispatch.tables import MACHINES_AT_RISK, PROJECTED_BALANCES
from atm_pipeline.pipeline.scorecard import scorecard_of
from atm_pipeline.report.scorecard.contents import ScorecardContents
from atm_pipeline.report.scorecard.files import write_scorecard
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import publish
from atm_pipeline.storage.published import Published
from atm_pipeline.storage.publishing import SCORECARD, write_index
from atm_pipeline.storage.sql import connect, rows_in, union_of
from atm_pipeline.storage.studies import study_manifest
from atm_pipeline.tables import Table, to_frame

_SPOKEN_FOR = """
    SELECT atm_id, date, demand, dry_chance
    FROM projected JOIN mornings ON projected.morning::DATE = mornings.first_day
    WHERE date BETWEEN first_day AND last_day
"""


def publish_scorecard(bank: Bank, first: pd.Period | None, last: pd.Period | None) -> ScorecardContents:
    with bank.folder.lock(SCORECARD):
        contents = scorecard_of(bank, partial(_statements, bank.folder), first, last)
        days = {"from": f"{contents.first:%Y-%m-%d}", "to": f"{contents.last:%Y-%m-%d}"}
        manifest = study_manifest(days, bank, contents.notices) | {"facts": contents.facts}
        publish(bank.folder, SCORECARD, manifest, partial(write_scorecard, contents))
    write_index(bank.folder)
    return contents


def _statements(
    folder: DataFolder, speaking_until: dict[pd.Timestamp, pd.Timestamp]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From the tables that were set aside with each morning's orders. One that has lost them said nothing."""
    mornings = list(filter(None, (Published.of(folder, day.to_period("D")) for day in speaking_until)))
    at_risk = rows_in(MACHINES_AT_RISK, _files(mornings, MACHINES_AT_RISK))
    if not (files := _files(mornings, PROJECTED_BALANCES)):
        return PROJECTED_BALANCES.empty(), at_risk
    with connect() as db:
        union_of(db, PROJECTED_BALANCES, files).create_view("projected")
        db.register("mornings", pd.DataFrame(speaking_until.items(), columns=["first_day", "last_day"]))
        return to_frame(db.sql(_SPOKEN_FOR).to_arrow_table()), at_risk


def _files(mornings: list[Published], table: Table) -> list[Path]:
    kept = [(morning.tables, morning.period) for morning in mornings if morning.tables]
    return [store.path(table, day) for store, day in kept if store.header(table, day)]
