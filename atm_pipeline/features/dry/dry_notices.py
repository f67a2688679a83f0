"""What the planner is told of the dry days."""

import json

import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.features.month import week_start_of
from atm_pipeline.ingest.wording import listed
from atm_pipeline.tables import Fact, Result

RECENT_WEEKS = 8  # what notices and flags speak of
OFTEN_WEEKS = 3  # of those; a load with a 5% risk runs dry so often in one ATM of 170


def with_notices(dry: pd.DataFrame, suspects: list[str], last: pd.Timestamp, first_weekday: int) -> Result:
    """`suspects` are the ATMs that `stops_early` picks out."""
    recent = dry[dry["date"] > last - RECENT_WEEKS * WEEK]
    weeks = week_start_of(recent["date"], first_weekday).groupby(recent["atm_id"]).nunique()
    guessed = (recent["evidence"] == "pattern").groupby(recent["atm_id"]).all()
    drained = (
        weeks[(weeks >= OFTEN_WEEKS) & ~guessed].sort_values(ascending=False, kind="stable").index.tolist()
    )
    capped, uneven = guessed.index[guessed].tolist(), sorted(set(suspects) - set(weeks.index))
    turned_away = float((recent["demand"] - recent["withdrawn"]).sum())

    ask = "Give their loads under [input] past_loads or visits, or approve the plans that you load."
    notices = []
    if drained:
        notices.append(
            f"ATMs that ran dry in {OFTEN_WEEKS} or more of the last {RECENT_WEEKS} weeks: "
            f"{listed(drained)}. Their forecasts allow for an estimate of the demand that they turned away."
        )
    if capped:
        notices.append(
            f"ATMs that seem to run dry, as their withdrawals stop at the same total week after week: "
            f"{listed(capped)}. That total is taken for their load, and the demand beyond it is "
            f"estimated. {ask}"
        )
    if uneven:
        notices.append(
            f"ATMs that may be running dry, as they often stop paying before the week is over: "
            f"{listed(uneven)}. If so, their forecasts are too low. {ask}"
        )
    facts: dict[str, Fact] = {
        "dry_days": len(dry),
        "recent_dry_weeks": int(weeks.sum()),
        "recent_turned_away": round(turned_away, 2),
        "_often_dry": json.dumps({"drained": drained, "no_loads": capped + uneven}),
    }
    return Result(dry, facts, tuple(notices))


def often_dry(dry: Result) -> dict[str, list[str]]:
    """The ATMs lately `drained` by the records, and those that look it with `no_loads` on record."""
    return {"drained": [], "no_loads": []} | json.loads(str(dry.facts.get("_often_dry", "{}")))
