"""Changing one visit from the Dagster UI. It is a job and no asset, so that no backfill can amend."""

import dagster as dg
from pydantic import Field

from atm_pipeline.dispatch.amendments.request import Request
from atm_pipeline.orchestration.assets import plain_failures
from atm_pipeline.periods import day_of
from atm_pipeline.storage.amending import amend
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.tables import PUBLISHED_ORDERS

AMEND_JOB = "amend_orders"


class Amendment(dg.Config):
    atm: str = Field(description="The ATM's id.")
    date: str = Field(description="The day of the visit, as YYYY-MM-DD.")
    cancel: bool = Field(default=False, description="Cancel the visit.")
    move_to: str | None = Field(default=None, description="Or move it to this day.")
    load: float | None = Field(
        default=None, description="Or give it this load. With no visit, this adds one."
    )
    reason: str | None = Field(default=None, description="Why, for the record.")


@dg.op(description="Cancels, moves, resizes or adds one visit, and publishes the orders again.")
def amendment(context: dg.OpExecutionContext, config: Amendment, bank: dg.ResourceParam[Bank]) -> str:
    with plain_failures(bank):
        day, move_to = day_of(config.date).start_time, config.move_to and day_of(config.move_to).start_time
        said, mornings = amend(
            bank, Request(config.atm, day, config.cancel, move_to, config.load, config.reason)
        )
    for morning in mornings:
        told = {"amended": dg.MetadataValue.json(said)}
        context.log_event(dg.AssetObservation(PUBLISHED_ORDERS.name, partition=str(morning), metadata=told))
    context.log.info("\n".join(said))
    return "\n".join(said)


@dg.job(name=AMEND_JOB, description="Change one visit of the published orders.")
def amend_job() -> None:
    amendment()
