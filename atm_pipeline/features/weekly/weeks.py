"""Days to weeks, with how much of each was observed."""

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY, WEEK, dates_after, days_after
from atm_pipeline.features.atm_rows import AtmRows, batches_of, by_week, runs_of, span_of
from atm_pipeline.features.history import History
from atm_pipeline.features.tables import WEEKLY_WITHDRAWALS
from atm_pipeline.features.weekly.outages import Outages
from atm_pipeline.tables import DATE, Result, coded
from atm_pipeline.threads import on_threads

_A_MONDAY = np.datetime64("1970-01-05")


def weekly_totals(
    days: pd.DataFrame, first_weekday: int, last_day: pd.Timestamp | None = None
) -> pd.DataFrame:
    """WEEKLY_WITHDRAWALS of any RAW_WITHDRAWALS.

    `last_day` is the last that `days` covers, if that may be after its last row, as with quiet ATMs.
    """
    if days.empty:
        return WEEKLY_WITHDRAWALS.empty()
    rows = AtmRows.of(days)
    last = span_of(rows.dates)[1] if last_day is None else last_day.to_datetime64()
    parts = on_threads(lambda batch: _totals(rows, batch, first_weekday, last), batches_of(len(rows.atms)))
    atm, week_start, amount, observed, expected = map(np.concatenate, zip(*parts, strict=True))
    weeks = {
        "atm_id": coded(rows.atms).take(atm),
        "week_start": week_start,
        "amount": amount,
        "days_observed": observed,
        "days_expected": expected,
        "complete": observed == expected,
    }
    return WEEKLY_WITHDRAWALS.conform(pd.DataFrame(weeks, copy=False))


def _totals(
    rows: AtmRows, atms: np.ndarray, first_weekday: int, last: np.datetime64
) -> tuple[np.ndarray, ...]:
    """For these ATMs' live weeks: the ATM, the first day, the amount, and days observed and expected."""
    batch = rows.only(atms)
    first = span_of(batch.dates)[0]
    days_into_week = (days_after(_A_MONDAY, np.asarray(first)) - first_weekday) % 7
    start = (first - np.timedelta64(days_into_week, "D")).astype(DATE)
    recorded = int(days_after(start, np.asarray(last))) + 1
    amounts = batch.by_day(start, 7 * -(-recorded // 7))
    outages = Outages.of(amounts, recorded)
    live = outages.live
    expected, missed = (
        by_week(days.astype(np.float32))[live] for days in (outages.opening == 1, outages.missed)
    )
    observed = expected - missed
    # An ATM with no usual weekday, and too many empty days to be quiet, is taken to be always open.
    erratic = expected == 0
    observed[erratic] = (amounts.reshape(-1, 7)[np.flatnonzero(live)[erratic]] > 0).sum(axis=1)
    expected[erratic] = 7
    atm, week = np.nonzero(live)
    week_starts = dates_after(start, 7 * np.arange(live.shape[1]))
    return (
        atms[atm],
        week_starts[week],
        by_week(amounts)[live].round(6),
        observed.astype(int),
        expected.astype(int),
    )


def finished_weeks(history: History, weeks: pd.DataFrame) -> pd.DataFrame:
    """All but the week in which the data ends part-way."""
    return weeks[_is_finished(history, weeks)]


def _is_finished(history: History, weeks: pd.DataFrame) -> pd.Series:
    return weeks["week_start"] <= history.last_day + DAY - WEEK


def weekly_withdrawals(history: History) -> Result:
    weeks = weekly_totals(history.days, history.settings.calendar.first_weekday)
    return Result(
        weeks,
        {
            "atms": len(runs_of(weeks["atm_id"])[1]),
            "weeks": len(pd.unique(weeks["week_start"].to_numpy().view(np.int64))),
            "weeks_with_outage": int((_is_finished(history, weeks) & ~weeks["complete"]).sum()),
        },
    )
