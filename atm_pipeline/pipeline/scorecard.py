"""The scorecard on any chain."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from atm_pipeline.cash.cassettes.records import NoteRecords
from atm_pipeline.days import DAY, WEEK
from atm_pipeline.dispatch.amendments.call_offs import OLDER_CALL_OFFS, without_call_offs
from atm_pipeline.dispatch.routes.own_vans import own_vans
from atm_pipeline.dispatch.scorecard.days import RecordedDays, Sent
from atm_pipeline.dispatch.scorecard.scoring import score
from atm_pipeline.dispatch.scorecard.tables import SCORECARD_SUMMARY
from atm_pipeline.errors import UserError
from atm_pipeline.features.month import week_start_of
from atm_pipeline.forecast.daily.morning import Inputs
from atm_pipeline.ingest.tables import NOTE_ENTRIES, NOTE_WITHDRAWALS, TRAVEL_TIMES
from atm_pipeline.pipeline.chain import Chain
from atm_pipeline.pipeline.known import APPROVED_LOADS, SENT_MORNINGS, SENT_ORDERS
from atm_pipeline.pipeline.replay import inputs_of
from atm_pipeline.report.scorecard.contents import ScorecardContents
from atm_pipeline.settings.visits import VisitSettings

# Given a morning and the last day for which it speaks: those days of its PROJECTED_BALANCES, and its
# MACHINES_AT_RISK. Each comes as one table for all the mornings.
Statements = Callable[[dict[pd.Timestamp, pd.Timestamp]], tuple[pd.DataFrame, pd.DataFrame]]


def scorecard_of(
    chain: Chain, statements: Statements, first: pd.Period | None = None, last: pd.Period | None = None
) -> ScorecardContents:
    inputs, notices = inputs_of(chain), []
    if inputs.settings.visits is None:
        inputs = inputs._replace(settings=inputs.settings.model_copy(update={"visits": VisitSettings()}))
        notices.append("There is no [visits] section, so visits and dry days are costed at its defaults.")
    inputs = inputs._replace(entries=without_call_offs(inputs.entries, chain.read(OLDER_CALL_OFFS).table))
    last_record = inputs.days["date"].max()
    if last and last.start_time > last_record:
        notices.append(f"The withdrawals end on {last_record:%Y-%m-%d}, and so does the scorecard.")

    orders, approved, mornings = (
        chain.read(table).table for table in (SENT_ORDERS, APPROVED_LOADS, SENT_MORNINGS)
    )
    start, end = _span(inputs, mornings["ordered_on"], first, last)
    sent = Sent(orders, approved, mornings, *statements(_speaking_until(mornings["ordered_on"], start, end)))
    vans = own_vans(inputs.settings, inputs.locations, chain.read(TRAVEL_TIMES).table)
    by_note = NoteRecords(chain.read(NOTE_WITHDRAWALS).table, chain.read(NOTE_ENTRIES).table)
    results = score(RecordedDays(inputs, sent, start, end, last_record, by_note), sent, vans)
    summary = results[SCORECARD_SUMMARY.name]
    results[SCORECARD_SUMMARY.name] = replace(summary, notices=(*notices, *summary.notices))
    return ScorecardContents(start, end, inputs.settings, results)


def _span(
    inputs: Inputs, mornings: pd.Series, first: pd.Period | None, last: pd.Period | None
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The days asked for that have withdrawals. By default the last weeks, as far as their cash is told."""
    if first and last and first > last:
        raise UserError(f"The first day, {first}, is after the last, {last}. Swap them.")
    oldest, newest = inputs.days["date"].min(), inputs.days["date"].max()
    if (first and first.start_time > newest) or (last and last.start_time < oldest):
        raise UserError(
            f"The withdrawals run from {oldest:%Y-%m-%d} to {newest:%Y-%m-%d}, so there is nothing to score "
            "on those days. Choose days between these."
        )
    end = min(last.start_time, newest) if last else newest
    if first:
        return max(first.start_time, oldest), end
    settings, entries = inputs.settings, inputs.entries
    last_week = week_start_of(pd.Series([end]), settings.calendar.first_weekday).iloc[0]
    start = max(last_week - (settings.scorecard.weeks - 1) * WEEK, oldest)
    cash_told_from = pd.concat([entries["date"][entries["kind"].isin(["balance", "visit"])], mornings]).min()
    return cash_told_from if start < cash_told_from <= end else start, end


def _speaking_until(
    mornings: pd.Series, first: pd.Timestamp, last: pd.Timestamp
) -> dict[pd.Timestamp, pd.Timestamp]:
    """A morning speaks for the days up to the next one, such as a weekend, but for no more than a week."""
    mornings = mornings.sort_values()
    until = pd.concat([mornings + WEEK, mornings.shift(-1)], axis=1).min(axis=1) - DAY
    return {day: end for day, end in zip(mornings, until, strict=True) if end >= first and day <= last}
