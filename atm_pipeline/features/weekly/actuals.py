"""What happened in the planned weeks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.cash.records import CashRecords
from atm_pipeline.days import WEEK
from atm_pipeline.features.dry.dry_days import dry_days, with_demand
from atm_pipeline.features.month import week_start_of
from atm_pipeline.features.tables import ACTUAL_WEEKS, DRY_DAYS
from atm_pipeline.features.weekly.outages import HABIT_WEEKS
from atm_pipeline.features.weekly.weeks import weekly_totals
from atm_pipeline.ingest.tables import KEY
from atm_pipeline.tables import Result, plain

_TO_LAST_DAY = pd.Timedelta(days=6)
_AT_LOAD = 0.002  # of a load: the last few notes
_FEWEST_STOPS, _CLEARLY_MORE = 3, 4


def what_happened(
    days: pd.DataFrame,
    plan: pd.DataFrame,
    records: CashRecords,
    locations: pd.DataFrame,
    first_weekday: int,
    last_day: pd.Timestamp,
) -> Result:
    """`actual_weeks`, with the days on which machines ran dry found first.

    A plan that was plainly loaded is scored as loaded, approved or not.
    """
    if last_day < plan["week_start"].min() + _TO_LAST_DAY:
        return Result(ACTUAL_WEEKS.conform(plan[KEY].assign(actual=np.nan, state="pending")))
    days = _around(days, plan)

    def weeks_by(known: CashRecords) -> pd.DataFrame:
        dry = dry_days(days, known, locations, first_weekday, last_day=last_day).table
        return actual_weeks(days, plan, first_weekday, dry, last_day)

    weeks = weeks_by(records)
    if not (stops := _stops_at_loads(days, plan, weeks, first_weekday)):
        return Result(weeks)
    month = f"{plan['week_start'].min():%Y-%m}"
    notice = (
        f"The plan for {month} seems to have been loaded: in {stops:,} ATM-weeks the withdrawals stop at its "
        f"load, and these count as stock-outs. Run `atm-pipeline approve --month {month}`, so that later "
        "forecasts allow for them too."
    )
    loaded = replace(
        records, approved=pd.concat([plan, records.approved] if len(records.approved) else [plan])
    )
    return Result(weeks_by(loaded), {"stops_at_unapproved_loads": stops}, (notice,))


def actual_weeks(
    days: pd.DataFrame,
    planned: pd.DataFrame,
    first_weekday: int,
    dry: pd.DataFrame | None = None,
    last_day: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """ACTUAL_WEEKS for the `atm_id` and `week_start` of each planned row, from all withdrawals so far.

    A week with one of the `dry` days is a stock-out, and so is scored even if it also had an outage.
    `last_day` is how far the record reaches, if `days` were cut from a longer one.
    """
    dry = DRY_DAYS.empty() if dry is None else dry
    last_day = min(last_day or days["date"].max(), planned["week_start"].max() + _TO_LAST_DAY)
    totals = weekly_totals(with_demand(_around(days, planned), dry, "demand"), first_weekday, last_day)
    spells = dry.assign(week_start=week_start_of(dry["date"], first_weekday))
    spells = spells.assign(turned_away=dry["demand"] - dry["withdrawn"])
    spells = spells.groupby(KEY, as_index=False).agg({"turned_away": "sum", "left": "max"})
    weeks = planned[KEY].merge(totals, how="left", on=KEY).merge(spells, how="left", on=KEY)

    over = weeks["week_start"] + _TO_LAST_DAY <= last_day
    ran_dry = over & weeks["turned_away"].notna()
    scored = ran_dry | (over & weeks["complete"].eq(True))
    withdrawn = weeks["amount"].mask(ran_dry, (weeks["amount"] - weeks["turned_away"]).round(2).abs())
    return ACTUAL_WEEKS.conform(
        weeks.assign(
            actual=withdrawn.where(scored),
            state=pd.Series("pending", index=weeks.index).mask(over, "outage").mask(scored, "scored"),
            turned_away=weeks["turned_away"].round(2).where(ran_dry),
            ran_dry_at=(withdrawn + weeks["left"]).round(2).where(ran_dry),
        )
    )


def _around(days: pd.DataFrame, planned: pd.DataFrame) -> pd.DataFrame:
    """The days of the planned weeks, and those before them that show each ATM's habits."""
    since, until = planned["week_start"].min() - HABIT_WEEKS * WEEK, planned["week_start"].max() + WEEK
    return days[(days["date"] >= since) & (days["date"] < until)]


def _stops_at_loads(days: pd.DataFrame, plan: pd.DataFrame, weeks: pd.DataFrame, first_weekday: int) -> int:
    """How many weeks not known to be dry end at the plan's load, or 0 if chance explains them.

    Demand that is free to pass a load does so far more often than it meets it.
    """
    days = plain(days[days["date"] >= plan["week_start"].min()])
    totals = days.groupby(["atm_id", week_start_of(days["date"], first_weekday)])["amount"].sum()
    load = plan["load"].to_numpy()
    left = (load - totals.reindex(pd.MultiIndex.from_frame(plan[KEY])).to_numpy()).round(2)
    near = _AT_LOAD * load
    foreseen = abs(load - plan["forecast"].to_numpy()) < _CLEARLY_MORE * near  # met by any steady ATM
    stops = int(((left >= 0) & (left < near) & ~foreseen & weeks["ran_dry_at"].isna().to_numpy()).sum())
    return stops if stops >= max(_FEWEST_STOPS, _CLEARLY_MORE * (left < 0).sum()) else 0
