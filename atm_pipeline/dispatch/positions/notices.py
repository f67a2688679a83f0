"""What the desk is told of a morning's records as a whole."""

from collections.abc import Iterator

import pandas as pd

from atm_pipeline.cash.day_grid import last_marked
from atm_pipeline.cash.faults import is_cut_short
from atm_pipeline.cash.habits import MOST_MISSED, MOST_SHAPE_ERROR
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.dispatch.positions.crews import Crews
from atm_pipeline.dispatch.positions.past import Past
from atm_pipeline.dispatch.wording import day_names, holiday_names
from atm_pipeline.ingest.wording import counted, listed

_PAUSE = 2 * WEEK  # after a longer one, daily orders are starting anew and no morning was skipped


def morning_notices(past: Past, crews: Crews) -> Iterator[str]:
    yield from _partial_export(past)
    yield from _skipped_mornings(past)
    yield from _late_readings(past)
    yield from _moved_orders(past)
    yield from _approved_plan(past)
    yield from _crews(crews)


def _partial_export(past: Past) -> Iterator[str]:
    morning, dates = past.morning, past.morning.past
    if past.left_out.any():
        atms = past.atms[past.left_out.any(axis=1)]
        yield (
            f"The withdrawals look like a partial export: on {_days(dates[past.left_out.any(axis=0)])}, "
            f"{len(atms):,} of {len(past.atms):,} ATMs have no record: {listed(atms)}. Where no balance says "
            "otherwise, they are taken to have had a busy day. Export those days again."
        )
    if past.deposits_late.any():
        yield (
            f"The deposits lack their last {counted(past.deposits_late.sum(), 'day')}. Where no balance says "
            "otherwise, each ATM is taken to have had its usual deposits."
        )
    last = int(last_marked(past.withdrawn > 0).max(initial=-1))
    if (
        last >= 0
        and is_cut_short(past.withdrawn, last)
        and last not in holiday_names(morning.calendar_days, dates)
    ):
        yield (
            f"The withdrawals of {_days(dates[[last]])} are far below that weekday's usual, as in a partial "
            "export that was made during the day. If so, export it again: the orders may count on cash "
            "that is gone."
        )


def _skipped_mornings(past: Past) -> Iterator[str]:
    morning, sent = past.morning, past.records.mornings["ordered_on"]
    last = sent[sent < morning.day].max()
    if pd.isna(last) or morning.day - last > _PAUSE:
        return
    if len(skipped := morning.service_days_in(morning.past[morning.past > last])):
        yield (
            f"Mornings that were skipped, with no orders published: {_days(skipped)}. The visits that they "
            "would have ordered are not booked, so check the machines at risk."
        )


def _late_readings(past: Past) -> Iterator[str]:
    if count := past.morning.readings_too_late:
        yield (
            f"Balances of today that are not used, as they were read after "
            f"{past.morning.visits.readings_until:%H:%M}: {count:,}. If you order later than that, say so in "
            "[visits] readings_until."
        )


def _moved_orders(past: Past) -> Iterator[str]:
    moved = past.records.moved
    moved = moved[moved["date"] >= past.morning.day - DAY]
    if len(moved):
        changes = (
            moved["atm_id"].to_numpy()
            + " from "
            + day_names(moved["date"])
            + " to "
            + day_names(moved["new_date"])
        )
        yield (
            f"Orders that the bank's list of visits has on another day, and that count as moved: "
            f"{listed(changes)}. If both visits are to be made, list both."
        )


def _approved_plan(past: Past) -> Iterator[str]:
    today, records = past.morning.day, past.records
    if records.approved.empty:
        return
    if (records.unlisted(records.planned)["date"] == today).any():
        yield "The approved monthly plan's loads of today count as booked visits."
    coming = records.approved["week_start"].between(today, today + WEEK) & ~records.approved[
        "week_start"
    ].isin(records.planned["date"])
    if coming.any():
        first = pd.DatetimeIndex([records.approved["week_start"][coming].min()])
        yield (
            f"Daily orders replace the approved monthly plan: its loads from {_days(first)} on do not count "
            "as made. See that the carrier loads the daily orders alone."
        )


def _crews(crews: Crews) -> Iterator[str]:
    morning = crews.morning
    if crews.hour_unknown.any() and morning.settings.routes is None:
        yield (
            f"ATMs whose crews are taken to come before the day's first customer, as nothing says when they "
            f"do: {crews.hour_unknown.sum():,}. If they come later, machines will run dry while they wait, "
            'at a risk that is not stated. Set [visits] arrives_at, such as "13:00" or "09:00-17:00".'
        )
    if abs(crews.share_error) > MOST_SHAPE_ERROR and morning.settings.routes is None:
        yield (
            f"By the records, crews come {'later' if crews.share_error > 0 else 'sooner'} than stated, by "
            f"about {abs(crews.share_error):.0%} of a day's demand. The orders keep to the stated hour. "
            "Correct [visits] arrives_at, or remove it to have it learned."
        )
    if morning.visits.miss_chance is None and crews.miss_rate > MOST_MISSED:
        yield (
            f"By the records, {crews.miss_rate:.0%} of the visits were not made on their day. The orders "
            f"allow for {MOST_MISSED:.0%}. If crews do not follow these orders yet, set [visits] miss_chance."
        )


def _days(dates: pd.DatetimeIndex) -> str:
    return ", ".join(day_names(dates))
