"""The cash in each machine this morning, and the visits that are already booked."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.arrivals import expected_arrivals
from atm_pipeline.days import DAY
from atm_pipeline.dispatch.ledger import Ledger, Records
from atm_pipeline.dispatch.position_tables import BOOKED_VISITS, CASH_POSITIONS, PAST_BALANCES
from atm_pipeline.dispatch.wording import amounts, day_names
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.forecast.daily.forecast import Forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.ingest.wording import listed
from atm_pipeline.matrices import by_day, long_table
from atm_pipeline.planning.limits import machine_sizes
from atm_pipeline.tables import Fact, Result

SHOWN_DAYS = 28
_NOTICES = {
    "missing": "ATMs with no balance, which are taken to be empty unless a visit is on record",
    "impossible": "ATMs whose latest balance cannot be right, and is not used",
    "missed_visit": "ATMs whose last visit seems not to have been made",
    "stale": "ATMs whose balance is out of date, and is carried forward",
}


def cash_positions(morning: Morning, forecast: Result, sent: pd.DataFrame) -> tuple[Result, Result, Result]:
    """CASH_POSITIONS, BOOKED_VISITS and PAST_BALANCES. `sent` holds the orders published so far."""
    known = Forecast.of(forecast)
    sent = sent[sent["ordered_on"] < morning.day].sort_values("ordered_on", kind="stable")
    past, records = morning.past, _records(morning, known, sent)
    ledger = Ledger(records)

    def dates(days: np.ndarray) -> pd.Series:
        return pd.Series(past[0] + pd.to_timedelta(np.where(np.isinf(days), np.nan, days), unit="D"))

    table = pd.DataFrame(
        {"atm_id": known.atms, "cash": np.nan_to_num(ledger.cash).round(2), "balance": ledger.balance}
    )
    table = table.assign(balance_date=dates(ledger.counted_on), last_visit=dates(ledger.visited_on))
    table["flag"], table["note"] = _flags(
        morning, table, ledger, dates(ledger.refused_on), dates(ledger.missed_on)
    )
    table = table.assign(
        **expected_arrivals(morning.visits, morning.locations, known.atms, morning.day_shape).columns()
    )
    notices = tuple(
        f"{_NOTICES[flag]}: {listed(atms.tolist())}." for flag, atms in table.groupby("flag")["atm_id"]
    )
    facts: dict[str, Fact] = {
        "cash": round(float(table["cash"].sum()), 2),
        "flagged": int(table["flag"].count()),
    }

    ours = by_day(sent, "load", known.atms, morning.dates)
    theirs = by_day(morning.entries_of("visit"), "amount", known.atms, morning.dates)
    booked = long_table(
        known.atms, morning.dates, {"load": np.where(np.isnan(theirs), ours, theirs)}
    ).dropna()

    shown = {"balance": ledger.closing.round(2), "demand": records.withdrawn, "load": ledger.made}
    lately = long_table(
        known.atms, past[-SHOWN_DAYS:], {name: days[:, -SHOWN_DAYS:] for name, days in shown.items()}
    )
    lately["visit"] = pd.Series("made", lately.index).where(lately["load"].notna())
    return (
        Result(CASH_POSITIONS.conform(table), facts, notices),
        Result(BOOKED_VISITS.conform(booked), {"visits": len(booked)}),
        Result(PAST_BALANCES.conform(lately)),
    )


def last_visits(morning: Morning, forecast: Forecast) -> np.ndarray:
    """The day of each ATM's last visit by the bank's own records, counted from this morning."""
    return Ledger(_records(morning, forecast, BOOKED_VISITS.empty())).visited_on - len(morning.past)


def _records(morning: Morning, forecast: Forecast, sent: pd.DataFrame) -> Records:
    atms, ahead, past = forecast.atms, forecast.ahead, morning.past
    withdrawn = by_day(morning.days, "amount", atms, past)
    # A gap between an ATM's records is a day without withdrawals, unless the whole network has it.
    missing = np.isnan(withdrawn)
    late = np.logical_and.accumulate(missing[:, ::-1], axis=1)[:, ::-1] & ~missing.all(axis=1, keepdims=True)
    lost = (late | missing.all(axis=0) & (len(atms) > 1)) & in_service(morning.locations, atms, past)
    busy_day = (ahead.mean * (1 + ahead.surprise))[:, (past - morning.day).days % 7]

    visits = morning.entries_of("visit")
    theirs, ours = by_day(visits, "amount", atms, past), by_day(sent, "load", atms, past)
    # The bank's list speaks for every day from its first visit to its last.
    made = visits["date"][visits["date"] < morning.day]
    left_out = ~np.isnan(ours) & np.isnan(theirs) & (past >= made.min()) & (past <= made.max())
    return Records(
        withdrawn,
        lost * busy_day,
        by_day(morning.entries_of("balance"), "amount", atms, past),
        np.where(np.isnan(theirs) & ~left_out, ours, theirs),
        left_out,
        machine_sizes(morning.settings.orders, morning.locations, atms),
        ahead.mean.mean(axis=1),
    )


def _flags(
    morning: Morning, table: pd.DataFrame, ledger: Ledger, refused_on: pd.Series, missed_on: pd.Series
) -> tuple[np.ndarray, np.ndarray]:
    followed = "The cash is followed from the " + np.where(
        ledger.visited_on > ledger.counted_on,
        "visit of " + day_names(table["last_visit"]) + ".",
        "balance of " + day_names(table["balance_date"]) + ".",
    ).astype(object)
    unknown = np.isinf(np.maximum(ledger.visited_on, ledger.counted_on))
    handling = np.where(unknown, "It is taken to be empty.", followed)
    rules = [  # the first that applies
        (
            ledger.refused_on > ledger.counted_on,
            "impossible",
            "Its balance of "
            + amounts(ledger.refused)
            + " on "
            + day_names(refused_on)
            + " cannot be right. ",
        ),
        (
            ledger.missed_on > ledger.visited_on,
            "missed_visit",
            "The visit of " + day_names(missed_on) + " seems not to have been made. ",
        ),
        (table["balance"].isna(), "missing", "It has no balance. "),
        (
            table["balance_date"] < morning.day - (morning.visits.stale_after_days + 1) * DAY,
            "stale",
            "It has had no new balance since " + day_names(table["balance_date"]) + ". ",
        ),
    ]
    applies, flags, notes = zip(*rules, strict=True)
    none = np.array(None)
    return np.select(applies, flags, none), np.select(applies, [note + handling for note in notes], none)
