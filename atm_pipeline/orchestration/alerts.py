"""Word of scheduled work that failed or is late, sent until it is delivered.

Dagster's own failure sensor moves on whether or not its alert got through. This one keeps each alert's fate
in the instance, written at once, so that neither a failed tick nor a restart loses or repeats it.
"""

import datetime as dt
import json
import logging
import time
from contextlib import suppress
from dataclasses import asdict, dataclass

import dagster as dg

from atm_pipeline.orchestration.incidents import incidents
from atm_pipeline.orchestration.internals import location_of, recall, remember
from atm_pipeline.orchestration.webhook import TIMEOUT_SECONDS, Alert, Undelivered, post
from atm_pipeline.settings.operations import ScheduleSettings

QUICK_ATTEMPTS = 10  # one at each tick: most outages last minutes
LATER_PAUSE = dt.timedelta(minutes=10)
GIVE_UP_AFTER = dt.timedelta(days=3)  # outlasts a weekend
LOOK_BACK = dt.timedelta(days=7)  # leaves all those days to an alert that a stopped daemon found late


@dataclass
class _Delivery:
    first_tried: float
    last_tried: float = 0
    attempts: int = 0
    settled: bool = False  # delivered, or given up

    def is_due(self, now: float) -> bool:
        rested = self.attempts < QUICK_ATTEMPTS or now - self.last_tried >= LATER_PAUSE.total_seconds()
        return rested and not self.settled


def build_failure_sensor(settings: ScheduleSettings) -> dg.SensorDefinition:
    @dg.sensor(
        default_status=dg.DefaultSensorStatus.RUNNING if settings.webhook else dg.DefaultSensorStatus.STOPPED,
        description="Posts to [schedule] webhook when a scheduled run fails or is late.",
    )
    def scheduled_run_failed(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        if not settings.webhook:
            return dg.SkipReason("atm.toml has no [schedule] webhook.")
        now, location = dt.datetime.now(dt.UTC), location_of(context)
        alerts = list(
            incidents(context.instance, location, now - LOOK_BACK, now, _told_until(context.cursor))
        )
        waiting = deliver(context.instance, settings.webhook, alerts, now.timestamp(), context.log)
        return dg.SkipReason(f"Alerts not yet delivered: {waiting}.")

    return scheduled_run_failed


def deliver(
    instance: dg.DagsterInstance, webhook: str, alerts: list[Alert], now: float, log: logging.Logger
) -> int:
    """Try each alert that is due. Returns how many still wait."""
    waiting = 0
    last_start = time.monotonic() + TIMEOUT_SECONDS  # Dagster ends a tick after a minute
    for alert in alerts:
        key = f"atm_pipeline/alert/{alert.key}"
        stored = recall(instance, key)
        delivery = _Delivery(**json.loads(stored)) if stored else _Delivery(first_tried=now)
        if delivery.is_due(now) and time.monotonic() < last_start:
            delivery.attempts, delivery.last_tried = delivery.attempts + 1, now
            try:
                post(webhook, alert)
                delivery.settled, level, fate = True, logging.INFO, "was delivered"
            except Undelivered as why:
                delivery.settled = now - delivery.first_tried >= GIVE_UP_AFTER.total_seconds()
                level = logging.ERROR if delivery.settled else logging.WARNING
                fate = f"{'was given up' if delivery.settled else 'will be sent again'}: {why}"
            remember(instance, key, json.dumps(asdict(delivery)))
            log.log(level, '[schedule] webhook: the alert "%s" %s.', alert.headline, fate)
        waiting += not delivery.settled
    return waiting


def _told_until(cursor: str | None) -> float:
    """Release 0.1 left the time of the last failure that it had dealt with. This sensor keeps no cursor."""
    with suppress(ValueError, TypeError, KeyError):
        rounding = 0.001
        return dt.datetime.fromisoformat(json.loads(cursor or "")["record_timestamp"]).timestamp() + rounding
    return 0
