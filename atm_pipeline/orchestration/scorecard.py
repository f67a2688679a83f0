"""The scorecard in Dagster: the last step of each morning's job, and a job of its own."""

from collections.abc import Iterator

import dagster as dg
from pydantic import Field

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.assets import asset_keys, plain_failures
from atm_pipeline.orchestration.metadata import link_to
from atm_pipeline.orchestration.tags import PARTITION
from atm_pipeline.periods import day_of
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.publishing import SCORECARD
from atm_pipeline.storage.scorecard import publish_scorecard
from atm_pipeline.storage.stages import READING
from atm_pipeline.storage.tables import PUBLISHED_ORDERS

SCORECARD_JOB = "update_scorecard"
_BACKFILL = "dagster/backfill"


class ScoredDays(dg.Config):
    first: str | None = Field(default=None, description="As YYYY-MM-DD. By default, [scorecard] weeks back.")
    last: str | None = Field(default=None, description="Included. By default, the last withdrawal's day.")


def scorecard_definitions(with_orders: bool) -> dg.Definitions:
    orders = [dg.AssetKey(PUBLISHED_ORDERS.name)] if with_orders else []

    @dg.asset(
        name=SCORECARD,
        description="What really happened, by the records: the files in output/scorecard/.",
        deps=[*asset_keys(INPUT_STAGES), *orders],
        group_name="orders",
        kinds={"duckdb", "excel"},
        output_required=False,
    )
    def scorecard(
        context: dg.AssetExecutionContext, config: ScoredDays, bank: dg.ResourceParam[Bank]
    ) -> Iterator[dg.MaterializeResult]:
        if _BACKFILL in context.run.tags and PARTITION in context.run.tags:
            context.log.info("Left out of a backfill, in which each morning waits for the one before it.")
            return
        bank.release()  # the orders are out, and a change to them must not wait for this
        with plain_failures(bank):
            first, last = (day_of(day) if day else None for day in (config.first, config.last))
            try:
                contents = publish_scorecard(bank.afresh(), first, last)
            except UserError as error:  # an alert must not read as if the orders had failed
                raise UserError(f"The scorecard was not written, which changes no order. {error}") from None
        links = {
            name: dg.MetadataValue.url(link_to(bank, f"{SCORECARD}/{name}"))
            for name in ("scorecard.html", "scorecard.xlsx")
        }
        days = f"{contents.first:%Y-%m-%d} to {contents.last:%Y-%m-%d}"
        notices = dg.MetadataValue.json(contents.notices)
        yield dg.MaterializeResult(metadata={"days": days, **contents.facts, "notices": notices, **links})

    job = dg.define_asset_job(
        SCORECARD_JOB,
        [*asset_keys(READING), scorecard.key],
        description="Read the inputs, then write the scorecard.",
    )
    return dg.Definitions(assets=[scorecard], jobs=[job])
