"""Changing one visit in the published mornings."""

import pandas as pd

from atm_pipeline.dispatch.amendments.amended import Grounds, amended_orders
from atm_pipeline.dispatch.amendments.effect import new_breaches, other_visits_told, risk_told
from atm_pipeline.dispatch.amendments.record import AMENDMENTS, VISIT, in_words
from atm_pipeline.dispatch.amendments.request import Request, amendment_of, visits_due
from atm_pipeline.dispatch.orders.orders import machines_on
from atm_pipeline.dispatch.routes.tables import VAN_ROUTES
from atm_pipeline.dispatch.situation.machines import Machines
from atm_pipeline.dispatch.tables import DAILY_ORDERS, MACHINES_AT_RISK, PROJECTED_BALANCES
from atm_pipeline.errors import UserError
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.pipeline import daily
from atm_pipeline.pipeline.compute import single_threaded_algebra
from atm_pipeline.pipeline.fingerprints import fingerprint
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline.pipeline.rows import Input
from atm_pipeline.pipeline.stage import Run
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.morning import BEHIND_THE_ORDERS, require_visits, send
from atm_pipeline.storage.output import place_of, published_mornings
from atm_pipeline.storage.published import Published
from atm_pipeline.storage.stages import read_inputs
from atm_pipeline.storage.versions import version_of
from atm_pipeline.tables import Result

_LONGEST_LEAD = 14  # days, holidays included, by which a morning can come before the day that it routes


def amend(bank: Bank, request: Request) -> tuple[list[str], list[pd.Period]]:
    """Returns what to tell the desk, and the mornings that were published again."""
    require_visits(bank.settings, bank.folder)
    read_inputs(bank)
    bank.hold_mornings()
    latest = max(published_mornings(bank.folder), default=None)
    if latest is None:
        raise UserError("There are no orders to amend yet. Run `atm-pipeline orders` first.")
    grounds, earlier = _grounds(bank, latest), bank.read(AMENDMENTS).table
    today, due = grounds.morning, visits_due(grounds.morning, bank.read(SENT_ORDERS).table, grounds.booked)
    machines = machines_on(today, pd.Index(grounds.positions["atm_id"]), grounds.carrier)
    amendment = amendment_of(request, today, machines, due, number=earlier["number"].nunique() + 1)
    amendments = pd.concat([earlier, amendment], ignore_index=True)

    # The first holds the change. Once it is published, later mornings count on it whatever befalls this run.
    owner = amendment["ordered_on"].iloc[0].to_period("D")
    mornings = list(dict.fromkeys([owner, *_routing(bank, today, amendment), latest]))
    for morning in mornings:
        bank.hold(morning)
    bank.suppose(AMENDMENTS, Input(Result(amendments)))
    before = {morning: _tables(bank, morning) for morning in mornings}
    after = {morning: before[morning] | _amended(bank, morning) for morning in mornings}
    is_special_trip = amendment["date"].iloc[-1] == today.day
    for morning in () if is_special_trip else mornings:
        if breach := new_breaches(*(tables[morning][VAN_ROUTES.name].table for tables in (before, after))):
            raise UserError(f"The vans cannot do that: {breach} Cancel or move another visit first.")

    said = in_words(amendment) + risk_told(
        request.atm_id,
        before[latest][PROJECTED_BALANCES.name].table,
        *(after[latest][table.name].table for table in (PROJECTED_BALANCES, MACHINES_AT_RISK)),
    )
    said += other_visits_told(amendment, due)
    for morning in mornings:
        _publish(bank, morning, after[morning], amendments)
        place, version = place_of(bank.folder, morning), version_of(bank.folder, morning)
        said.append(f"Orders of {morning}, version {version}: {place}")
    return said, mornings


def _published(bank: Bank, morning: pd.Period) -> Published:
    published = Published.of(bank.folder, morning)
    assert published
    return published


def _tables(bank: Bank, morning: pd.Period) -> dict[str, Result]:
    published = _published(bank, morning)
    return {table.name: published.read(table) for table in BEHIND_THE_ORDERS}


def _grounds(bank: Bank, morning: pd.Period) -> Grounds:
    """Today's register and settings, with what that morning knew of the demand and the cash."""
    grounds = daily.grounds_of(Run(bank, daily.orders, morning), _published(bank, morning).read)
    if grounds.forecast.table.empty:
        raise UserError(
            f"The forecast behind the orders of {morning} was pruned, so they cannot be amended. Make them "
            f"again first: atm-pipeline orders --date {morning}"
        )
    return grounds


def _amended(bank: Bank, morning: pd.Period) -> dict[str, Result]:
    sent = _published(bank, morning).read(DAILY_ORDERS)
    amendments = bank.read(daily.COMING_AMENDMENTS, morning)
    with single_threaded_algebra():
        made = amended_orders(_grounds(bank, morning), amendments.table, sent.table)
    return {
        table.name: result for table, result in zip(daily.orders.makes, daily.tables_of(made), strict=True)
    }


def _routing(bank: Bank, today: Morning, amendment: pd.DataFrame) -> list[pd.Period]:
    """The mornings that have routed the changed days."""
    if bank.settings.routes is None:
        return []
    atm, found = pd.Index(amendment["atm_id"].iloc[:1]), []
    for morning in published_mornings(bank.folder):
        if (today.day - morning.start_time).days <= _LONGEST_LEAD:
            dates = pd.date_range(morning.start_time, today.dates[-1], unit="s")
            machine = Machines.of(today.settings, today.locations, today.calendar_days, atm, dates)
            routed = dates[machine.first_chance(today.visits.notice_days).clip(max=len(dates) - 1)]
            if machine.working[0, 0] and amendment["date"].isin(routed).any():
                found.append(morning)
    return found


def _publish(bank: Bank, morning: pd.Period, results: dict[str, Result], amendments: pd.DataFrame) -> None:
    made_from = fingerprint(_published(bank, morning).manifest["made_from"], amendments[VISIT].to_csv())
    for table in BEHIND_THE_ORDERS:
        bank.store.write(table, morning, results[table.name], made_from)
    send(bank, morning, results, amendments, made_from)
