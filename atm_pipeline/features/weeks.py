"""Days to weeks, telling outages from low demand.

A day with no withdrawal is an outage, unless that ATM is regularly shut on that weekday.
"""

import duckdb
import pandas as pd

from atm_pipeline.features.history import History
from atm_pipeline.features.month import WEEK
from atm_pipeline.features.tables import ACTUAL_WEEKS, WEEKLY_WITHDRAWALS
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
from atm_pipeline.tables import Result, to_frame

HABIT_WEEKS = 26  # opening hours are judged on this many weeks either side of a week
SHUT_BELOW = 0.5  # a weekday is shut if it pays out on fewer than this share of the weeks

# The habit is counted in weeks that paid something, so a long outage does not look like opening hours.
_WEEKS = f"""
WITH weeks AS (
    SELECT atm_id, date - ((isodow(date) + 6 - $first_weekday) % 7)::INTEGER AS week_start,
           fsum(amount) AS amount, bit_or(1 << (isodow(date) - 1)) AS paid
    FROM days WHERE amount > 0 GROUP BY ALL
), habits AS (
    SELECT *, CASE WHEN count(*) OVER near < 3 THEN 127 ELSE greatest(1, {
    " + ".join(
        f"(avg(paid >> {day} & 1) OVER near >= {SHUT_BELOW})::INTEGER * {1 << day}" for day in range(7)
    )
}) END AS open
    FROM weeks
    WINDOW near AS (
        PARTITION BY atm_id ORDER BY week_start ROWS BETWEEN {HABIT_WEEKS} PRECEDING AND {
    HABIT_WEEKS
} FOLLOWING
    )
)
SELECT atm_id, week_start, round(amount, 6) AS amount, bit_count(paid & open) AS days_observed,
       bit_count(open) AS days_expected, paid & open = open AS complete
FROM habits ORDER BY atm_id, week_start
"""


def weekly_totals(days: pd.DataFrame, first_weekday: int) -> pd.DataFrame:
    """WEEKLY_WITHDRAWALS of any RAW_WITHDRAWALS."""
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
        db.execute("SET enable_progress_bar = false")
        db.register("days", RAW_WITHDRAWALS.to_arrow(days))
        weeks = db.sql(_WEEKS, params={"first_weekday": first_weekday}).to_arrow_table()
    return WEEKLY_WITHDRAWALS.conform(to_frame(weeks))


def weekly_withdrawals(history: History) -> Result:
    weeks = weekly_totals(history.days, history.settings.calendar.first_weekday)
    whole = weeks[weeks["week_start"] + WEEK <= history.days["date"].max() + pd.Timedelta(days=1)]
    return Result(
        weeks,
        {
            "atms": weeks["atm_id"].nunique(),
            "weeks": weeks["week_start"].nunique(),
            "weeks_with_outage": int((~whole["complete"]).sum()),
        },
    )


def actual_weeks(days: pd.DataFrame, planned: pd.DataFrame, first_weekday: int) -> pd.DataFrame:
    """ACTUAL_WEEKS for the `atm_id` and `week_start` of each planned row, from all withdrawals so far."""
    keys = planned[["atm_id", "week_start"]]
    since, until = keys["week_start"].min() - HABIT_WEEKS * WEEK, keys["week_start"].max() + WEEK
    recent = days[(days["date"] >= since) & (days["date"] < until)]
    weeks = keys.merge(weekly_totals(recent, first_weekday), how="left", on=["atm_id", "week_start"])
    over = weeks["week_start"] + pd.Timedelta(days=6) <= days["date"].max()
    scored = over & weeks["complete"].eq(True)
    state = pd.Series("pending", index=weeks.index).mask(over, "outage").mask(scored, "scored")
    return ACTUAL_WEEKS.conform(weeks.assign(actual=weeks["amount"].where(scored), state=state))
