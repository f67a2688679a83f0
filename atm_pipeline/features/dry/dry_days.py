"""The days on which machines ran dry. Their withdrawals are neither demand nor an outage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import Reconciled, reconcile
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.dry_spells import stranded_cash
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.records import CashRecords, load_table
from atm_pipeline.days import WEEK
from atm_pipeline.features.atm_rows import AtmRows, span_of
from atm_pipeline.features.dry.batches import over_grids
from atm_pipeline.features.dry.drain_patterns import ceilings
from atm_pipeline.features.dry.dry_notices import with_notices
from atm_pipeline.features.dry.early_stops import stops_before_records, stops_early
from atm_pipeline.features.dry.turned_away import demand_when_dry
from atm_pipeline.features.dry.weekly_loads import has_weekly_loads, weekly_events, weekly_loads
from atm_pipeline.features.month import week_start_of
from atm_pipeline.features.sites.register_history import TEST_DAYS
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.features.tables import DRY_DAYS
from atm_pipeline.matrices import places_in
from atm_pipeline.tables import Result, coded

SEARCHED_WEEKS = 208
_HABIT_WEEKS = 13  # before the first load or balance, which show what each weekday usually brings
LONGEST_SPELL = 14  # days; a machine left empty for longer has been taken out of service


def dry_days(
    days: pd.DataFrame,
    records: CashRecords,
    locations: pd.DataFrame,
    first_weekday: int,
    cutoff: pd.Timestamp | None = None,
    last_day: pd.Timestamp | None = None,
) -> Result:
    """DRY_DAYS of any RAW_WITHDRAWALS. Nothing dated from `cutoff` on has a say.

    `last_day` is how far the record reaches, if `days` were cut from a longer one.
    """
    if cutoff is not None and (days["date"] >= cutoff).any():
        days = days[days["date"] < cutoff]
    if days.empty:
        return Result(DRY_DAYS.empty())
    oldest, newest = map(pd.Timestamp, span_of(days["date"].to_numpy()))
    last = last_day or newest
    earliest = max(oldest, last - SEARCHED_WEEKS * WEEK)
    first = week_start_of(pd.Series([earliest]), first_weekday).iloc[0]
    weekly = weekly_loads(records, first_weekday) if has_weekly_loads(records) else load_table()
    past_loads, adds_cash = records.entered("past_load"), records.entered("visit")["load"].isna().any()
    dated = records.loads(past_loads)
    topped_up = records.loads(past_loads, top_up=True) if adds_cash else load_table()

    def search(grid: DayGrid, *tables: pd.DataFrame) -> tuple[list[pd.DataFrame], list[str]]:
        accounts = [(reconcile(events), kind) for events, kind in _accounts(grid, records, *tables)]
        return [_rows(grid, accounts, locations)] if accounts else [], grid.atms[stops_early(grid)].tolist()

    found = over_grids(search, days, first, last, weekly, dated, topped_up, records.readings)
    parts, suspects = [part for rows, _ in found for part in rows], [atm for _, atms in found for atm in atms]
    dry = pd.concat([DRY_DAYS.empty(), *parts]).sort_values(["atm_id", "date"], ignore_index=True)
    return with_notices(dry, suspects, last, first_weekday)


def with_demand(days: pd.DataFrame, dry: pd.DataFrame, column: str = "drawn") -> pd.DataFrame:
    """RAW_WITHDRAWALS in which each dry day has its `demand`, or its `drawn` one, as the amount."""
    if dry.empty:
        return days
    rows = AtmRows.of(days)
    atm = places_in(rows.atms, dry["atm_id"])
    atm, dates, amounts = (
        values[atm >= 0] for values in (atm, dry["date"].to_numpy(), dry[column].to_numpy())
    )
    place, end = rows.bounds[atm], rows.bounds[atm + 1]
    while (searching := place < end).any():  # a binary search within each ATM's rows
        middle = (place + end) // 2
        earlier = searching & (rows.dates.take(middle, mode="clip") < dates)
        place, end = np.where(earlier, middle + 1, place), np.where(earlier, end, middle)
    new = (place == rows.bounds[atm + 1]) | (rows.dates.take(place, mode="clip") != dates)

    amount = np.insert(rows.amounts, place[new], 0)
    amount[place + new.cumsum() - new] = amounts
    if not new.any() and np.may_share_memory(rows.dates, days["date"].to_numpy()):
        return pd.DataFrame(
            {"atm_id": days["atm_id"].array, "date": rows.dates, "amount": amount}, copy=False
        )
    ids = coded(rows.atms).repeat(np.diff(rows.bounds) + np.bincount(atm[new], minlength=len(rows.atms)))
    date = np.insert(rows.dates, place[new], dates[new])
    return pd.DataFrame({"atm_id": ids, "date": date, "amount": amount}, copy=False)


def _accounts(
    grid: DayGrid,
    records: CashRecords,
    weekly: pd.DataFrame,
    dated: pd.DataFrame,
    topped_up: pd.DataFrame,
    readings: pd.DataFrame,
) -> Iterator[tuple[Events, str]]:
    """Each account of what happened that the records allow, and the kind of evidence that it is.

    A past load may have been made on its date or at its week's start, a plan loaded or replaced by visits,
    and cash added in a swap or a top-up. All are tried, as a wrong account hardly ever meets the withdrawals.
    """

    def recent(*tables: pd.DataFrame) -> DayGrid:
        """Loads and balances often cover a few weeks of a long history."""
        return grid.since(min(table["date"].min() for table in tables if len(table)) - _HABIT_WEEKS * WEEK)

    if len(weekly):
        yield weekly_events(recent(weekly, readings), records, weekly, readings), "load"
    if len(dated) or len(readings):
        yield Events.of(recent(dated, readings), records, dated, readings), "load"
    if len(topped_up):
        yield Events.of(recent(topped_up, readings), records, topped_up, readings), "load"
    if (hit := ~np.isnan(implied := ceilings(grid))).any():
        week_later = np.pad(hit, ((0, 0), (7, 0)))[:, :-7]
        loads = np.where(week_later & ~hit, np.inf, implied)
        yield replace(Events.of(grid, records, load_table(), readings), loads=loads), "pattern"


def _rows(grid: DayGrid, accounts: list[tuple[Reconciled, str]], locations: pd.DataFrame) -> pd.DataFrame:
    """The first account that finds a day dry speaks for it."""
    spells = [stranded_cash(reconciled) for reconciled, _ in accounts]
    if all(np.isnan(found).all() for found in spells):
        return DRY_DAYS.empty()

    def over_all_days(last_days: np.ndarray) -> np.ndarray:
        return np.pad(last_days, ((0, 0), (len(grid.dates) - last_days.shape[1], 0)), constant_values=np.nan)

    closing = [over_all_days(reconciled.closing) for reconciled, _ in accounts]
    readings = over_all_days(accounts[0][0].readings.usable)
    stranded, supplied = np.full(grid.paid.shape, np.nan), np.zeros(grid.paid.shape, dtype=bool)
    known, source = supplied.copy(), np.zeros(grid.paid.shape, dtype=np.int8)
    for place, (cash, found) in enumerate(zip(closing, map(over_all_days, spells), strict=True)):
        new = np.isnan(stranded) & ~np.isnan(found)
        stranded[new], source[new] = found[new], place
        supplied |= cash > grid.running_low
        known |= ~np.isnan(cash)
    earlier = stops_before_records(grid, known, ~np.isnan(stranded))
    stranded[earlier], source[earlier] = 0, len(accounts)
    stranded[_out_of_service(grid, locations)] = np.nan
    cells = atm, day = np.nonzero(~np.isnan(stranded))
    if not len(atm):
        return DRY_DAYS.empty()
    demand, drawn = demand_when_dry(grid, stranded, supplied)
    kind = np.array([*(kind for _, kind in accounts), "pattern"])[source[cells]]
    rows = pd.DataFrame(
        {
            "atm_id": grid.atms[atm],
            "date": grid.dates[day],
            "withdrawn": grid.paid[cells],
            "left": stranded[cells].round(2),
            "demand": demand.round(2),
            "drawn": drawn.round(2),
            "evidence": np.where(np.isnan(readings[cells]), kind, "balance"),
        }
    )
    return DRY_DAYS.conform(rows[rows["demand"] > 0])


def _out_of_service(grid: DayGrid, locations: pd.DataFrame) -> np.ndarray:
    """Days on which an empty machine turns nobody away: the register says so, or it has long paid nothing."""
    pays, day = grid.paid > 0, np.arange(len(grid.dates))
    idle = day - np.maximum.accumulate(np.where(pays, day, -LONGEST_SPELL), axis=1)
    shut = ~in_service(locations, grid.atms, grid.dates)
    # An ATM that was in use before its opening date has been opened again.
    reopened = (shut & pays).sum(axis=1) > TEST_DAYS
    shut[reopened] = ~in_service(locations.assign(opening_date=pd.NaT), grid.atms[reopened], grid.dates)
    return (shut & ~pays) | (idle >= LONGEST_SPELL)
